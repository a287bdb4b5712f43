//! Gives each reader an input, with its checksum mended so that changes get past it. A reader must not panic, and what
//! it accepts must survive being written and read again.

use std::io::{Cursor, Write};
use std::path::PathBuf;

use alloy::primitives::keccak256;
use ark_serialize::{CanonicalDeserialize, CanonicalSerialize};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use geoclaim_client::track::{Fixes, Track};
use geoclaim_client::{Address, Attestation, Card, Claim, Finish, Pass, Ticket};
use geoclaim_places::file::Options;
use geoclaim_places::{DateOrder, area};
use geoclaim_prover::{Area, Circle, Circuit, EarthModel, Position, ProvingKey, Statement, Triangle, VerifyingKey};
use geoclaim_rally::RallyFile;
use sha2::{Digest, Sha256};
use tempfile::TempDir;
use zip::write::SimpleFileOptions;

/// It starts each file of an input that holds several, and is followed by the file's name and a line break.
const FILE_MARK: &str = "\n@@ ";
const DBF_MARK: &[u8] = b"@@dbf";
/// The bytes before an area's first triangle.
const AREA_HEADER_BYTES: usize = 47;

/// A proving key or a verification key.
pub(crate) fn key(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    proving_key(input) | VerifyingKey::from_json(&text).is_ok_and(|key| verifying_key(&key, input))
}

fn proving_key(input: &[u8]) -> bool {
    let body = &input[..input.len().saturating_sub(32)];
    let bytes = [body, &Sha256::digest(body)].concat();
    let Ok(key) = ProvingKey::from_bytes(&bytes) else { return false };
    assert!(key.to_bytes() == bytes);
    let centre = Position::from_micro(1, 2).expect("a position");
    let circle = Circle::new(centre, 50.0, EarthModel::Wgs84).expect("a circle");
    let statement = Statement { circle, context_digest: 1.into(), epoch: 2, nonce_digest: 3.into() };
    key.prove(&statement, centre).is_ok_and(|proof| key.verifying_key().verify(&statement.signals(), &proof).is_ok())
}

/// Also reads the key's compressed form, with one byte changed.
fn verifying_key(key: &VerifyingKey, input: &[u8]) -> bool {
    assert_eq!(&VerifyingKey::from_json(&key.to_json()).expect("its own JSON"), key);
    let mut bytes = Vec::new();
    key.serialize_compressed(&mut bytes).expect("room");
    let [low, high, byte, ..] = keccak256(input).0;
    let index = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
    let is_changed = std::mem::replace(&mut bytes[index], byte) != byte;
    assert_eq!(VerifyingKey::deserialize_compressed(&bytes[..]).is_ok_and(|read| read == *key), !is_changed);
    true
}

pub(crate) fn zkey(input: &[u8]) -> bool {
    let read = |key: ProvingKey| ProvingKey::from_bytes(&key.to_bytes()).expect("its own file");
    ProvingKey::from_zkey(Circuit::Proximity, input).map(read).is_ok()
}

/// A ticket or a card's secret.
pub(crate) fn ticket(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    let mut bytes =
        text.strip_prefix("gct1_").and_then(|rest| URL_SAFE_NO_PAD.decode(rest.trim()).ok()).unwrap_or_default();
    if let Some((body, checksum)) = bytes.split_last_chunk_mut::<4>() {
        checksum.copy_from_slice(&keccak256(body)[..4]);
    }
    let mended = format!("gct1_{}", URL_SAFE_NO_PAD.encode(bytes));
    let Ok(ticket) = text.parse::<Ticket>().or(mended.parse()) else { return text.parse::<Card>().is_ok() };
    let again: Ticket = ticket.to_string().parse().expect("its own text");
    assert_eq!((again.domain(), again.use_for(Address::ZERO)), (ticket.domain(), ticket.use_for(Address::ZERO)));
    true
}

/// A claim, an attestation or a card's finish.
pub(crate) fn claim(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    if let Ok(claim) = Claim::from_json(&text) {
        let again = Claim::from_json(&claim.to_json()).expect("its own JSON");
        let summary = |claim: &Claim| (claim.id(), claim.signed_by_claimant(), claim.typed_data(), claim.to_json());
        assert_eq!(summary(&again), summary(&claim));
        assert_eq!(claim.to_abi().proofs.len(), claim.proofs.len());
        return true;
    }
    if let Ok(attestation) = Attestation::from_json(&text) {
        let again = Attestation::from_json(&attestation.to_json()).expect("its own JSON");
        assert_eq!(again.signing_hash(), attestation.signing_hash());
        return true;
    }
    if let Ok(pass) = Pass::from_json(&text) {
        assert_eq!(Pass::from_json(&pass.to_json()).expect("its own JSON").signing_hash(), pass.signing_hash());
        return true;
    }
    serde_json::from_str(&text)
        .map(|finish: Finish| (finish.unsigned_stamp(), finish.token(), finish.opening()))
        .is_ok()
}

/// An input of several files is zipped, to make a workbook or a KMZ file.
pub(crate) fn places(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    let zipped = zipped(named_files(&text).map(|(name, content)| (name, content.as_bytes())));
    let bytes = if text.starts_with(FILE_MARK) { &zipped } else { input };
    let mut options = Options::default();
    (options.radius, options.timezone) = (Some(50.0), Some("+09:00".into()));
    let mut lenient = options.clone();
    (lenient.skip_bad_rows, lenient.stops, lenient.date_order) = (true, true, Some(DateOrder::Dmy));
    let circle = |place: geoclaim_places::file::Place| {
        Ok(Circle::new(place.centre, place.radius, EarthModel::Wgs84).expect("a place is a circle"))
    };
    let read = |options| geoclaim_places::file::read(bytes, options, circle).map_err(|error| error.to_string()).is_ok();
    let mut shapes = area::Options::default();
    (shapes.reading, shapes.simplify) = (lenient.clone(), input.len().is_multiple_of(2).then_some(20.0));
    read(&options) | read(&lenient) | made_area(bytes, &shapes) | made_area(&shapefile_zip(input), &shapes)
}

/// A `.shp` and its `.dbf` are binary, so an input holds them with `DBF_MARK` between them.
fn shapefile_zip(input: &[u8]) -> Vec<u8> {
    let Some(at) = input.windows(DBF_MARK.len()).position(|window| window == DBF_MARK) else { return Vec::new() };
    zipped([("a.shp", &input[..at]), ("a.dbf", &input[at + DBF_MARK.len()..])])
}

fn zipped<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in files {
        if archive.start_file(name, stored).is_ok() {
            archive.write_all(content).expect("room");
        }
    }
    archive.finish().expect("room").into_inner()
}

/// The triangles must cover the outline that was reported, and the geometry must never give up.
fn made_area(bytes: &[u8], options: &area::Options) -> bool {
    let made = match area::read(bytes, options) {
        Ok(made) => made,
        Err(error) => {
            let is_bug = |words| error.to_string().contains(words);
            assert!(
                Area::is_file(bytes) || !["report this as a bug", "go clockwise"].into_iter().any(is_bug),
                "{error}"
            );
            return false;
        }
    };
    let loaded = area::read(&made.area.to_bytes(), &area::Options::default()).expect("its own file");
    assert!(loaded.area == made.area && (loaded.surface - made.surface).abs() <= 1.0 + made.surface * 1e-6);
    true
}

/// An area's file, as it is and with the root that its triangles give.
pub(crate) fn area(input: &[u8]) -> bool {
    let triangle = |bytes: &[u8; 24]| {
        let coordinate = |index: usize| i32::from_be_bytes(bytes.as_chunks().0[index]);
        let [a, b, c] = [0, 2, 4].map(|index| Position::from_micro(coordinate(index), coordinate(index + 1)).ok());
        Triangle::new([a?, b?, c?]).ok()
    };
    let triangles = input.get(AREA_HEADER_BYTES..).unwrap_or_default().as_chunks().0.iter().filter_map(triangle);
    if let Ok(mended) = Area::new(triangles.collect()) {
        let corner = mended.triangles()[0].corners()[0];
        assert!(mended.contains(corner) && mended.distance_to(Position::from_micro(1, 2).expect("a position")) >= 0.0);
        assert_eq!(area::read(&mended.to_bytes(), &area::Options::default()).expect("its own file").area, mended);
    }
    Area::from_bytes(input).map(|area| assert!(area.to_bytes() == input)).is_ok()
}

/// NMEA's sentences get their checksums.
pub(crate) fn track(input: &[u8]) -> bool {
    let with_checksum = |line: &[u8]| match line {
        [b'$', body @ .., b'*', b'\n'] => {
            [b"$", body, format!("*{:02X}\n", body.iter().fold(0, |sum, byte| sum ^ byte)).as_bytes()].concat()
        }
        _ => line.to_vec(),
    };
    let bytes: Vec<u8> = input.split_inclusive(|byte| *byte == b'\n').flat_map(with_checksum).collect();
    let Ok(fixes) = Fixes::new(&bytes[..]) else { return false };
    let fixes: Vec<_> = fixes.filter_map(|fix| fix.map_err(|error| error.to_string()).ok()).collect();
    let now = fixes.last().map_or(0, |fix| fix.second());
    let trusts = |mut track: Track| {
        fixes.iter().for_each(|fix| track.push(*fix));
        track.trusted_fix(now, 60).map_err(|error| error.to_string()).is_ok()
    };
    trusts(Track::default()) | trusts(Track::with_static_hold())
}

/// The rally's file, and then its file of places.
pub(crate) fn rally(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    write("a.gif", b"GIF89a");
    write("stops.csv", named_files(&text).next().unwrap_or_default().1.as_bytes());
    let path = write(geoclaim_rally::FILE_NAME, text.split(FILE_MARK).next().unwrap_or_default().as_bytes());
    RallyFile::load(&path).map_err(|error| error.to_string()).is_ok()
}

fn named_files(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split(FILE_MARK).skip(1).filter_map(|file| file.split_once('\n'))
}

pub(crate) fn write(name: &str, bytes: &[u8]) -> PathBuf {
    thread_local!(static FOLDER: TempDir = TempDir::new().expect("a temporary folder"));
    let path = FOLDER.with(|folder| folder.path().join(name));
    std::fs::write(&path, bytes).expect("room");
    path
}
