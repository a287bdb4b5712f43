//! Real runs against Anvil.

use geoclaim_client::{B256, Domain, DropId, Registry, U256, Wallet};
use serde_json::{Value, json};

use super::{assert_each_place_has_one_drop, column, places};
use crate::user::Operator;

const IMPORT: &str = "drop import places.csv --radius 50";

pub(super) fn quantity(value: &Value) -> u64 {
    u64::from_str_radix(&value.as_str().unwrap()[2..], 16).unwrap()
}

/// The gas of each of the import's transactions, which it names on stderr.
pub(super) async fn gas_used(operator: &Operator, stderr: &str) -> Vec<u64> {
    let mut used = Vec::new();
    for (_, tx) in stderr.lines().filter_map(|line| line.split_once("after transaction ")) {
        used.push(quantity(
            &operator.anvil.request("eth_getTransactionReceipt", json!([tx])).await.unwrap()["gasUsed"],
        ));
    }
    used
}

#[tokio::test]
async fn transactions_are_filled_at_the_quoted_cost_and_a_second_run_creates_nothing() {
    let operator = Operator::new().await;
    let long_names: String = (0..40).map(|row| format!("{},5,6\n", "n".repeat(256 - 6 * row))).collect();
    operator.user.write("places.csv", places(150) + &long_names);
    let ran = operator.run(&format!("{IMPORT} --json"));
    let used = gas_used(&operator, &ran.stderr).await;
    let (_, full) = used.split_last().unwrap();
    assert!(!full.is_empty() && full.iter().all(|gas| (15_000_000..=1 << 24).contains(gas)), "{used:?}");
    let quote = ran.stderr.split("costs about ").nth(1).unwrap().split_once(" gas: ").unwrap();
    let ratio = quote.0.replace(',', "").parse::<f64>().unwrap() / used.iter().sum::<u64>() as f64;
    assert!((0.97..1.03).contains(&ratio) && quote.1.contains(" ETH"), "{ratio}: {}", ran.stderr);

    let first = ran.json();
    assert_eq!(column(&first, "drop"), (1..=190).map(Value::from).collect::<Vec<_>>());
    assert_eq!(column(&first, "created"), vec![json!(true); 190]);
    let second = operator.run(&format!("{IMPORT} --json")).json();
    assert_eq!(
        (column(&second, "drop"), column(&second, "created")),
        (column(&first, "drop"), vec![json!(false); 190])
    );
    assert_each_place_has_one_drop(&operator);
}

#[tokio::test]
async fn transactions_fit_in_small_blocks() {
    let operator = Operator::new().await;
    operator.anvil.request("evm_setBlockGasLimit", json!(["0x1e8480"])).await.unwrap();
    operator.anvil.advance_time(1).await.unwrap();
    operator.user.write("places.csv", places(25));
    let ran = operator.run(IMPORT);
    let used = gas_used(&operator, &ran.stderr).await;
    assert!(used.len() > 1 && used[0] > 1_400_000 && used.iter().all(|&gas| gas < 2_000_000), "{used:?} {ran:?}");
    assert_each_place_has_one_drop(&operator);
}

#[tokio::test]
async fn nothing_is_sent_unless_all_of_it_can_be() {
    let operator = Operator::new().await;
    let poor = Wallet::random();
    // Enough for the first transaction at its fee cap, but not for all.
    let price = operator.anvil.chain().gas_price().await.unwrap();
    operator.anvil.set_balance(poor.address(), U256::from(price * 50_000_000)).await.unwrap();
    operator.user.write("places.csv", places(1000));
    operator.user.run_as(&poor, IMPORT).fails(1, &["too few funds", &poor.address().to_string()]);
    operator.user.write("places.csv", places(200) + "Last,95,1\n");
    operator.run(IMPORT).fails(1, &["row 202"]);
    operator.user.write("places.csv", "lat,lon,closes\n1,2,\n3,4,2020-01-01T00:00Z\n");
    operator.run(IMPORT).fails(1, &["row 3", "already passed"]);
    assert_eq!(operator.user.run("drop list --json").json(), json!([]));
}

#[tokio::test]
async fn a_drop_that_has_since_changed_is_not_made_again() {
    let operator = Operator::new().await;
    let rows = "name,lat,lon\nA,1,2\nA,1,2\nB,3,4\nC,5,6\nD,7,8\n";
    operator.user.write("places.csv", rows);
    operator.run(IMPORT).ok();
    for change in ["update 1 --cap 3", "close 2", "update 3 --name Bee", "update 4 --target 9,9 --radius 70", "close 4"]
    {
        operator.run(&format!("drop {change}")).ok();
    }
    // What sealing does to a drop.
    let settings: toml::Table = operator.user.read("geoclaim.toml").parse().unwrap();
    let domain = Domain { chain_id: 31_337, registry: settings["registry"].as_str().unwrap().parse().unwrap() };
    let registry = Registry::connect(operator.anvil.chain().clone(), domain).await.unwrap();
    let mut sealed = registry.get_drop(DropId(5)).await.unwrap().terms;
    sealed.content_digest = Some(B256::repeat_byte(1));
    registry.update_drop(&operator.wallet, DropId(5), &sealed).await.unwrap();

    operator.user.write("places.csv", format!("{rows}A,1,2\n"));
    let ran = operator.run(&format!("{IMPORT} --json"));
    assert!(ran.stderr.lines().all(|line| !line.contains("warning") || line.contains("multiple of 1°")), "{ran:?}");
    let again = ran.json();
    assert_eq!(column(&again, "drop"), [1, 2, 3, 4, 5, 6]);
    assert_eq!(column(&again, "created"), [false, false, false, false, false, true]);
    assert_eq!((&again[0]["cap"], &again[2]["name"], &again[3]["radius"]), (&json!(3), &json!("Bee"), &json!(70.0)));
}

#[tokio::test]
async fn other_terms_make_another_drop_only_when_asked_and_other_creators_do_not_count() {
    let operator = Operator::new().await;
    operator.user.write("places.csv", places(2));
    operator.run(&format!("{IMPORT} --closes +2h")).ok();
    let ran = operator.run(&format!("{IMPORT} --closes +3h"));
    assert!(ran.stderr.contains("left 2 places") && ran.stderr.contains("--add-differing"), "{ran:?}");
    assert_eq!(ran.ok(), "Created no drops. 2 places already had a drop.\n");
    for created in [true, false] {
        let added = operator.run(&format!("{IMPORT} --cap 9 --add-differing --json")).json();
        assert!(column(&added, "drop") == [3, 4] && column(&added, "created") == [created; 2], "{added}");
    }
    let other = operator.anvil.funded_wallet().await.unwrap();
    assert_eq!(column(&operator.user.run_as(&other, &format!("{IMPORT} --json")).json(), "drop"), [5, 6]);
}

#[tokio::test]
async fn an_export_gives_another_creator_the_same_drops() {
    let operator = Operator::new().await;
    let issuer = operator.wallet.address();
    operator.user.write("places.csv", "name,lat,lon,radius,cap,opens\n=Gate,1,2,12.5,7,2027-04-25T18:00Z\n");
    operator.run(&format!("drop import places.csv --earth paper --issuer {issuer} --issued-epochs")).ok();
    operator.place("-33.8568,151.2153", "--epoch-length 5m");
    operator.user.write("drops.geojson", operator.user.run("drop list --geojson").ok());
    assert_eq!(column(&operator.run("drop import drops.geojson --json").json(), "created"), [false; 2]);

    let other = operator.anvil.funded_wallet().await.unwrap();
    operator.user.run_as(&other, "drop import drops.geojson").ok();
    let mut drops = operator.user.run("drop list --json").json().as_array().unwrap().clone();
    assert_eq!(
        (&drops[0]["earth"], &drops[0]["presence"], &drops[0]["cap"]),
        (&json!("paper"), &json!("ticket"), &json!(7))
    );
    for drop in &mut drops {
        (drop["drop"], drop["creator"]) = (Value::Null, Value::Null);
    }
    assert_eq!(drops[..2], drops[2..]);
}
