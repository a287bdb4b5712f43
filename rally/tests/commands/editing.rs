//! A rally is edited while it is served, and while stamps wait.

use geoclaim_client::api::Stage;
use geoclaim_client::{Card, DropId, Wallet, utc};
use geoclaim_testbed::faults::until;
use serde_json::{Value, json};

use super::health::until_said;
use super::up::{changes, edit};
use super::{AT_THE_VENUE, Organiser, Served, file};

const NOT_IN_USE: &str = "warning: An edit of the rally's files is not in use: ";

async fn until_stops(served: &mut Served, names: &[&str]) {
    until(&format!("the stops are {names:?}"), async || {
        served.reread().await;
        served.info.stops.iter().map(|stop| &stop.drop.terms.name).eq(names)
    })
    .await;
}

#[tokio::test]
async fn up_lands_what_is_queued_before_it_changes_or_closes_a_stop() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", "cap = 9", "", ""]).await;
    let Organiser { bed, user } = &organiser;
    // This relayer has no ether, so only `up` can land them.
    let (served, card) = (organiser.serve_as(&Wallet::random(), "").await, Card::random());
    let mut ids = Vec::new();
    for stop in 0..4 {
        ids.push(served.accept(&served.stamp(&card, stop)).await);
    }
    user.write("rally.toml", file(AT_THE_VENUE, &["radius = 60", "cap = 10", ""]));
    assert_eq!(user.run_as(&bed.operator, "rally up --yes --close --json").json()["landed"], 3);
    for (id, stage) in ids.into_iter().zip([Stage::Confirmed, Stage::Confirmed, Stage::Queued, Stage::Confirmed]) {
        assert_eq!(served.stage(id).await, stage);
    }
}

#[tokio::test]
async fn a_stamp_counts_although_its_stop_was_changed_without_the_queue() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""]).await;
    let (served, card) = (organiser.serve("--stamp-wait 0s").await, Card::random());
    let id = served.accept(&served.stamp(&card, 0)).await;
    served.until_confirmed(id).await;
    served.server.terminate().await;
    // The stamp's block goes, and the stop changes before the stamp can be sent again.
    organiser.bed.reorg(1).await;
    edit(&organiser.user, "35.11", "35.12");
    let up = organiser.user.run_as(&organiser.bed.operator, "rally up --yes --database elsewhere.db");
    assert!(up.stderr.contains("queue cannot be read") && up.code == Some(0), "{up:#?}");

    let served = organiser.serve("--stamp-wait 0s").await;
    until("the claim is refused", async || served.stage(id).await == Stage::Refused).await;
    served.try_finish(&served.finish(&card, &[0])).await.unwrap();
    until_said(&organiser.console(&served).await, &served, "warning: Kept off the chain in the last hour: 1 stamp")
        .await;
}

#[tokio::test]
async fn a_running_relayer_takes_an_edit_once_it_is_valid_and_on_chain() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", ""]).await;
    let Organiser { bed, user } = &organiser;
    let mut served = organiser.serve("--stamp-wait 0s").await;
    let console = organiser.console(&served).await;
    edit(user, "35.11,139.7'", "35.11,139.7'\ndescription = 'Climb it'");
    until("the description is served", async || {
        served.reread().await;
        served.info.stops[0].description == "Climb it"
    })
    .await;

    for (stops, cause) in [
        (&["radius = 'wide'", ""][..], "rally.toml, line"),
        (&["", "", ""], "the change to “Stop 3”"),
        (&["radius = 60", ""], "the change to “Stop 1”"),
        (&[""], "the change to “Stop 2”"),
    ] {
        user.write("rally.toml", file(AT_THE_VENUE, stops));
        until_said(&console, &served, &format!("{NOT_IN_USE}{cause}")).await;
        served.reread().await;
        assert_eq!(
            (served.info.stops.len(), served.info.finish, &*served.info.stops[0].description),
            (2, 2, "Climb it")
        );
    }

    // A relayer that starts with such an edit serves the stops that are up.
    user.write("rally.toml", file(AT_THE_VENUE, &["", "", ""]));
    drop(served);
    let mut served = organiser.serve("--stamp-wait 0s").await;
    until_said(&console, &served, &format!("{NOT_IN_USE}the change to “Stop 3”")).await;
    assert_eq!((served.info.stops.len(), served.info.finish), (2, 2));
    user.run_as(&bed.operator, "rally up --yes").ok();
    until_stops(&mut served, &["Stop 1", "Stop 2", "Stop 3"]).await;
    served.try_finish(&served.walk(&[0, 1, 2]).await).await.unwrap();
    until_said(&console, &served, "good").await;
}

#[tokio::test]
async fn stamps_at_a_removed_stop_count_show_and_are_exported() {
    let settings = format!("{AT_THE_VENUE}\nfinish = 2");
    let organiser = Organiser::up(&settings, &["", "", ""]).await;
    let mut served = organiser.serve("--stamp-wait 0s").await;
    let (finish, late) = (served.walk(&[0, 2]).await, served.stamp(&Card::random(), 2));
    organiser.user.write("rally.toml", file(&settings, &["", ""]));
    organiser.user.run_as(&organiser.bed.operator, "rally up --yes --close").ok();
    until_stops(&mut served, &["Stop 1", "Stop 2"]).await;

    assert_eq!(served.post_from("", &late).await.unwrap(), "drop_is_closed");
    assert_eq!(served.info.removed.iter().map(|drop| &*drop.terms.name).collect::<Vec<_>>(), ["Stop 3"]);
    assert_eq!(served.try_finish(&finish).await.unwrap().drops, [DropId(1), DropId(3)]);
    let console = organiser.console(&served).await;
    assert_eq!(console.summary(&served).await["removed"], json!([{ "drop": 3, "name": "Stop 3", "stamps": 1 }]));
    assert!(console.ok(&served, "console/stamps.csv", Value::Null).await.as_str().unwrap().contains("\nStop 3,3,"));
}

#[tokio::test]
async fn a_stop_keeps_its_drop_when_it_is_renamed_and_moved_or_the_lock_is_older() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", ""]).await;
    let Organiser { bed, user } = &organiser;
    edit(user, "'Stop 1'\nat = '35.11,", "'Nudged'\nat = '35.110005,");
    edit(user, "'Stop 2'\nat = '35.21,", "'Far'\nat = '36,");
    assert_eq!(changes(user), ["place Far", "update Nudged name position", "close Stop 2"]);
    let text = user.read("rally.toml");
    for (renamed, words) in
        [("Nudged = 'Far'", "still called \"Nudged\""), ("Old = 'Fra'", "no stop is called \"Fra\"")]
    {
        user.write("rally.toml", format!("{text}[renamed]\n{renamed}"));
        user.run("rally plan").fails(1, &["rally.toml, line", words]);
    }
    user.write("rally.toml", format!("{text}[renamed]\n'Stop 2' = 'Far'\n"));
    assert_eq!(changes(user), ["update Nudged name position", "update Far name position"]);

    let older = user.read("rally.lock");
    user.write("rally.toml", user.read("rally.toml") + "[[stop]]\nname = 'New'\nat = '1,2'");
    user.run_as(&bed.operator, "rally up --yes").ok();
    let newer = user.read("rally.lock");
    user.write("rally.lock", older);
    assert_eq!(user.run_as(&bed.operator, "rally up --yes --json").json()["transactions"], 0);
    assert_eq!(user.read("rally.lock"), newer);
}

#[tokio::test]
async fn a_new_closing_time_for_many_stops_goes_in_one_block() {
    let organiser = Organiser::up(AT_THE_VENUE, &[""; 40]).await;
    let Organiser { bed, user } = &organiser;
    user.write("rally.toml", file(&format!("{AT_THE_VENUE}\ncloses = {}", utc(bed.now().await + 9000)), &[""; 40]));
    bed.automine(false).await;
    let mut up = user.command(&format!("rally up --yes --private-key {}", bed.operator.secret()));
    let mut up = up.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::null()).spawn().unwrap();
    until("all forty are pooled", async || bed.pooled().await == 40).await;
    bed.mine(1).await;
    assert!(up.wait().unwrap().success() && changes(user).is_empty());
}

#[tokio::test]
async fn a_card_is_asked_for_no_code_that_the_chain_does_not_ask_for() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", "presence = 'kiosk'"]).await;
    organiser.user.write("rally.toml", file(AT_THE_VENUE, &["presence = 'printed'", "presence = 'kiosk'"]));
    let stops = organiser.serve("").await.info.stops;
    assert_eq!(stops.iter().map(|stop| stop.presence.to_string()).collect::<Vec<_>>(), ["open", "kiosk"]);
}
