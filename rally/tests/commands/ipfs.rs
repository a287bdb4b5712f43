//! `ipfs export` and `ipfs restore`, against `ipfs-car`.

use std::fs;
use std::process::Command;

use geoclaim_client::content::{ContentId, Secret};
use geoclaim_client::contracts::IRallyBadge::imageCall;
use geoclaim_client::{Card, DropId};
use geoclaim_testbed::root;
use rand::{RngCore, SeedableRng};
use serde_json::{Value, json};

use super::pictures::gif;
use super::{AT_THE_VENUE, Organiser, file};
use crate::consumer::Listener;
use crate::user::Ran;

const STOPS: [&str; 3] = ["content = 'clue.txt'\npicture = 'photos/gate.gif'", "content = 'map.bin'", ""];
const PICTURES: [(&str, u8); 2] = [("photos/gate.gif", 1), ("logo.gif", 2)];

/// Three blocks' worth.
fn map() -> Vec<u8> {
    let mut bytes = vec![0; 5 << 19];
    rand::rngs::StdRng::seed_from_u64(1).fill_bytes(&mut bytes);
    bytes
}

impl Organiser {
    /// A rally with two sealed files and two pictures, exported to `walk.car`. Gives the CID too.
    async fn exported() -> (Self, String) {
        let organiser = Self::up(AT_THE_VENUE, &[""; 3]).await;
        fs::create_dir(organiser.user.path("photos")).unwrap();
        PICTURES.iter().for_each(|(name, grey)| organiser.user.write(name, gif(*grey, "")));
        organiser.user.write("map.bin", map());
        organiser.user.write("rally.toml", file(&format!("{AT_THE_VENUE}\nlogo = 'logo.gif'"), &STOPS));
        organiser.seal("an earlier clue");
        organiser.seal("under the flowerpot");
        let cid = organiser.user.run("ipfs export --out walk.car").ok().trim().to_owned();
        (organiser, cid)
    }

    fn seal(&self, clue: &str) {
        self.user.write("clue.txt", clue);
        self.user.run_as(&self.bed.operator, "rally up --yes").ok();
    }

    fn lose_files(&self) {
        ["content", "photos"].iter().for_each(|folder| _ = fs::remove_dir_all(self.user.path(folder)));
        let _ = fs::remove_file(self.user.path("logo.gif"));
    }

    pub(super) fn ipfs_car(&self, line: &str) -> Ran {
        let mut command = Command::new(root().join("node_modules/.bin/ipfs-car"));
        Ran::from_command(command.args(line.split(' ')).current_dir(self.user.folder()))
    }

    /// Packs the folder `tree` with `ipfs-car`, and restores from that.
    pub(super) fn restore_tree(&self) -> Ran {
        self.ipfs_car("pack tree --no-wrap --output packed.car").ok();
        self.user.run("ipfs restore packed.car --json")
    }

    fn sealed_files(&self) -> usize {
        fs::read_dir(self.user.path("content")).unwrap().count() - 1
    }

    async fn assert_whole(&self) {
        PICTURES.iter().for_each(|(name, grey)| assert_eq!(fs::read(self.user.path(name)).unwrap(), gif(*grey, "")));
        let (served, card) = (self.serve("").await, Card::random());
        for (stop, expected) in [b"under the flowerpot".to_vec(), map()].into_iter().enumerate() {
            served.accept(&served.stamp(&card, stop)).await;
            let key = card.stamp_key(served.info.domain, served.drop(stop));
            let id = ContentId::of(served.info.domain, &served.info.stops[stop].drop).unwrap();
            assert!(served.server.client.unlock(&key, id, Vec::new()).await.unwrap().1 == expected);
        }
    }
}

#[tokio::test]
async fn ipfs_car_unpacks_an_export_and_what_it_packs_is_restored() {
    let (organiser, cid) = Organiser::exported().await;
    let user = &organiser.user;
    let report = user.run("ipfs export --out again.car --json").json();
    assert_eq!([&report["cid"], &report["drops"], &report["pictures"]], [&json!(cid), &json!([1, 2]), &json!(2)]);
    user.run("ipfs export --out walk.car").fails(1, &["exists"]);
    let text = String::from_utf8_lossy(&fs::read(user.path("walk.car")).unwrap()).into_owned();
    assert!(["flowerpot", "clue.txt", "AGE-SECRET"].iter().all(|word| !text.contains(word)));

    assert_eq!(organiser.ipfs_car("roots walk.car").ok().trim(), cid);
    organiser.ipfs_car("unpack walk.car --output tree").ok();
    assert_eq!((organiser.sealed_files(), fs::read_dir(user.path("tree/content/0")).unwrap().count()), (3, 2));
    let badge: Value = serde_json::from_str(&user.read("tree/badge.json")).unwrap();
    let logo = organiser.ipfs_car("pack logo.gif --no-wrap --output logo.car").ok();
    assert_eq!([&badge["name"], &badge["image"]], ["Walk", &format!("ipfs://{}", logo.trim())]);

    organiser.lose_files();
    let report = organiser.restore_tree().json();
    assert_eq!([&report["cid"], &report["drops"]], [&json!(cid), &json!([1, 2])]);
    organiser.assert_whole().await;
    assert_eq!(user.run(&format!("ipfs restore walk.car --cid {cid} --json")).json()["unchanged"], 4);

    // `ipfs-car` shards a folder of over a thousand entries.
    (0..1100).for_each(|number| user.write(&format!("tree/pictures/{number}"), "x"));
    organiser.lose_files();
    assert_eq!(organiser.restore_tree().json()["pictures"], json!(["logo.gif", "photos/gate.gif"]));

    user.write("rally.toml", format!("badge_image = {}\n{}", badge["image"], user.read("rally.toml")));
    let address = user.run_as(&organiser.bed.operator, "rally up --yes --json").json()["badge"].take();
    let (node, address) = (organiser.bed.registry.chain().node(), serde_json::from_value(address).unwrap());
    assert_eq!(node.read(address, &imageCall {}, Default::default()).await.unwrap(), badge["image"]);
}

#[tokio::test]
async fn a_gateway_that_lies_is_caught_and_a_second_run_fetches_only_the_rest() {
    let (organiser, cid) = Organiser::exported().await;
    let gateway = Listener::start("gateway.mjs", &[("CAR", organiser.user.path("walk.car").to_str().unwrap())]).await;
    let restore =
        |cid: &str| organiser.user.run(&format!("ipfs restore --gateway {}/ipfs/ --cid {cid} --json", gateway.url));
    organiser.lose_files();
    gateway.user.write("fault", "");
    assert!(restore(&cid).fails(1, &["1 problem"]).stderr.contains("does not match its hash"));
    assert_eq!(organiser.sealed_files(), 1);

    organiser.lose_files();
    gateway.user.write("fault", "504");
    assert!(restore(&cid).fails(1, &["1 problem"]).stderr.contains("HTTP 504"));
    assert!(organiser.sealed_files() == 1 && organiser.user.path("logo.gif").exists());

    fs::remove_file(gateway.user.path("fault")).unwrap();
    let earlier = gateway.requests().len();
    assert_eq!(restore(&format!("ipfs://{cid}")).json()["drops"], json!([2]));
    // The root, the manifest, two folders, and the file with its three leaves.
    assert_eq!(gateway.requests().len() - earlier, 8);
    organiser.assert_whole().await;
    restore("bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku").fails(1, &["is not there"]);
}

#[tokio::test]
async fn only_what_the_chain_records_is_restored_and_only_with_the_secret() {
    let (organiser, _) = Organiser::exported().await;
    let (user, whole) = (&organiser.user, fs::read(organiser.user.path("walk.car")).unwrap());
    organiser.ipfs_car("unpack walk.car --output tree").ok();
    organiser.lose_files();
    user.write("other.secret", Secret::random().expose());
    user.run("ipfs restore walk.car --content-secret lost.secret").fails(1, &["lost.secret is missing"]);
    user.run("ipfs restore walk.car --content-secret other.secret").fails(1, &["other.secret is not the secret"]);
    user.run("ipfs restore rally.toml").fails(1, &["not a CAR file"]);
    user.write("cut.car", &whole[..whole.len() / 2]);
    user.run("ipfs restore cut.car").fails(1, &["cut short"]);
    assert!(!user.path("content").exists() && !user.path("lost.secret").exists());
    user.run("ipfs restore walk.car --content-quota 1").fails(1, &["quota"]);

    organiser.lose_files();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    user.write("flipped.car", flipped);
    assert!(user.run("ipfs restore flipped.car").fails(1, &["problems"]).stderr.contains("does not match its hash"));
    assert_eq!(organiser.sealed_files(), 1);

    // Every block of this one matches its hash. Drop 2 has drop 1's file, and a picture's path leaves the folder.
    let mut sealed: Vec<_> = fs::read_dir(user.path("tree/content/0")).unwrap().map(|it| it.unwrap().path()).collect();
    sealed.sort();
    fs::copy(&sealed[0], &sealed[1]).unwrap();
    user.write("tree/geoclaim.json", user.read("tree/geoclaim.json").replace("photos/gate", "../gate"));
    user.write("logo.gif", "GIF89a another");
    let said = organiser.restore_tree().fails(1, &["3 problems"]).stderr;
    assert!(["drop 2's sealed file", "no place for a picture", "another picture"].iter().all(|it| said.contains(it)));
    assert_eq!((organiser.sealed_files(), &*user.read("logo.gif")), (1, "GIF89a another"));

    organiser.lose_files();
    user.run("ipfs restore walk.car").ok();
    let mut stored = fs::read_dir(user.path("content")).unwrap().map(|it| it.unwrap().path());
    fs::write(stored.find(|path| path.metadata().unwrap().len() > 1 << 20).unwrap(), "damaged").unwrap();
    let report = user.run("ipfs export --out rest.car --json").fails(1, &["1 damaged file"]).stdout;
    let report: Value = serde_json::from_str(&report).unwrap();
    assert_eq!([&report["drops"], &report["damaged"]], [&json!([1]), &json!([2])]);
    assert_eq!(user.run("ipfs restore rest.car --json").json()["unchanged"], 3);
    assert_eq!(user.run("ipfs restore walk.car --json").json()["drops"], json!([2]));
    organiser.seal("a later clue");
    organiser.lose_files();
    assert!(user.run("ipfs restore walk.car").fails(1, &["1 problem"]).stderr.contains("drop 1 has other content"));
    assert_eq!(user.run("ipfs export --out partial.car --json").json()["missing"], json!([DropId(1)]));
    user.write("tree/geoclaim.json", user.read("tree/geoclaim.json").replace("31337", "1"));
    organiser.restore_tree().fails(1, &["the settings do not name"]);
}
