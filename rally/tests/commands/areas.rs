//! Stops that are areas.

use std::fs;

use geoclaim_client::api::Stage;
use geoclaim_client::prover::{Area, Keys, Scalar};
use geoclaim_client::{AreaFolder, Card, DropId, SinglePartyKeys, Terms, Wallet};
use geoclaim_testbed::faults::until;
use geoclaim_testbed::{Testbed, anvil, area, compiler, keys_dir};
use serde_json::{Value, json};

use super::health::until_said;
use super::up::{changes, edit};
use super::visiting::Staff;
use super::{AT_THE_VENUE, Organiser, file};
use crate::relaying::server::operator_of;
use crate::relaying::webhooks::Receiver;
use crate::user::User;

const PARKS: &str = r#"{"type": "FeatureCollection", "features": [
    {"type": "Feature", "properties": {"name": "Ueno"}, "geometry": {"type": "Polygon", "coordinates":
        [[[139.770, 35.712], [139.776, 35.712], [139.776, 35.718], [139.770, 35.718], [139.770, 35.712]]]}},
    {"type": "Feature", "properties": {"name": "Yoyogi"}, "geometry": {"type": "Polygon", "coordinates":
        [[[139.691, 35.668], [139.699, 35.668], [139.695, 35.675], [139.691, 35.668]]]}}]}"#;
const UENO: &str = "area = 'parks.geojson'\nfeature = 'Ueno'";
const YOYOGI: &str = "area = 'parks.geojson'\nfeature = 'Yoyogi'";

impl Organiser {
    async fn with_parks(stops: &[&str]) -> Self {
        let organiser = Self::new().await;
        organiser.user.write("parks.geojson", PARKS);
        organiser.put_up(AT_THE_VENUE, stops);
        organiser
    }

    async fn terms(&self, drop: u64) -> Terms {
        self.bed.registry.get_drop(DropId(drop)).await.unwrap().terms
    }

    fn areas(&self) -> AreaFolder {
        AreaFolder::inside(self.user.folder())
    }

    fn up_again(&self) -> Value {
        let report = self.user.run_as(&self.bed.operator, "rally up --yes --json").json();
        assert_eq!(changes(&self.user), [""; 0]);
        report
    }
}

fn root_of(user: &User, feature: &str) -> Scalar {
    let made = user.run(&format!("area parks.geojson --feature {feature} --json")).json();
    serde_json::from_value(made["root"].clone()).unwrap()
}

fn keys_without_area(user: &User) -> Keys {
    fs::create_dir(user.path("circles")).unwrap();
    for file in fs::read_dir(keys_dir()).unwrap().map(Result::unwrap) {
        if !file.file_name().to_string_lossy().starts_with("area") {
            fs::copy(file.path(), user.path("circles").join(file.file_name())).unwrap();
        }
    }
    Keys::load(&user.path("circles")).unwrap()
}

#[tokio::test]
async fn a_new_rally_is_planned_quoted_and_put_up_with_its_areas() {
    let (user, anvil) = (User::new(), anvil(&[]).await);
    let (wallet, node) = (anvil.funded_wallet().await.unwrap(), format!("--rpc-url {}", anvil.url()));
    user.write("parks.geojson", PARKS);
    user.write("rally.toml", file("visitors = 9\nkeys = 'circles'", &["", &format!("{UENO}\npresence = 'guide'")]));
    keys_without_area(&user);
    user.run(&format!("rally plan {node}")).fails(1, &["circles cannot serve the stop \"Stop 2\"", "area circuit"]);
    edit(&user, "keys = 'circles'", "");

    let (plan, root) = (user.run(&format!("rally plan --json {node}")).json(), root_of(&user, "Ueno"));
    let stop = &plan["stops"][1];
    assert_eq!((&stop["area"], &stop["radius"]), (&json!(root), &Value::Null));
    assert!((35.712..35.718).contains(&stop["lat"].as_f64().unwrap()) && plan["stops"][0].get("area").is_none());
    assert!(plan["warnings"].to_string().contains("could stamp a guide stop"));
    let text = user.run(&format!("rally plan {node}")).ok();
    assert!(text.contains("place Stop 2 in parks.geojson (361,"), "{text}");
    assert!(text.contains("m² within 35.7120°N to 35.7180°N, 139.7700°E to 139.7760°E, guide)"), "{text}");
    assert!(!text.contains("0°N 0°E") && !text.contains("far from the rest") && !user.path("areas").exists(), "{text}");

    let up = user.run_as(&wallet, &format!("rally up --yes --json {node}")).json();
    let [quoted, paid] = [&plan["gas"]["setup"], &up["gas"]].map(|gas| gas.as_f64().unwrap());
    assert!((quoted / paid - 1.0).abs() < 0.05, "{quoted} for {paid}");
    assert!(up["back_up"].as_array().unwrap().contains(&json!("areas")));
    assert!(AreaFolder::inside(user.folder()).load(root).unwrap().is_some() && user.path("keys/area.key").exists());
    assert_eq!(user.run("drop show 2 --json").json()["area"], json!(root));
    assert_eq!(user.run_as(&wallet, "rally up --json").json()["transactions"], 0);
}

#[tokio::test]
async fn a_registry_without_areas_runs_circles_and_refuses_an_area_before_anything_is_sent() {
    for (first, words) in [(true, "is a first registry"), (false, "no verifier for areas")] {
        let mut bed = Testbed::start_first_registry().await;
        let keys = keys_without_area(&User::new());
        if !first {
            let chain = bed.anvil.chain();
            bed.deployment = chain.deploy(&bed.operator, &keys, compiler(), SinglePartyKeys::Accept).await.unwrap();
            bed.registry = geoclaim_client::Registry::connect(chain.clone(), bed.deployment.domain).await.unwrap();
        }
        let organiser = Organiser { user: operator_of(&bed), bed };
        let Organiser { bed, user } = &organiser;
        keys.save(&user.path("keys")).unwrap();
        user.write("geoclaim.toml", user.read("geoclaim.toml").replace(keys_dir().to_str().unwrap(), "keys"));
        organiser.put_up(AT_THE_VENUE, &["", "radius = 60"]);
        organiser.put_up(AT_THE_VENUE, &["", "radius = 70"]);
        let (lock, nonce) = (user.read("rally.lock"), bed.nonce(bed.operator.address()).await);
        assert!(!lock.contains("areas"));

        user.write("parks.geojson", PARKS);
        user.write("rally.toml", file(AT_THE_VENUE, &["radius = 80", UENO]));
        user.run("rally plan").fails(1, &["\"Stop 2\" is an area", words, "`at` and `radius`"]);
        user.run_as(&bed.operator, "rally up --yes").fails(1, &[words]);
        assert_eq!((user.read("rally.lock"), bed.nonce(bed.operator.address()).await), (lock, nonce));
        assert!(!user.path("areas").exists());

        // The relayer goes on with the circles that are on chain.
        let served = organiser.serve("--stamp-wait 0s").await;
        served.try_finish(&served.walk(&[0, 1]).await).await.unwrap();
    }
}

#[tokio::test]
async fn a_stop_keeps_its_drop_from_circle_to_area_and_back_and_under_a_new_name() {
    let organiser = Organiser::with_parks(&["", UENO]).await;
    let user = &organiser.user;
    let older_lock = user.read("rally.lock");
    user.write("rally.toml", file(AT_THE_VENUE, &[YOYOGI, "radius = 70"]));
    assert_eq!(changes(user), ["update Stop 1 area", "update Stop 2 area"]);
    let text = user.run("rally plan").ok();
    assert!(text.contains("place 50 m around 35.11,139.7 → parks.geojson ("), "{text}");
    assert!(text.contains("place its present area → 70 m around 35.21,139.7"), "{text}");
    organiser.up_again();
    assert_eq!(organiser.terms(1).await.area, Some(root_of(user, "Yoyogi")));
    let circle = organiser.terms(2).await;
    assert_eq!((circle.area, circle.circle.radius().round()), (None, 70.0));

    // A stop with a new name is known by its area. One with another area too is a new stop, though every area's drop
    // has the same circle on chain.
    edit(user, "Stop 1", "Woods");
    assert_eq!(changes(user), ["update Woods name"]);
    edit(user, "Yoyogi", "Ueno");
    assert_eq!(changes(user), ["place Woods", "close Stop 1"]);

    user.write("rally.toml", file(AT_THE_VENUE, &[&format!("{YOYOGI}\ncap = 5"), "radius = 70", UENO]));
    organiser.up_again();
    assert_eq!(organiser.terms(1).await.area, Some(root_of(user, "Yoyogi")));
    user.write("rally.lock", older_lock);
    assert_eq!(changes(user), [""; 0], "the drop that the older lock lacks is found by its area");
}

#[tokio::test]
async fn an_unchanged_file_keeps_the_triangles_that_were_put_up() {
    let organiser = Organiser::with_parks(&[UENO]).await;
    let (user, ours) = (&organiser.user, root_of(&organiser.user, "Ueno"));
    // The rally becomes one that a release with other triangles for the same square has put up.
    let triangles = organiser.areas().load(ours).unwrap().unwrap().triangles().iter().rev().copied().collect();
    let theirs = Area::new(triangles).unwrap();
    organiser.areas().save(&theirs).unwrap();
    user.write("rally.lock", user.read("rally.lock").replace(&ours.to_string(), &theirs.root().to_string()));
    organiser.up_again();

    edit(user, "title = 'Walk'", "title = 'Stroll'");
    organiser.up_again();
    assert!(organiser.terms(1).await.area == Some(theirs.root()) && theirs.root() != ours);
    user.write("parks.geojson", PARKS.replace("139.776", "139.777"));
    assert_eq!(changes(user), ["update Stop 1 area"]);
}

#[tokio::test]
async fn stamps_in_areas_count_everywhere_whatever_their_presence() {
    let own = ["open", "printed", "kiosk", "guide"].map(|presence| format!("{UENO}\npresence = '{presence}'"));
    let organiser = Organiser::with_parks(&[&own[0], &own[1], &own[2], &own[3], ""]).await;
    let receiver = Receiver::start().await;
    let served = organiser.serve(&format!("--stamp-wait 0s {}", receiver.flags())).await;
    let (staff, card) = (Staff::pair(organiser.console(&served).await, &served).await, Card::random());
    let root = root_of(&organiser.user, "Ueno");
    assert_eq!(served.server.client.area(root).await.unwrap().root(), root);

    let drops: Vec<_> = (0..5).map(|stop| served.drop(stop)).collect();
    for stop in 0..5 {
        served.accept(&staff.stamp(&served, &card, stop).await).await;
    }
    served.until_counted(&card, &drops).await;
    assert_eq!(served.try_finish(&served.finish_at(&card, &drops)).await.unwrap().drops, drops);
    let events = receiver.events(6).await;
    let kinds: Vec<_> = events.iter().map(|event| event["type"].as_str().unwrap()).collect();
    assert_eq!(kinds, [&["claim.confirmed"; 5][..], &["rally.finished"]].concat());

    let summary = staff.console.summary(&served).await;
    let stops = summary["stops"].as_array().unwrap();
    assert!(stops.iter().all(|stop| stop["stamps"] == 1 && stop["lat"].as_f64().unwrap() > 35.0), "{stops:#?}");
    assert_eq!(summary["timeline"].as_array().unwrap().iter().map(|it| it[1].as_u64().unwrap()).sum::<u64>(), 5);
    let csv = staff.console.ok(&served, "console/stamps.csv", Value::Null).await;
    assert_eq!(csv.as_str().unwrap().lines().filter(|line| line.starts_with("Stop ")).count(), 5);

    // A client that knows no areas is offered none, and can still count a card's stamps there.
    let released = served.server.client.rally().await.unwrap();
    assert_eq!(Vec::from_iter(released.stops.iter().map(|stop| stop.drop.id)), drops[4..]);
    assert_eq!(Vec::from_iter(released.removed.iter().map(|drop| drop.id)), drops[..4]);
    assert!(served.info.removed.is_empty());
    assert_eq!(reqwest::get(format!("{}/v1/rally?include=most", served.server.url)).await.unwrap().status(), 400);
}

#[tokio::test]
async fn a_running_rally_follows_its_areas_and_says_when_one_is_lost() {
    let organiser = Organiser::with_parks(&[UENO, ""]).await;
    let user = &organiser.user;
    // This relayer has no ether, so only `up` can land the stamp.
    let mut served = organiser.serve_as(&Wallet::random(), "").await;
    let (console, card) = (organiser.console(&served).await, Card::random());
    let queued = served.accept(&served.stamp(&card, 0)).await;

    user.write("parks.geojson", PARKS.replace("139.776", "139.777"));
    until_said(&console, &served, "warning: An edit of the rally's files is not in use: the change to “Stop 1”").await;
    assert_eq!(organiser.up_again()["landed"], 1);
    assert_eq!(served.stage(queued).await, Stage::Confirmed);
    let root = root_of(user, "Ueno");
    until("the new area is served", async || {
        served.reread().await;
        served.info.stops[0].drop.terms.area == Some(root)
    })
    .await;
    served.server.client.area(root).await.unwrap();

    fs::remove_dir_all(user.path("areas")).unwrap();
    until_said(&console, &served, "trouble: The area's file is missing for “Stop 1”").await;
    assert_eq!(organiser.up_again()["transactions"], 0);
    assert!(organiser.areas().load(root).unwrap().is_some());
    assert!(!console.summary(&served).await["health"].to_string().contains("is missing"));
}

#[tokio::test]
async fn a_backup_carries_the_shapes_and_the_areas() {
    let organiser = Organiser::with_parks(&[UENO]).await;
    organiser.user.run("backup backup.zip").ok();
    let elsewhere = User::new();
    elsewhere.run(&format!("restore {} --keys keys", organiser.user.path("backup.zip").display())).ok();
    assert_eq!(changes(&elsewhere), [""; 0]);
    assert!(AreaFolder::inside(elsewhere.folder()).load(root_of(&elsewhere, "Ueno")).unwrap().is_some());
}

#[tokio::test]
async fn an_export_holds_the_areas_that_drops_have_and_restores_only_true_ones() {
    let organiser = Organiser::with_parks(&["", ""]).await;
    let (user, areas) = (&organiser.user, organiser.areas());
    let without_areas = user.run("ipfs export --out circles.car").ok();
    areas.save(&area()).unwrap();
    assert_eq!(user.run("ipfs export --out unplaced.car").ok(), without_areas);
    organiser.ipfs_car("unpack circles.car --output circles").ok();
    assert!(!user.read("circles/geoclaim.json").contains("areas") && !user.path("circles/areas").exists());

    organiser.put_up(AT_THE_VENUE, &[YOYOGI, ""]);
    organiser.put_up(AT_THE_VENUE, &[UENO, UENO]);
    organiser.bed.place(&Terms::for_area(area().root())).await;
    let roots = [root_of(user, "Ueno"), area().root()];
    assert_eq!(user.run("ipfs export --out walk.car --json").json()["areas"], json!(roots));

    fs::remove_file(areas.path(roots[0])).unwrap();
    fs::write(areas.path(roots[1]), "damaged").unwrap();
    let lacking = user.run("ipfs export --out lacking.car");
    assert!(lacking.code == Some(1) && lacking.stderr.contains("lacks 2 areas"), "{lacking:#?}");
    organiser.ipfs_car("unpack walk.car --output tree").ok();
    fs::write(AreaFolder::inside(&user.path("tree")).path(roots[0]), area().to_bytes()).unwrap();
    let forged = organiser.restore_tree();
    assert!(forged.code == Some(1) && forged.stderr.contains("is not the area of that name"), "{forged:#?}");
    assert!(!areas.path(roots[0]).exists() && areas.load(roots[1]).unwrap().is_some());

    let report = user.run("ipfs restore walk.car --json").json();
    assert_eq!([&report["areas"], &report["unchanged"]], [&json!([roots[0]]), &json!(1)]);
    // Without its shapes, a stop can name the restored area.
    user.write("rally.toml", file(AT_THE_VENUE, &[&*format!("area = 'areas/{}.area'", roots[0]); 2]));
    assert_eq!(changes(user), [""; 0]);
}

#[tokio::test]
async fn the_plan_warns_of_a_large_download_and_of_shapes_that_were_left_out() {
    let Organiser { user, bed: _bed } = Organiser::new().await;
    let point = |n| format!("s{n},{:.3},{:.3}\n", 35.0 + f64::from(n / 50) / 100.0, 139.0 + f64::from(n % 50) / 100.0);
    user.write("shops.csv", format!("name,lat,lon\n{}", (0..1500).map(point).collect::<String>()));
    user.write("mixed.wkt", "POLYGON ((139 35, 139.1 35, 139.1 35.1, 139 35))\nPOINT (139.5 35.5)");
    user.write("rally.toml", file(AT_THE_VENUE, &["area = 'shops.csv'\nradius = 100", "area = 'mixed.wkt'"]));
    let warnings = user.run("rally plan --json").json()["warnings"].to_string();
    assert!(warnings.contains("MB of areas, of which “Stop 1” is the largest"), "{warnings}");
    assert!(warnings.contains("“Stop 2” (mixed.wkt): Left out the points"), "{warnings}");
}
