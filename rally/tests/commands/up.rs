//! `rally init`, `plan` and `up`.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use geoclaim_client::{DropId, Presence};
use geoclaim_testbed::faults::until;
use geoclaim_testbed::{Testbed, anvil, keys_dir};
use serde_json::{Value, json};

use super::{AT_THE_VENUE, Organiser, file};
use crate::relaying::server::{Server, operator_of};
use crate::user::{Operator, Ran, User};

const SPREADSHEET: &str = "Name,Position,Presence,Description,Picture,Content\r\n\
    Lighthouse,\"-22.9519,-43.2105\",open,Climb it,light.gif,clue.txt\r\n\
    Museum,\"-22.9520,-43.2125\",printed,,,\r\n\
    Market,\"-22.9530,-43.2135\",Kiosk,,,\r\n\
    The long walk along the whole of the old harbour wall,\"-22.9540,-43.2145\",guide,,,\r\n";

/// The changes of a plan, each as its action, its stop and its terms.
pub(super) fn changes(user: &User) -> Vec<String> {
    let words = |change: &Value| {
        let terms = change["terms"].as_array().into_iter().flatten();
        [&change["action"], &change["name"]]
            .into_iter()
            .chain(terms)
            .filter_map(Value::as_str)
            .collect::<Vec<_>>()
            .join(" ")
    };
    user.run("rally plan --json").json()["changes"].as_array().unwrap().iter().map(words).collect()
}

pub(super) fn edit(user: &User, old: &str, new: &str) {
    assert!(user.read("rally.toml").contains(old));
    user.write("rally.toml", user.read("rally.toml").replace(old, new));
}

fn answering(Organiser { bed, user }: &Organiser, answers: &str) -> Ran {
    let (input, mut typed) = std::io::pipe().unwrap();
    typed.write_all(answers.as_bytes()).unwrap();
    drop(typed);
    let mut command = user.command(&format!("rally up --private-key {}", bed.operator.secret()));
    Ran::from_command(command.stdin(Stdio::from(input)))
}

#[tokio::test]
async fn three_commands_take_a_spreadsheet_to_a_served_rally_on_a_public_chain() {
    let (user, anvil) = (User::new(), anvil(&["--chain-id", "100"]).await);
    let (wallet, node) = (anvil.funded_wallet().await.unwrap(), format!("--rpc-url {}", anvil.url()));
    user.write("stops.csv", SPREADSHEET);
    user.write("light.gif", super::pictures::gif(0, ""));
    user.write("clue.txt", "north");
    user.run("rally init stops.csv --visitors 2000").ok();
    user.run("rally init").fails(1, &["rally.toml exists"]);

    let plan = user.run(&format!("rally plan --json {node}")).json();
    assert!(
        plan["warnings"].to_string().contains("could stamp a guide stop") && !plan.to_string().contains("from home")
    );
    let asked = user.run_as(&wallet, &format!("rally up {node}")).fails(1, &["nothing was sent", "--yes"]);
    assert!(asked.stderr.contains("place Museum at -22.952,-43.2125 (50 m, printed)"), "{asked:#?}");
    assert!(asked.stderr.contains(&format!("On chain 100, paid for by {}", wallet.address())));
    assert!(asked.stderr.contains("seal the content of Lighthouse (clue.txt)"));
    user.run(&format!("rally plan {node} --password-file clue.txt")).fails(1, &["clue.txt opens your key"]);
    assert_eq!(fs::read_dir(user.folder()).unwrap().count(), 4, "a plan writes nothing");

    let up = user.run_as(&wallet, &format!("rally up --yes --json {node}")).json();
    assert_eq!((&up["stops"][2], &up["transactions"]), (&json!({ "name": "Market", "drop": 3 }), &json!(7)));
    let [quoted, paid] = [&plan["gas"]["setup"], &up["gas"]].map(|gas| gas.as_f64().unwrap());
    assert!((quoted / paid - 1.0).abs() < 0.05, "{quoted} for {paid}");
    let backups = ["rally.lock", "rally.secret", "geoclaim.toml", "keys", "geoclaim.secret", "content", "geoclaim.db"];
    assert_eq!(up["back_up"], json!(backups));
    let mode = std::os::unix::fs::PermissionsExt::mode(&user.path("rally.secret").metadata().unwrap().permissions());
    assert_eq!(mode & 0o077, 0);
    assert_eq!(user.run_as(&wallet, "rally up --json").json()["transactions"], 0);

    let server = Server::start(&user, &wallet, "").await;
    let rally = server.client.rally().await.unwrap();
    let authorities: Vec<_> = (rally.stops.iter())
        .filter_map(|stop| match stop.drop.terms.presence {
            Presence::Ticket { issuer: key } | Presence::Attested { attestor: key, .. } => Some(key),
            Presence::Open => None,
        })
        .collect();
    assert!(authorities.len() == 3 && authorities[1] != authorities[2] && !authorities.contains(&wallet.address()));
    let picture = reqwest::get(format!("{}/{}", server.url, rally.stops[0].picture.as_ref().unwrap())).await.unwrap();
    assert_eq!(
        (&*rally.stops[0].description, picture.headers()["content-type"].to_str().unwrap()),
        ("Climb it", "image/gif")
    );
    let code = user.read("console.link").trim().split_once("#pair=").unwrap().1.to_owned();
    assert!(!user.read("serve.log").contains(&code));
}

#[tokio::test]
async fn after_an_edit_only_the_difference_is_sent() {
    let organiser = Organiser::up(AT_THE_VENUE, &["content = 'clue.txt'", "", "presence = 'guide'", "cap = 9"]).await;
    let Organiser { bed, user } = &organiser;
    let sent = async || {
        let before = bed.nonce(bed.operator.address()).await;
        user.run_as(&bed.operator, "rally up --yes").ok();
        assert_eq!(changes(user), [""; 0]);
        bed.nonce(bed.operator.address()).await - before
    };
    edit(user, "cap = 9", "cap = 9\ndescription = 'Not on chain'");
    assert_eq!(sent().await, 0);

    edit(user, "name = 'Stop 1'", "name = 'First'\nradius = 80");
    edit(user, "35.21", "35.22");
    edit(user, "cap = 9", "cap = 10\n[[stop]]\nname = 'New'\nat = '1,2'");
    assert_eq!(changes(user), ["place New", "update First name radius", "update Stop 2 position", "update Stop 4 cap"]);
    let sealed = bed.registry.get_drop(DropId(1)).await.unwrap().terms.content_digest;
    assert_eq!((sent().await, bed.registry.drop_count().await.unwrap()), (4, 5));
    assert!(sealed.is_some() && bed.registry.get_drop(DropId(1)).await.unwrap().terms.content_digest == sealed);

    user.write("clue.txt", "south");
    edit(user, "'Walk'", "'Run'");
    assert_eq!(changes(user), ["describe_badge", "update First content"]);
    assert_eq!(sent().await, 2);

    user.write("rally.toml", user.read("rally.toml") + "[[stop]]\nname = 'Newer'\nat = '3,4'");
    assert!(user.run("doctor").stdout.contains("\"Newer\" is not on chain"));
    user.run_as(&bed.anvil.funded_wallet().await.unwrap(), "rally up --yes").fails(1, &["use its key"]);
}

#[tokio::test]
async fn no_stop_is_closed_without_asking_and_no_other_drop_at_all() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", ""]).await;
    let Organiser { bed, user } = &organiser;
    let plain = bed.place(&geoclaim_testbed::terms()).await;
    let closed =
        async || bed.registry.get_drops(DropId(1), 9).await.unwrap().iter().map(|drop| drop.closed).collect::<Vec<_>>();
    let stamp = organiser.serve("").await.stamp(&geoclaim_client::Card::random(), 1);

    user.write("rally.toml", file(AT_THE_VENUE, &["radius = 60"]));
    assert!(user.run_as(&bed.operator, "rally up --yes").stderr.contains("left 1 stop open"));
    assert!(answering(&organiser, "n\n").ok().starts_with("Sent nothing"));
    assert_eq!((closed().await, plain), (vec![false; 3], DropId(3)));
    assert_eq!(organiser.serve("").await.post_from("", &stamp).await.unwrap(), "not_sponsored");

    answering(&organiser, "y\n").ok();
    assert_eq!(closed().await, [false, true, false]);
    user.write("rally.toml", file(AT_THE_VENUE, &["radius = 60", ""]));
    assert_eq!(user.run_as(&bed.operator, "rally up --yes --json").json()["stops"][1]["drop"], 4);
}

#[tokio::test]
async fn a_run_that_is_killed_at_each_transaction_sends_each_once() {
    let (user, anvil) = (User::new(), anvil(&[]).await);
    let operator = Operator { wallet: anvil.funded_wallet().await.unwrap(), user, anvil };
    let Operator { user, anvil, wallet } = &operator;
    let settings = format!("{AT_THE_VENUE}\nkeys = '{}'", keys_dir().display());
    user.write("clue.txt", "north");
    user.write("rally.toml", file(&settings, &["content = 'clue.txt'", "presence = 'kiosk'", "content = 'clue.txt'"]));
    anvil.request("evm_setAutomine", json!([false])).await.unwrap();
    let count = async |block: &str| {
        let count = anvil.request("eth_getTransactionCount", json!([wallet.address(), block])).await.unwrap();
        u64::from_str_radix(&count.as_str().unwrap()[2..], 16).unwrap()
    };
    // Three verifiers, the registry, the badge, the drops, and then two seals together.
    for sent in [1, 2, 3, 4, 5, 6, 8] {
        let mut run = operator.start("up", &format!("rally up --yes --rpc-url {}", anvil.url()));
        until("the next transaction is pooled", async || {
            assert!(!run.has_ended(), "{}", run.stderr());
            count("pending").await == sent
        })
        .await;
        drop(run);
        anvil.request("evm_mine", json!([])).await.unwrap();
    }
    let last = operator.run("rally up --json").json();
    assert_eq!((&last["transactions"], &last["stops"][2]["drop"], count("pending").await), (&json!(0), &json!(3), 8));
    assert_eq!((changes(user).len(), user.journals().len()), (0, 0));
}

#[tokio::test]
async fn a_lost_lock_or_secret_is_named_and_new_keys_replace_the_old() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", "presence = 'printed'", "presence = 'guide'"]).await;
    let Organiser { bed, user } = &organiser;
    let console = organiser.console(&organiser.serve("").await).await;
    for (name, words) in [("rally.lock", "placed again"), ("rally.secret", "--new-keys")] {
        fs::rename(user.path(name), user.path("away")).unwrap();
        user.run_as(&bed.operator, "rally up --yes").fails(1, &[name, words]);
        fs::rename(user.path("away"), user.path(name)).unwrap();
    }
    let old = user.read("rally.secret");
    bed.automine(false).await;
    let mut command = user.command(&format!("rally up --yes --new-keys --private-key {}", bed.operator.secret()));
    let mut interrupted = command.stderr(Stdio::null()).spawn().unwrap();
    until("the new minter is pooled", async || bed.pooled().await == 1).await;
    interrupted.kill().and_then(|()| interrupted.wait()).unwrap();
    bed.mine(1).await;
    bed.automine(true).await;
    assert_eq!(user.run_as(&bed.operator, "rally up --yes --new-keys --json").json()["transactions"], 2);
    assert!(user.read("rally.1.secret") == old && user.read("rally.secret") != old && changes(user).is_empty());
    assert_eq!(console.ask(&organiser.serve("").await, "console", Value::Null).await.0, 401);
}

#[tokio::test]
async fn a_thousand_stops_go_up_within_their_quote_and_are_served() {
    let bed = Testbed::start().await;
    let user = operator_of(&bed);
    let row = |number: u32| format!("Stop {number},35.{number:04}1,139.7,{}\n", ["open", "kiosk"][number as usize % 2]);
    user.write("stops.csv", "name,lat,lon,presence\n".to_owned() + &(0..1000).map(row).collect::<String>());
    user.run("rally init stops.csv").ok();
    let quoted = user.run("rally plan --json").json()["gas"]["setup"].as_f64().unwrap();
    let paid = user.run_as(&bed.operator, "rally up --yes --json").json()["gas"].as_f64().unwrap();
    assert!((quoted / paid - 1.0).abs() < 0.15, "{quoted} for {paid}");
    let organiser = Organiser { bed, user };
    let served = organiser.serve("").await;
    let summary = organiser.console(&served).await.summary(&served).await;
    // A hundred cards on one network open at once: each reads the rally, and asks for its stamps.
    let asked: Vec<_> =
        (1..=500).map(|drop| json!({ "drop": drop, "claimant": geoclaim_client::Address::ZERO })).collect();
    let open_card = async |_| {
        let request = reqwest::Client::new().get(format!("{}/v1/rally", served.server.url));
        let answer = request.header("accept-encoding", "br, gzip;q=0.9").send().await.unwrap();
        assert!(answer.status() == 200 && answer.headers()["content-encoding"] == "gzip");
        assert!(
            served.post("rally/stamps", &asked).await.is_array()
                && served.post("rally/stamps", &asked).await.is_array()
        );
    };
    futures::future::join_all((0..100).map(open_card)).await;
    assert_eq!((served.info.stops.len(), summary["stops"].as_array().unwrap().len()), (1000, 1000));
    assert!(summary["health"].to_string().contains("and 497 other stops"));
}

#[tokio::test]
async fn the_plan_names_a_stop_that_has_closed_and_says_if_nobody_can_finish() {
    let organiser = Organiser::new().await;
    organiser.user.write("stops.csv", "name,lat,lon,closes\nMill,1.5,2.5,2020-01-01T00:00:00Z\nPier,1.6,2.5,\n");
    for (finish, can_finish) in [("", false), ("finish = 1", true)] {
        organiser.user.write("rally.toml", file(&format!("visitors = 9\nplaces = 'stops.csv'\n{finish}"), &[]));
        let warnings = organiser.user.run("rally plan --json").json()["warnings"].to_string();
        assert!(
            warnings.contains("passed at “Mill”,") && warnings.contains("cannot finish") != can_finish,
            "{warnings}"
        );
    }
}

#[tokio::test]
async fn the_plan_shows_every_term_of_every_new_stop_and_what_an_edit_changes() {
    let organiser = Organiser::new().await;
    let user = &organiser.user;
    let settings = "visitors = 9\ntimezone = 'Europe/Lisbon'\nopens = 2091-06-02T09:30:00\ncloses = '2091-06-02 24:00'";
    user.write("rally.toml", file(settings, &["cap = 7\nradius = 12.5\npresence = 'kiosk'"; 45]));
    let plan = user.run("rally plan").ok();
    let placed = "place Stop 45 at 35.451,139.7 (12.5 m, kiosk), cap 7, opens Sat 2091-06-02 09:30 +01:00 \
                  (Europe/Lisbon), closes Sun 2091-06-03 00:00 +01:00 (Europe/Lisbon)";
    assert!(plan.contains(placed) && plan.contains("deploy the badge “Walk”"), "{plan}");
    let stop = user.run("rally plan --json").json()["stops"][0].take();
    assert_eq!(stop["closes_at"].as_u64().unwrap() - stop["opens_at"].as_u64().unwrap(), 14 * 3600 + 1800);

    organiser.put_up(settings, &["cap = 7"]);
    edit(user, "24:00", "17:00");
    edit(user, "cap = 7", "radius = 80\npresence = 'printed'\ncontent = 'clue.txt'");
    let plan = user.run("rally plan").ok();
    let updated = "(drop 1): radius 50 m → 80 m; presence open → printed; cap 7 → none; closes Sun 2091-06-03 00:00 \
                   +01:00 (Europe/Lisbon) → Sat 2091-06-02 17:00 +01:00 (Europe/Lisbon); content → clue.txt";
    assert!(plan.contains(updated), "{plan}");
}
