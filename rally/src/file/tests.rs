//! Reading rally files, good and bad.

use geoclaim_client::api::StopPresence;

use super::*;
use crate::Template;

const HEAD: &str = "version = 1\ntitle = \"Harbour walk\"\nvisitors = 2000\nhours = 8\n";
const STOP: &str = "[[stop]]\nname = \"Lighthouse\"\nat = \"-22.9519,-43.2105\"\n";

fn load(text: &str, places: &str) -> Result<RallyFile, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in [
        (FILE_NAME, text.as_bytes()),
        ("stops.csv", places.as_bytes()),
        ("a.gif", b"GIF89a"),
        ("a.png", b"<svg onload=alert(1)>"),
        ("cre\u{300}me.gif", b"GIF89a"),
        ("cr\u{ea}pe.txt", b"south"),
        ("clue.txt", b"north"),
        ("rally.secret", b"key"),
        (".env", b"key"),
        ("geoclaim.db-wal", b"codes"),
    ] {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let folder_name = format!("{}/", folder.path().display());
    RallyFile::load(&folder.path().join(FILE_NAME)).map_err(|error| error.to_string().replace(&folder_name, ""))
}

#[test]
fn the_shortest_file_and_the_template_are_complete() {
    let file = load(&format!("\u{feff}{HEAD}{STOP}").replace('\n', "\r\n"), "").unwrap();
    assert_eq!((file.finish, file.attendance.seconds, file.stops[0].presence), (1, 28_800, StopPresence::Open));
    let title = "A \"walk\"\n[[stop]]".to_owned();
    let template = Template { title: title.clone(), visitors: 5, hours: 0.5, radius: 30.0, url: None, places: None };
    assert_eq!(load(&template.to_string(), "").unwrap().title, title);
}

#[test]
fn every_setting_is_read() {
    let head = "version = 1\ntitle = 't'\nvisitors = 1_000\nopens = 2027-05-01T10:00:00+09:00\n\
                closes = '2027-05-01 12:00Z'\nurl = 'https://example.org/walk'\nlogo = 'a.gif'\nlanguage = 'pt-BR'\n\
                finish = 1\nvenue_networks = ['192.0.2.7', '2001:db8::/32']\nkeys = 'ceremony'\nradius = 20.0\n";
    let second = "[[stop]]\nname = 'B'\nat = '1°30′N 2°E'\nradius = 900\npresence = 'Guide'\ncap = 3\n\
                  description = 'd'\npicture = 'a.gif'\ncontent = 'clue.txt'\n";
    let file = load(&format!("{head}{STOP}{second}"), "").unwrap();
    assert_eq!((file.attendance.seconds, file.finish, file.venue_networks.len()), (11 * 3600, 1, 2));
    assert!(file.badge_image().starts_with("https://example.org/walk/v1/rally/pictures/"));
    let [first, second] = &file.stops[..] else { panic!() };
    assert_eq!([first, second].map(|stop| stop.terms.circle.radius().round()), [20.0, 900.0]);
    assert_eq!(
        (second.presence, second.terms.cap, second.terms.opens_at),
        (StopPresence::Guide, Some(3), Some(1_809_133_200))
    );
    assert!(second.picture.is_some() && second.content.is_some());
}

#[test]
fn a_mistake_gets_its_line_and_the_fix() {
    let cases = [
        ("hours = 8", "hours = \"8\"", 4, "hours = 8"),
        ("hours = 8", "hours = nan", 4, "hours = 8"),
        ("hours = 8", "huors = 8", 4, "choose from version"),
        ("hours = 8", "", 1, "give opens and closes"),
        ("hours = 8", "hours = 8\nopens = 2027-05-01T10:00:00", 5, "with its zone"),
        ("hours = 8", "hours = 8\nopens = '2027-06-05 09:00-12:00'", 5, "span of hours"),
        ("hours = 8", "hours = 8\nopens = '2027-03-28 01:30 Europe/Lisbon'", 5, "when the clocks change"),
        ("hours = 8", "hours = 8\nopens = 2027-03-28T01:30:00\ntimezone = 'Europe/Lisbon'", 5, "clocks change"),
        ("hours = 8", "hours = 8\ntimezone = 'Lisbon'\nopens = 2027-06-05T09:00:00", 5, "is no time zone"),
        ("hours = 8", "hours = 8\ncloses = 2027-06-05\ntimezone = 'UTC'", 5, "24:00"),
        ("hours = 8", "hours\u{a0}= 8", 4, "no-break or invisible space (U+00A0)"),
        ("hours = 8", "hours =\u{3000}8", 4, "U+3000"),
        ("\"Harbour walk\"", "\"Harbour\u{a0}walk\" too", 2, "straight quotes"),
        ("version = 1", "version = \"1\"", 1, "no quotes; write version = 1"),
        ("hours = 8", "hours = 8\nfinish = 2", 5, "from 1 to 1"),
        ("hours = 8", "hours = 8\nurl = \"example.org\"", 5, "https://"),
        ("hours = 8", "hours = 8\nlogo = \"a.png\"", 5, "save it as one of those"),
        ("hours = 8", "hours = 8\nbadge_image = \"a.png\"", 5, "ipfs://"),
        ("hours = 8", "hours = 8\nlanguage = \"Japanese\"", 5, "\"ja\""),
        ("hours = 8", "hours = 8\nvenue_networks = [\"wifi\"]", 5, "203.0.113.0/24"),
        ("hours = 8", "hours = 8\nplaces = \"stops.csv\"", 5, "keep one"),
        ("version = 1", "version = 2", 1, "upgrade geoclaim"),
        ("2000", "0", 3, "visitors = 2000"),
        ("\"Harbour walk\"", "“Harbour walk”", 2, "straight quotes"),
        ("[[stop]]", "[stop]", 5, "write [[stop]]"),
        ("name = \"Lighthouse\"", "", 5, "give it one"),
        ("\"-22.9519,-43.2105\"", "[-22.9, -43.2]", 7, "at = \"-22.9519,-43.2105\""),
        ("-22.9519,-43.2105", "139.7,35.6", 7, "swapped"),
        ("2105\"", "2105\"\nradius = 20000", 8, "from 1 to 10000"),
        ("2105\"", "2105\"\npresence = \"ticket\"", 8, "choose open, printed, kiosk or guide"),
        ("2105\"", "2105\"\nfinish = 1", 8, "above the first [[stop]]"),
        ("2105\"", "2105\"\npicture = \"https://example.org/a.png\"", 8, "download it"),
        ("2105\"", "2105\"\npicture = \"b.png\"", 8, "check its name"),
        ("2105\"", "2105\"\ncontent = \"rally.secret\"", 8, "may hold a key"),
        ("2105\"", "2105\"\ncontent = \".env\"", 8, "may hold a key"),
        ("2105\"", "2105\"\ncontent = \"geoclaim.db-wal\"", 8, "may hold a key"),
        ("2105\"", "2105\"\ncontent = \"..\"", 8, "outside"),
        ("2105\"", "2105\"\n[[stop]]\nat = \"1,2\"\nname = \"Lighthouse\"", 10, "line 6 has the name"),
    ];
    for (right, wrong, line, fix) in cases {
        let error = load(&format!("{HEAD}{STOP}").replacen(right, wrong, 1), "").unwrap_err();
        assert!(error.starts_with(&format!("rally.toml, line {line}: ")) && error.contains(fix), "{wrong}: {error}");
    }
}

#[test]
fn a_spreadsheet_gives_each_stop_all_its_settings_and_a_bad_row_is_named() {
    let file = format!("{HEAD}places = 'stops.csv'\n");
    let places = "Name;Position;Presence;Description;Picture\nA;1.5,2.5;kiosk;\"One;\r\ntwo\";.\\a.gif\nB;1.6,2.5;;;\n";
    let stops = load(&file, places).unwrap().stops;
    assert_eq!((stops[0].presence, &*stops[0].description), (StopPresence::Kiosk, "One;\ntwo"));
    assert!(stops[0].picture.is_some() && stops[1].picture.is_none() && stops[1].presence == StopPresence::Open);
    assert!(load(&file, &places.replace("kiosk", "tablet")).unwrap_err().starts_with("stops.csv: row 2: \"tablet\""));
    assert!(load(&file, &places.replace("B;", "A;")).unwrap_err().starts_with("stops.csv, row 3: stops.csv, row 2"));

    let chosen = format!("{file}columns.presence = 'Art'\n");
    assert_eq!(load(&chosen, &places.replace("Presence", "Art")).unwrap().stops[0].presence, StopPresence::Kiosk);
    let rows =
        |count: usize| (0..count).fold("name,lat,lon\n".to_owned(), |all, n| all + &format!("s{n},1.5,2.{n}1\n"));
    assert_eq!(load(&file, &rows(2000)).unwrap().stops.len(), 2000);
    assert!(load(&file, &rows(2001)).unwrap_err().contains("at most 2000 stops"));
}

#[test]
fn the_timezone_and_the_date_order_apply_to_the_rallys_own_times() {
    let times = "timezone = 'Asia/Seoul'\ndate_order = 'dmy'\nopens = 2027-06-05T09:00:00\ncloses = '05/06/2027 24:00'";
    let terms = load(&format!("{HEAD}{times}\n{STOP}"), "").unwrap().stops.remove(0).terms;
    assert_eq!((terms.opens_at, terms.closes_at), (Some(1_812_153_600), Some(1_812_153_600 + 15 * 3600)));
}

#[test]
fn a_file_is_found_however_its_accents_are_composed() {
    let file = load(&format!("{HEAD}{STOP}picture = 'cr\u{e8}me.gif'\ncontent = 'cre\u{302}pe.txt'"), "").unwrap();
    assert!(file.stops[0].picture.is_some() && file.stops[0].content.is_some());
}

#[test]
fn a_maps_long_description_is_cut_with_a_warning() {
    let map = format!("<gpx><wpt lat='1.5123' lon='2.5'><name>A</name><desc>{}</desc></wpt></gpx>", "é".repeat(2001));
    let file = load(&format!("{HEAD}places = 'stops.csv'"), &map).unwrap();
    assert_eq!(file.stops[0].description, "é".repeat(1999) + "…");
    assert_eq!(file.warnings, ["Descriptions of over 2000 characters were cut there."]);
}

#[test]
fn a_file_that_is_far_too_large_is_refused_before_it_is_parsed_or_its_pictures_are_read() {
    assert!(load(&format!("{HEAD}stop = [{}]", "{a=1},".repeat(110_000)), "").unwrap_err().contains("words and signs"));
    let rows =
        (0..2001).fold("name,lat,lon,picture\n".to_owned(), |all, n| all + &format!("s{n},1.5,2.{n}1,none.png\n"));
    assert!(load(&format!("{HEAD}places = 'stops.csv'"), &rows).unwrap_err().contains("at most 2000 stops"));

    let stop = |n| {
        format!(
            "# Stop {n}\n[[stop]]\n  name = 's{n}' # its name\n  at = '1.5,2.{n}1'\n  radius = 20.5\n  cap = 9\n  \
             presence = 'kiosk'\n  picture = 'a.gif'\n  content = 'clue.txt'\n  description = '{}'\n\n",
            "{a=1},".repeat(300)
        )
    };
    assert_eq!(load(&(HEAD.to_owned() + &(0..2000).map(stop).collect::<String>()), "").unwrap().stops.len(), 2000);
}

#[test]
fn a_rally_that_is_up_opens_in_spite_of_a_mistake_that_a_released_reader_let_through() {
    let head = "version = 1\ntitle = 't'\nvisitors = 9\nplaces = 'stops.csv'\n";
    for (settings, places, mistake) in [
        (
            "opens = '2031-03-08 09:00-16:00'\ncloses = '2031-03-10 18:00Z'",
            "name,lat,lon\nA,34.1,135.2",
            "span of hours",
        ),
        ("hours = 8", "name,lat,lon,opens\nA,34.1,135.2,2031-03-08 09:00-16:00", "span of hours"),
        ("hours = 8", "一覧(日本測地系)\n名称,緯度,経度\nA,34.1,135.2", "WGS84"),
        ("hours = 8", "名称,緯度,経度,測地系\nA,34.1,135.2,日本測地系", "WGS84"),
        ("hours = 8", "名称,旧日本測地系 緯度,旧日本測地系 経度\nA,34.1,135.2", "WGS84"),
        ("hours = 8", "name,lat,lon,ward\nA,34.1,135.2,\"\nB,34.2,135.2,\"\n", "ditto"),
        ("hours = 8", "name,lat,lon,description\nA,34.1,135.2,〃", "ditto"),
        ("hours = 8", "name,lat/lon\nA,POINT (35.2 34.1)", "latitude first"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(FILE_NAME);
        std::fs::write(&path, format!("{head}{settings}")).unwrap();
        std::fs::write(folder.path().join("stops.csv"), places).unwrap();
        let (file, overlooked) = RallyFile::load_placed(&path).unwrap();
        assert_eq!(file.stops.iter().map(|stop| &*stop.terms.name).collect::<Vec<_>>(), ["A"], "{places}");
        assert_eq!(overlooked, Some(RallyFile::load(&path).unwrap_err().to_string()), "{places}");
        assert!(overlooked.as_ref().is_some_and(|it| it.contains(mistake)), "{overlooked:?}");
        // 09:00 at sixteen hours behind UTC is what the chain holds.
        let on_chain = (mistake == "span of hours").then(|| geoclaim_places::parse_time("2031-03-09 01:00Z").unwrap());
        assert_eq!(file.stops[0].terms.opens_at, on_chain, "{places}");
    }
}

const SHAPES: &str = "name,WKT\nPark,\"POLYGON ((139 35, 139.1 35, 139.1 35.1, 139 35))\"\n\
                      Trail,\"LINESTRING (139.5 35, 139.5 35.1)\"\n";

/// A rally whose one stop has these settings from line 7 on. `stops.csv` holds [`SHAPES`].
fn load_stop(settings: &str) -> Result<RallyFile, String> {
    load(&format!("{HEAD}[[stop]]\nname = 'A'\n{settings}\n"), SHAPES)
}

#[test]
fn an_area_is_made_of_the_chosen_features_and_only_its_own_radius_widens_them() {
    let holds = |settings: &str| {
        let file = load_stop(&format!("area = 'stops.csv'\n{settings}")).unwrap();
        let area = file.stops[0].area.as_ref().unwrap();
        assert!(file.stops[0].terms.area == Some(area.area().root()) && area.area().contains(area.marker()));
        assert!(file.named_files()[0].ends_with("stops.csv"));
        ["35.01,139.05", "35.05,139.5002"].map(|at| area.area().contains(geoclaim_places::parse_position(at).unwrap()))
    };
    assert_eq!(holds(""), [true, false]);
    assert_eq!(holds("radius = 30"), [true, true]);
    assert_eq!(holds("feature = 'trail'\nradius = 30\nsimplify = 1"), [false, true]);
    assert_eq!(holds("feature = 1\nlong_edges = 'wrap'"), [true, false]);
    assert_eq!(holds("feature = ['Park', 2]\nradius = 30"), [true, true]);
}

#[test]
fn a_mistake_in_an_area_gets_its_line_and_the_fix() {
    for (settings, line, fix) in [
        ("area = 'stops.csv'\nat = '1,2'", 7, "keep one of the two"),
        ("at = '1,2'\nfeature = 1", 8, "feature is for an area"),
        ("area = 5", 7, "area = \"park.geojson\""),
        ("area = ''", 7, "name a file"),
        ("area = 'none.kml'", 7, "check its name"),
        ("area = 'a.gif'", 7, "a.gif: "),
        ("area = 'stops.csv'\nfeature = 'Lake'", 7, "give `feature` a number from 1 to 2, or one of"),
        ("area = 'stops.csv'\nfeature = 'Trail'", 7, "give `radius`"),
        ("area = 'stops.csv'\nfeature = []", 8, "a list of 1 to 1000"),
        ("area = 'stops.csv'\nfeature = 1.5", 8, "a name in quotes"),
        ("area = 'stops.csv'\nradius = 0", 8, "from 1 to 5000000"),
        ("area = 'stops.csv'\nsimplify = -1", 8, "from 0 to 100000"),
        ("area = 'stops.csv'\nlong_edges = 'short'", 8, "straight or wrap"),
    ] {
        let message = load_stop(settings).unwrap_err();
        assert!(message.starts_with(&format!("rally.toml, line {line}: ")) && message.contains(fix), "{message}");
    }
    let stops =
        |count| (0..count).map(|n| format!("[[stop]]\nname = 's{n}'\narea = 'stops.csv'\n")).collect::<String>();
    assert_eq!(load(&(HEAD.to_owned() + &stops(100)), SHAPES).unwrap().areas().count(), 100);
    assert!(load(&(HEAD.to_owned() + &stops(101)), SHAPES).unwrap_err().contains("at most 100"));
}
