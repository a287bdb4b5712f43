//! What leaves the machine of an organiser's pictures.

use std::fs;

use serde_json::json;

use super::up::changes;
use super::{Organiser, Served};

const COMMENT: &str = "taken at home";

/// A GIF of one pixel, with a comment unless that is empty.
pub(super) fn gif(grey: u8, comment: &str) -> Vec<u8> {
    let comment = match comment.len() {
        0 => Vec::new(),
        length => [&[0x21, 0xfe, length as u8], comment.as_bytes(), &[0]].concat(),
    };
    [&b"GIF87a\x01\0\x01\0\x80\0\0"[..], &[grey; 6], &comment, b",\0\0\0\0\x01\0\x01\0\0\x02\x02D\x01\0;"].concat()
}

fn has_comment(bytes: &[u8]) -> bool {
    String::from_utf8_lossy(bytes).contains(COMMENT)
}

async fn get(served: &Served, path: &Option<String>) -> reqwest::Response {
    reqwest::get(format!("{}/{}", served.server.url, path.as_ref().unwrap())).await.unwrap()
}

#[tokio::test]
async fn metadata_is_neither_served_nor_exported_and_the_originals_stay() {
    let organiser = Organiser::new().await;
    let user = &organiser.user;
    user.write("logo.gif", gif(1, COMMENT));
    user.write("gate.gif", gif(2, COMMENT));
    organiser.put_up("visitors = 9\nurl = 'https://example.org'\nlogo = 'logo.gif'", &["picture = 'gate.gif'"]);
    let served = organiser.serve("").await;
    let mut copy = Vec::new();
    for path in [&served.info.logo, &served.info.stops[0].picture] {
        copy = get(&served, path).await.bytes().await.unwrap().into();
        assert!(copy.starts_with(b"GIF") && !has_comment(&copy));
    }
    user.run("ipfs export --out walk.car").ok();
    assert!(!has_comment(&fs::read(user.path("walk.car")).unwrap()));

    fs::remove_file(user.path("gate.gif")).unwrap();
    let restored = user.run("ipfs restore walk.car --json").json();
    assert_eq!([&restored["pictures"], &restored["unchanged"]], [&json!(["gate.gif"]), &json!(1)]);
    assert_eq!(fs::read(user.path("gate.gif")).unwrap(), copy);
    assert_eq!(fs::read(user.path("logo.gif")).unwrap(), gif(1, COMMENT));
    assert_eq!(changes(user), [""; 0]);
}

#[tokio::test]
async fn a_damaged_picture_stops_the_plan_and_not_the_relayer() {
    let organiser = Organiser::new().await;
    organiser.user.write("gate.gif", gif(2, ""));
    organiser.put_up("visitors = 9", &["picture = 'gate.gif'"]);
    organiser.user.write("gate.gif", &gif(2, "")[..25]);
    organiser.user.run("rally plan").fails(1, &["gate.gif", "cut short"]);
    let served = organiser.serve("").await;
    assert_eq!(get(&served, &served.info.stops[0].picture).await.status(), 404);
    organiser.until_logged("gate.gif: the picture is damaged").await;
}
