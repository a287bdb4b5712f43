//! An area's file, which every later release must read.

use geoclaim_prover::{Area, Triangle};
use proptest::prelude::*;

use crate::areas::{islands, triangle};
use crate::samples::{assert_refused, at, seeded};

const HEADER: usize = 13 + 2 + 32;

#[test]
fn version_1_has_these_bytes_and_this_root() {
    let area = Area::new(vec![triangle([(-1.0, -2.0), (-1.0, 2.0), (1.0, 0.0)])]).unwrap();
    // From circomlib's Poseidon in poseidon-lite.
    assert_eq!(area.root().to_string(), "240090612236743204991850103647774756742162850107115902655075109491664154786");
    let corners = [-1, -2, -1, 2, 1, 0].map(|degrees: i32| (degrees * 1_000_000).to_be_bytes());
    let file = [&b"geoclaim-area\0\x01"[..], &area.root().to_be_bytes(), corners.as_flattened()].concat();
    assert_eq!(area.to_bytes(), file);
    assert!(Area::is_file(&file) && !Area::is_file(b"POLYGON"));
    assert_eq!(Area::from_bytes(&file).unwrap().triangles(), area.triangles());
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    let file = islands().to_bytes();
    let edited = |offset: usize, bytes: &[u8]| {
        let mut file = file.clone();
        file[offset..offset + bytes.len()].copy_from_slice(bytes);
        Area::from_bytes(&file)
    };
    let corner = |index: usize| &file[HEADER + 8 * index..][..8];
    assert_refused(edited(0, b"{"), "not an area's file");
    assert_refused(edited(13, &[0, 0]), "version is 0");
    assert_refused(edited(13, &[0, 2]), "version 2, which is newer");
    assert_refused(edited(HEADER, &[corner(1), corner(0)].concat()), "clockwise");
    assert_refused(edited(HEADER, corner(1)), "on one line");
    assert_refused(edited(HEADER, &90_000_001i32.to_be_bytes()), "off the map");
    assert_refused(edited(HEADER + 4, &i32::MIN.to_be_bytes()), "off the map");
    assert_refused(edited(HEADER + 3, &[1]), "do not give its root");
    assert_refused(Area::from_bytes(&file[..HEADER]), "no triangle");
    assert_refused(Area::from_bytes(&file[..HEADER + 24]), "do not give its root");
    assert_refused(Area::from_bytes(&[file.clone(), vec![0; Area::MAX_BYTES]].concat()), "over 59049");
    for length in [0, 5, 14, HEADER - 1, file.len() - 1] {
        assert_refused(Area::from_bytes(&file[..length]), "cut short");
    }
    assert_refused(Triangle::new([at(0.0, 0.0), at(1.0, 0.0), at(0.0, 1.0)]), "clockwise");
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_changed_byte_goes_unnoticed(offset in 0..HEADER + 4 * 24, change in 1..=255u8) {
        let mut file = islands().to_bytes();
        file[offset] ^= change;
        prop_assert!(Area::from_bytes(&file).is_err());
    }
}
