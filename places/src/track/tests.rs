use std::io::{self, Read};

use geoclaim_prover::Position;

use super::*;

/// 2027-01-01T00:00:00Z.
const NEW_YEAR_MS: u64 = 1_798_761_600_000;
const GPX: &str = r#"<?xml version="1.0"?>
<gpx xmlns:x="urn:x"><metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="1"><time>2020-01-01T00:00:00Z</time></wpt>
<trk><name>Москва &amp; back</name><trkseg>
<trkpt lon="-70.5" lat=" -33.25 "><time> 2027-01-01T09:00:00.5+09:00 </time><hdop>1.5</hdop><speed>2</speed></trkpt>
<trkpt lat="1" lon="1"/>
<trkpt lat="1" lon="1"><time>2027-01-01T00:00:01Z</time><fix>none</fix></trkpt>
<trkpt lat="-33.25" lon="-70.5"><time><![CDATA[2027-01-01T00:00:02]]></time>
  <extensions><x:speed>99</x:speed></extensions></trkpt>
</trkseg></trk></gpx>"#;

fn nmea(bodies: &[&str]) -> String {
    bodies.iter().map(|body| format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))).collect()
}

fn read(bytes: impl AsRef<[u8]>) -> (Vec<Fix>, Skipped) {
    let mut fixes = Fixes::new(bytes.as_ref()).unwrap();
    (fixes.by_ref().map(Result::unwrap).collect(), fixes.skipped())
}

fn failure(source: impl Read) -> String {
    Fixes::new(source).unwrap().find_map(Result::err).unwrap().to_string()
}

fn santiago(after_ms: u64) -> Fix {
    Fix::new(NEW_YEAR_MS + after_ms, Position::from_degrees(-33.25, -70.5).unwrap())
}

fn rmc(time: &str) -> String {
    nmea(&[&format!("GPRMC,{time},A,3315.000,S,07030.000,W,,,010127,,,A")])
}

#[test]
fn the_sentences_of_one_moment_make_one_fix_from_any_talker_in_any_order() {
    let log = nmea(&[
        "GNGGA,000000.25,3315.000,S,07030.000,W,1,09,1.5,520.0,M,30.0,M,,",
        "GPGSV,1,1,01,05,40,083,46",
        "PGRMC,A,218.8,100",
        "BDRMC,000000.25,A,3315.000,S,07030.000,W,0.0,86.2,010127,,,D,V",
        "GAGLL,3315.000,S,07030.000,W,000001,A,A",
        "GNGNS,000002,3315.000,S,07030.000,W,AA,10,0.5,520.0,30.0,,",
    ]);
    let first = Fix { hdop: Some(1.5), speed: Some(0.0), ..santiago(250) };
    assert_eq!(read(log), (vec![first, santiago(1000), Fix { hdop: Some(0.5), ..santiago(2000) }], Skipped::default()));
}

#[test]
fn a_date_carries_over_midnight_and_a_fix_before_any_date_is_skipped() {
    let gga = |time| format!("GPGGA,{time},3315.000,S,07030.000,W,1,09,,520.0,M,30.0,M,,");
    let (fixes, skipped) =
        read(nmea(&[&gga("235958"), "GPZDA,235959,31,12,2026,00,00", &gga("235959"), &gga("000000"), &gga("235957")]));
    let times: Vec<_> = fixes.iter().map(|fix| fix.time_ms).collect();
    assert_eq!((times, skipped.undated), (vec![NEW_YEAR_MS - 1000, NEW_YEAR_MS, NEW_YEAR_MS - 3000], 1));
}

#[test]
fn damaged_and_void_sentences_are_counted_and_skipped() {
    let log = [
        b"\xb5b\x01<\xff00,W,,,010127*00\r\n".to_vec(),
        rmc("000000").replace("3315", "3316").into(),
        rmc("000000").replace('*', "").into(),
        format!("$GPRMC,{}\n", "9".repeat(100_000)).into(),
        nmea(&["GPRMC,000000,A,9915.000,S,07030.000,W,,,010127,,,A"]).into(),
        nmea(&["GPRMC,,V,,,,,,,,,,N", "GPRMC,000001,V,3315.000,S,07030.000,W,,,010127,,,N"]).into(),
        nmea(&["GPGGA,000002,3315.000,S,07030.000,W,6,00,,,M,,M,,"]).into(),
        format!("12:00:03 $GPRM{}", rmc("000003").trim_end()).into(),
    ];
    assert_eq!(read(log.concat()), (vec![santiago(3000)], Skipped { damaged: 4, no_fix: 3, undated: 0 }));
}

#[test]
fn a_sentence_with_noise_in_its_talker_counts_as_damaged() {
    let mut noisy = rmc("000000").into_bytes();
    noisy[2] = 0xff;
    assert_eq!(read(noisy), (vec![], Skipped { damaged: 1, no_fix: 0, undated: 0 }));
}

#[test]
fn a_simulated_fix_and_a_second_place_at_one_moment_are_kept() {
    for marked in ["GPGGA,000000,3315.000,S,07030.000,W,8,09,,,M,,M,,", "GPGLL,3315.000,S,07030.000,W,000000,V,M"] {
        assert_eq!(read(rmc("000000") + &nmea(&[marked])).0, [Fix { simulated: true, ..santiago(0) }]);
    }
    let (fixes, _) = read(rmc("000000") + &nmea(&["GNGLL,3415.000,S,07030.000,W,000000,A,A"]));
    assert_eq!(fixes.iter().map(|fix| fix.position.lat()).collect::<Vec<_>>(), [-33.25, -34.25]);
}

#[test]
fn a_fix_comes_without_a_read_beyond_the_sentence_after_it() {
    struct Blocking;
    impl Read for Blocking {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("this read would block");
        }
    }
    let log = rmc("000000") + &rmc("000001");
    assert_eq!(Fixes::new(log.as_bytes().chain(Blocking)).unwrap().next().unwrap().unwrap(), santiago(0));
    let open_track = &GPX[..GPX.find("</trkpt>").unwrap() + 8];
    assert!(Fixes::new(open_track.as_bytes().chain(Blocking)).unwrap().next().unwrap().is_ok());
}

#[test]
fn gpx_gives_its_timed_track_points_alone() {
    let first = Fix { hdop: Some(1.5), speed: Some(2.0), ..santiago(500) };
    assert_eq!(read(GPX), (vec![first, santiago(2000)], Skipped { damaged: 0, no_fix: 1, undated: 1 }));
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for text in [GPX.to_owned(), rmc("000000") + &rmc("000001")] {
        let marked = format!("\u{feff}{text}");
        let utf16 = |text: &str, split: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(split).collect::<Vec<_>>();
        let forms = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            marked.clone().into(),
            format!("\n\n{}", text.replace('\n', "\r")).into(),
        ];
        forms.iter().for_each(|form| assert_eq!(read(form), read(&text)));
    }
}

#[test]
fn gpx_in_a_code_page_is_read() {
    assert_eq!(read(encoding_rs::WINDOWS_1251.encode(GPX).0), read(GPX));
}

#[test]
fn bad_gpx_is_named_by_its_point_and_never_quoted() {
    for (from, to, words) in [
        (" -33.25 ", "-93.25", "latitude or longitude of track point 1"),
        ("2027-01-01T00:00:01Z", "01/01/2027", "time of track point 3"),
        ("2027-01-01T00:00:01Z", "1969-01-01T00:00:01Z", "track point 3 is before 1970"),
        ("</hdop>", "</vdop>", "broken after 0 track points"),
    ] {
        let message = failure(GPX.replace(from, to).as_bytes());
        assert!(message.contains(words) && !message.contains("3.25"), "{message}");
    }
    assert!(failure(&GPX.as_bytes()[..GPX.find("<hdop>").unwrap()]).contains("broken"));
}

#[test]
fn an_endless_source_ends_at_the_limit() {
    assert!(failure(b"<gpx>".chain(io::repeat(b' '))).contains("64 MiB"));
}

#[test]
fn a_receiver_that_gives_its_hdop_only_in_gsa_is_read() {
    let (fixes, skipped) = read(rmc("000000") + &nmea(&["GPGSA,A,3,05,07,08,10,,,,,,,,,45.0,40.0,20.0"]));
    assert_eq!((fixes, skipped.damaged), (vec![Fix { hdop: Some(40.0), ..santiago(0) }], 0));
    assert_eq!(read(rmc("000000") + &nmea(&["GPGSA,A,3,,,,,,,,,,,,,45.0,40.0,20.0"])).0[0].hdop, Some(40.0));
}

#[test]
fn a_binary_start_is_not_taken_for_utf_16() {
    for start in [b"\x01\0\x02\0", b"\0a\0b", b"$\0\xb5b", b"\xff\xfe\xb5b"] {
        assert_eq!(read([start, rmc("000000").as_bytes()].concat()).0, [santiago(0)]);
    }
}

#[test]
fn a_gpx_log_may_stop_between_points_and_hold_unknown_entities() {
    assert_eq!(read(&GPX[..GPX.find("</trkseg>").unwrap()]), read(GPX));
    assert_eq!(read(GPX.replace("&amp;", "&nbsp;&#0;")), read(GPX));
}

#[test]
fn sentences_that_bend_the_standard_are_read() {
    for (body, simulated) in [
        ("GPRMC,000000,A,3315.000,S,7030.000,W,,,010127,,,A", false),
        ("GPRMC,000000,A,3315.000,S,07030.000,W,,,010127", false),
        ("GPRMC,000000,A,3315.000,S,07030.000,W,,,010127,1.5,D", false),
        ("GPRMC,000000,A,3315.000,S,07030.000,W,,,010127,,S", true),
        ("GNGNS,000000,3315.000,S,07030.000,W,NNDNN,10,,520.0,30.0,,,V", false),
        ("GNGNS,000000,3315.000,S,07030.000,W,ANS,10,,520.0,30.0,,", true),
        ("GPGGA,000000,3315.000,S,7030.000,W,1,09,0.0,520.0,M,30.0,M,,", false),
    ] {
        let log = nmea(&["GPZDA,000000,01,01,2027,00,00", body, "GAGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99"]);
        assert_eq!(read(log), (vec![Fix { simulated, ..santiago(0) }], Skipped::default()), "{body}");
    }
    let (fixes, _) = read(nmea(&["GPRMC,000000,A,530.000,N,1130.000,E,,,010127,,,A"]));
    assert_eq!(fixes[0].position, Position::from_degrees(5.5, 11.5).unwrap());
    assert_eq!(read(GPX.replace("<hdop>1.5", "<hdop>0")).0[0].hdop, None);
}
