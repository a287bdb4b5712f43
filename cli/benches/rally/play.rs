//! Putting a rally up, and playing a day's stamps and finishes through its relayer.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use alloy::sol_types::SolCall;
use geoclaim_client::api::{RallyInfo, RelayerClient, Stage};
use geoclaim_client::contracts::IDropRegistry::claimBatchCall;
use geoclaim_client::{B256, Bytes, Card, Claim};
use geoclaim_testbed::{Testbed, keys};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until};

use crate::day::{HOURS, Map, STOPS, Stamp, WAIT_SECONDS};
use crate::server::{Server, command, report};

/// About what the relayer's rounds add to a wait. It would be a second of the day, but the clock is sped up.
const ROUND: Duration = Duration::from_millis(170);
const DEADLINE: Duration = Duration::from_secs(600);

pub(crate) struct Venue {
    pub(crate) bed: Testbed,
    pub(crate) folder: TempDir,
    plan: Value,
    setup_gas: u64,
}

/// What the chain shows afterwards.
pub(crate) struct Played {
    /// In the chain's order.
    pub(crate) stamps: Vec<Stamp>,
    pub(crate) stamp_gas: u64,
    /// Of all the relayer's transactions.
    gas: u64,
}

pub(crate) fn write_file(map: &Map, visitors: usize, folder: &Path) {
    let mut text = format!(
        "version = 1\ntitle = 'Walk'\nvisitors = {visitors}\nhours = {HOURS}\nvenue_networks = ['127.0.0.1']\n"
    );
    for (number, stop) in map.stops.iter().enumerate() {
        text += &format!("[[stop]]\nname = 'Stop {number}'\nat = '{:.6},{:.6}'\n", stop.lat(), stop.lon());
    }
    fs::write(folder.join("rally.toml"), text).unwrap();
}

/// A real proof for each card at its stop, made on all cores.
pub(crate) fn prove(rally: &RallyInfo, stamps: &[(&Card, usize)]) -> Vec<Claim> {
    eprintln!("making {} proofs", stamps.len());
    let one = |&(card, stop): &(&Card, usize)| {
        let drop = &rally.stops[stop].drop;
        let request = card.request(rally.domain, drop, drop.terms.circle.centre(), rally.now);
        request
            .prove(keys(), std::slice::from_ref(drop), rally.now)
            .unwrap()
            .signed(&card.stamp_key(rally.domain, drop.id))
    };
    let share = stamps.len().div_ceil(std::thread::available_parallelism().unwrap().get());
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            stamps.chunks(share).map(|part| scope.spawn(|| part.iter().map(one).collect::<Vec<_>>())).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

impl Venue {
    pub(crate) async fn up(map: &Map, visitors: usize) -> Self {
        let (bed, folder) = (Testbed::start_with(&["--gas-limit", "30000000"]).await, tempfile::tempdir().unwrap());
        write_file(map, visitors, folder.path());
        let [plan, up] = [&["plan"][..], &["up", "--yes"]].map(|words| {
            let output = command(&bed, folder.path()).args(["--json", "rally"]).args(words).output().unwrap();
            serde_json::from_slice::<Value>(&output.stdout).expect("the rally goes up")
        });
        Self { bed, folder, plan, setup_gas: up["gas"].as_u64().unwrap() }
    }

    /// Posts each stamp at its time, and each card's finish after its last.
    pub(crate) async fn play(&self, day: &[Stamp], speed: f64) -> Played {
        let wait = Duration::from_secs_f64(WAIT_SECONDS / speed).saturating_sub(ROUND);
        let flags = ["--stamp-wait", &format!("{}ms", wait.as_millis()), "--poll", "50ms", "--rate-limit", "100000"];
        let server = Server::start(&self.bed, self.folder.path(), &flags);
        let (client, first_block) = (RelayerClient::new(&server.url).unwrap(), self.bed.head().await + 1);
        let rally = Arc::new(client.rally().await.unwrap());
        let cards: Vec<_> = (0..day.len() / STOPS).map(|_| Card::random()).collect();
        let claims = prove(&rally, &day.iter().map(|stamp| (&cards[stamp.visitor], stamp.stop)).collect::<Vec<_>>());
        let drops: Vec<_> = rally.stops.iter().map(|stop| stop.drop.id).collect();
        let finishes: Vec<_> = cards.iter().map(|card| card.finish(rally.domain, rally.badge, None, &drops)).collect();

        eprintln!("playing {} visitors at {speed} times a day's pace", cards.len());
        let (start, mut visits) = (Instant::now(), JoinSet::new());
        for (&stamp, claim) in day.iter().zip(claims) {
            sleep_until(start + Duration::from_secs_f64(stamp.made / speed)).await;
            let (client, finish) = (client.clone(), (stamp.step == STOPS - 1).then(|| finishes[stamp.visitor].clone()));
            visits.spawn(async move {
                client.submit(&claim).await.unwrap();
                let accepted = Instant::now();
                if let Some(finish) = finish {
                    sleep(wait).await;
                    while client.finish(&finish).await.is_err() {
                        assert!(accepted.elapsed() < DEADLINE, "a card cannot finish");
                        sleep(ROUND * 3).await;
                    }
                }
                (claim.claimant, Stamp { made: (accepted - start).as_secs_f64() * speed, ..stamp })
            });
        }
        let truth: HashMap<_, _> = visits.join_all().await.into_iter().collect();
        let ended = Instant::now();
        for finish in finishes.iter().rev() {
            while client.finish(finish).await.unwrap().badge != Stage::Confirmed {
                assert!(ended.elapsed() < DEADLINE, "a badge is not minted");
                sleep(ROUND).await;
            }
        }
        println!("{} visitors: {:.0} MB resident at most", cards.len(), server.peak_megabytes().unwrap_or(f64::NAN));
        let played = self.observe(first_block, &truth).await;
        assert_eq!((played.stamps.len(), self.bed.skips_on_chain().await), (day.len(), 0));
        played
    }

    /// Reads every transaction. The observer is given each batch's time as that of its last stamp: better than a block's.
    async fn observe(&self, first_block: u64, truth: &HashMap<geoclaim_client::Address, Stamp>) -> Played {
        let (mut played, mut other_fields) = (Played { stamps: Vec::new(), stamp_gas: 0, gas: 0 }, HashSet::new());
        let mut batches = 0..;
        for block in first_block..=self.bed.head().await {
            let block =
                self.bed.anvil.request("eth_getBlockByNumber", json!([format!("{block:#x}"), true])).await.unwrap();
            for tx in block["transactions"].as_array().unwrap() {
                let (hash, input): (B256, Bytes) = serde_json::from_value(json!([tx["hash"], tx["input"]])).unwrap();
                let gas = self.bed.registry.chain().receipt(hash).await.unwrap().unwrap().gas;
                played.gas += gas;
                let Ok(claimBatchCall { requests }) = claimBatchCall::abi_decode(&input) else { continue };
                played.stamp_gas += gas;
                let landed = requests.iter().map(|claim| truth[&claim.claimant].made).fold(0.0, f64::max);
                let batch = batches.next().unwrap();
                played.stamps.extend(requests.iter().map(|claim| Stamp { batch, landed, ..truth[&claim.claimant] }));
                other_fields.extend(requests.iter().map(|claim| (claim.expiry, claim.proofs[0].epoch)));
            }
        }
        // The linker ignores these, so they must say nothing. The SDK's tests show that they are the same all day.
        assert_eq!(other_fields.len(), 1);
        played
    }
}

impl Played {
    pub(crate) fn compare_with_plan(&self, venue: &Venue) -> bool {
        let planned = |part: &str| venue.plan["gas"][part].as_u64().unwrap();
        let (setup, bill) = (venue.setup_gas, venue.setup_gas + self.gas);
        let parts = [("setup", setup), ("stamps", self.stamp_gas), ("badges", self.gas - self.stamp_gas)];
        parts.iter().for_each(|(part, paid)| println!("{part}: {} gas planned, {paid} paid", planned(part)));
        let off = 100.0 * (planned("total") as f64 / bill as f64 - 1.0);
        report(format!("the plan is {off:+.1}% from the bill of {bill} gas"), "within 15%", off.abs() <= 15.0)
    }

    /// The mean time from a batch's first stamp to its last.
    pub(crate) fn mean_span(&self) -> f64 {
        let span = |batch: &[Stamp]| batch[0].landed - batch.iter().map(|stamp| stamp.made).fold(f64::MAX, f64::min);
        let spans: Vec<_> = self.stamps.chunk_by(|one, other| one.batch == other.batch).map(span).collect();
        spans.iter().sum::<f64>() / spans.len() as f64
    }
}
