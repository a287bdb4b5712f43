//! Cards walk a rally with every kind of stop, through outages, edits and restores in a seeded order.
//!
//! `GEOCLAIM_RALLY_CHAOS=CARDS,FAULTS,SEED` sets the size of the run.

use std::collections::{BTreeMap, HashSet};

use geoclaim_client::api::{FinishStatus, Stage};
use geoclaim_client::{B256, Card, Claim, DropId, Finish, U256, Wallet, utc};
use geoclaim_testbed::faults::{Fault, Postgres, Proxy, eventually, until};
use rand::rngs::StdRng;
use rand::seq::{IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use serde_json::json;

use super::health::until_said;
use super::visiting::Staff;
use super::{Device, Organiser, Served, file};

const FAULTS: [&str; 9] =
    ["kill", "reorg", "node outage", "empty wallet", "closing time", "long outage", "edit", "removal", "restore"];
/// One more stop comes after these, and is replaced by each removal.
const STOPS: [&str; 5] = ["cap = 100000", "", "presence = 'kiosk'", "presence = 'guide'", "presence = 'printed'"];
const STAMPS_A_CARD: usize = 3;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn chaos_on_sqlite() {
    run(None).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn chaos_on_postgres() {
    run(Some(Postgres::start())).await;
}

struct Visitor {
    card: Card,
    /// The stamps that the relayer accepted.
    stamps: Vec<Claim>,
    /// The card that was merged into this one, whose phone goes on by itself.
    joined: Option<Card>,
    /// The first answer to its finish.
    finished: Option<FinishStatus>,
}

impl Visitor {
    fn drops(&self) -> Vec<DropId> {
        self.stamps.iter().map(|stamp| stamp.proofs[0].drop).collect()
    }

    fn finish(&self, served: &Served) -> Finish {
        let mut finish = served.finish_at(&self.card, &self.drops());
        finish.joined.extend(self.joined.iter().map(|card| served.finish_at(card, &[]).secret));
        finish
    }

    async fn send_forgotten(&self, served: &Served) {
        for (stamp, found) in self.stamps.iter().zip(served.look_up(&self.card, &self.drops()).await) {
            if found.is_null() {
                assert_eq!(
                    served.post_from("", stamp).await,
                    None,
                    "an accepted stamp was lost: {:?}",
                    stamp.proofs[0].drop
                );
            }
        }
    }

    /// Opens the card: it sends what the relayer has forgotten, waits for its stamps, and finishes.
    async fn open_card(&mut self, served: &Served) {
        self.send_forgotten(served).await;
        served.until_counted(&self.card, &self.drops()).await;
        let finish = self.finish(served);
        let status = eventually("the card has finished", async || match served.try_finish(&finish).await {
            Err(code) if code == "no_confirmed_claim" => None,
            status => Some(status.unwrap()),
        })
        .await;
        let first = self.finished.get_or_insert(status.clone());
        assert_eq!((&first.code, first.token), (&status.code, status.token));
    }
}

struct World {
    organiser: Organiser,
    wallet: Wallet,
    proxy: Proxy,
    postgres: Option<Postgres>,
    /// What the rally's file says now.
    visitors: usize,
    radius: u32,
    removals: u32,
    closes: Option<u64>,
}

impl World {
    fn database(&self) -> String {
        self.postgres.as_ref().map_or("geoclaim.db".into(), Postgres::url)
    }

    async fn serve(&self) -> Served {
        let flags = format!("--stamp-wait 1s --rpc-url {} --database {}", self.proxy.url(), self.database());
        self.organiser.serve_as(&self.wallet, &format!("{flags} --rate-limit 100000")).await
    }

    async fn staff(&self, served: &Served) -> Staff {
        let link = self.organiser.user.run(&format!("rally login --database {}", self.database())).ok();
        Staff::pair(Device::pair(served, link.trim()).await.unwrap(), served).await
    }

    async fn put_up(&self) {
        let (Organiser { bed, user }, Self { visitors, radius, removals, .. }) = (&self.organiser, self);
        let closes = self.closes.map(|time| format!("closes = {}", utc(time))).unwrap_or_default();
        let settings =
            format!("visitors = {visitors}\nvenue_networks = ['127.0.0.1']\nfinish = 3\nradius = {radius}\n{closes}");
        user.write(
            "rally.toml",
            file(&settings, &STOPS) + &format!("[[stop]]\nname = 'Extra {removals}'\nat = '1,{removals}'"),
        );
        user.run_as(&bed.operator, &format!("rally up --yes --close --database {}", self.database())).ok();
        // A later reorg must not reach these changes.
        bed.mine(6).await;
    }

    /// Puts the rally up as it is now, and waits until the relayer serves that.
    async fn edit(&self, served: &mut Served) {
        self.put_up().await;
        until("the edit is served", async || {
            served.reread().await;
            let terms = &served.info.stops.last().unwrap().drop.terms;
            (terms.closes_at, terms.circle.radius() as u32, &terms.name)
                == (self.closes, self.radius, &format!("Extra {}", self.removals))
        })
        .await;
    }

    async fn set_funds(&self, ether: u128) {
        self.organiser.bed.anvil.set_balance(self.wallet.address(), U256::from(ether * 10u128.pow(18))).await.unwrap();
    }

    /// Moves the chain's clock on, and ends any outage.
    async fn recover_after(&self, hours: u64, served: &mut Served) {
        self.organiser.bed.anvil.advance_time(hours * 3600).await.unwrap();
        self.organiser.bed.mine(1).await;
        self.set_funds(1000).await;
        // A later reorg must not take the funds away again.
        self.organiser.bed.mine(6).await;
        self.proxy.heal();
        served.follow_clock(&self.organiser).await;
    }
}

async fn run(postgres: Option<Postgres>) {
    let size = std::env::var("GEOCLAIM_RALLY_CHAOS").unwrap_or("36,9,1".into());
    let [cards, faults, seed] = size.split(',').map(|it| it.parse().unwrap()).collect::<Vec<usize>>()[..] else {
        panic!("GEOCLAIM_RALLY_CHAOS is CARDS,FAULTS,SEED")
    };
    let (organiser, rng) = (Organiser::new().await, &mut StdRng::seed_from_u64(seed as u64));
    let (proxy, wallet) = (Proxy::start(organiser.bed.anvil.url()).await, Wallet::random());
    let mut world =
        World { organiser, wallet, proxy, postgres, visitors: 10 * cards, radius: 50, removals: 0, closes: None };
    world.set_funds(1000).await;
    world.put_up().await;
    let mut served = world.serve().await;
    let mut staff = world.staff(&served).await;
    let (mut visitors, mut kinds, mut counts) = (Vec::<Visitor>::new(), FAULTS, BTreeMap::<&str, usize>::new());
    let (mut waiting, mut forgotten) = (0, 0..0);

    for round in 0..faults {
        // Each kind comes once before any comes again.
        if round % kinds.len() == 0 {
            kinds.shuffle(rng);
        }
        let kind = kinds[round % kinds.len()];
        *counts.entry(kind).or_default() += 1;
        println!("From card {}: {kind}", visitors.len());
        match (kind, &world.postgres) {
            ("restore", Some(postgres)) => postgres.dump(&world.organiser.user.path("dump.sql")),
            ("restore", None) => drop(world.organiser.user.run(&format!("backup {round}.zip")).ok()),
            _ => {}
        }
        // The cards of the last round finish, so a restore forgets their finishes.
        let earlier = waiting;
        for visitor in &mut visitors[earlier..] {
            visitor.open_card(&served).await;
        }
        waiting = visitors.len();

        if kind == "closing time" {
            world.closes = Some(world.organiser.bed.now().await + 900);
            world.edit(&mut served).await;
        }
        served.reread().await;
        match kind {
            "node outage" | "closing time" => world.proxy.set(|_, _| Fault::Http(503)),
            "empty wallet" | "long outage" => world.set_funds(0).await,
            _ => {}
        }
        for _ in visitors.len()..cards * (round + 1) / faults {
            let (card, mut stamps) = (Card::random(), Vec::new());
            // A stamp at a stop with a cap counts only on chain, which it cannot reach after more than two days.
            for stop in (usize::from(kind == "long outage")..=STOPS.len()).choose_multiple(rng, STAMPS_A_CARD) {
                stamps.push(staff.stamp(&served, &card, stop).await);
                served.accept(stamps.last().unwrap()).await;
            }
            let joined = visitors[waiting..].last().filter(|_| rng.gen_ratio(1, 4)).map(|other| other.card.clone());
            visitors.push(Visitor { card, stamps, joined, finished: None });
        }

        match kind {
            "kill" | "node outage" => {
                drop(served);
                served = world.serve().await;
                world.recover_after(if kind == "kill" { 0 } else { 25 }, &mut served).await;
            }
            "reorg" => {
                let last = visitors.last().unwrap();
                served.until_counted(&last.card, &last.drops()).await;
                let bed = &world.organiser.bed;
                let landed = bed.claims_on_chain().await.len();
                bed.reorg(rng.gen_range(1..=6)).await;
                served.server.catch_up();
                until("the stamps are on chain again", async || {
                    // Only the cards still have the stamps that the last restore forgot.
                    for visitor in &visitors[forgotten.clone()] {
                        visitor.send_forgotten(&served).await;
                    }
                    bed.claims_on_chain().await.len() >= landed
                })
                .await;
            }
            "empty wallet" | "closing time" => world.recover_after(25, &mut served).await,
            "long outage" => world.recover_after(100, &mut served).await,
            "edit" => world.radius += 1,
            "removal" => world.removals += 1,
            _ => {
                drop(served);
                match &world.postgres {
                    Some(postgres) => postgres.restore(&world.organiser.user.path("dump.sql")),
                    None => drop(world.organiser.user.run(&format!("restore {round}.zip")).ok()),
                }
                served = world.serve().await;
                staff = world.staff(&served).await;
                until_said(&staff.console, &served, "warning: The database was restored").await;
                for visitor in &mut visitors[earlier..] {
                    visitor.open_card(&served).await;
                }
                forgotten = waiting..visitors.len();
            }
        }
        if matches!(kind, "edit" | "removal") || world.closes.take().is_some() {
            world.edit(&mut served).await;
        }
    }
    for visitor in &mut visitors[waiting..] {
        visitor.open_card(&served).await;
    }
    check(&world, &served, &staff, &mut visitors, &mut counts).await;
    println!("{}: {counts:?}", if world.postgres.is_some() { "PostgreSQL" } else { "SQLite" });
}

/// Every accepted stamp counts, and each card has the one prize and the one badge that it was first given.
async fn check(
    world: &World,
    served: &Served,
    staff: &Staff,
    visitors: &mut [Visitor],
    counts: &mut BTreeMap<&str, usize>,
) {
    let (desk, mut tokens) = (staff.console.add(served, "desk", None).await, HashSet::new());
    let mut codes: Vec<String> = Vec::new();
    for visitor in visitors.iter_mut() {
        let stamps = served.until_counted(&visitor.card, &visitor.drops()).await;
        *counts.entry("stamps").or_default() += stamps.len();
        *counts.entry("stamps off chain").or_default() += stamps.iter().filter(|it| it["off_chain"] == true).count();
        visitor.open_card(served).await;
        let finish = visitor.finish(served);
        until("the badge is minted", async || served.try_finish(&finish).await.unwrap().badge == Stage::Confirmed)
            .await;

        let FinishStatus { code, token, .. } = visitor.finished.clone().unwrap();
        assert_eq!(visitor.joined.is_some(), codes.last() == Some(&code), "merged cards, and no others, share a code");
        let attempt = B256::from(rand::random::<[u8; 32]>());
        let verdict = desk.ok(served, "desk/redeem", json!({ "code": code, "attempt": attempt })).await;
        assert_eq!(verdict["valid"], tokens.insert(token));
        codes.push(code);
    }
    let topic = alloy::primitives::keccak256("Transfer(address,address,uint256)");
    let filter = json!([{ "address": served.info.badge.address, "fromBlock": "0x0", "topics": [topic] }]);
    let minted = world.organiser.bed.anvil.request("eth_getLogs", filter).await.unwrap();
    assert_eq!(minted.as_array().unwrap().len(), tokens.len());
    assert_eq!(world.organiser.bed.claims_on_chain().await.len(), counts["stamps"] - counts["stamps off chain"]);
    assert_eq!(counts["stamps"], visitors.len() * STAMPS_A_CARD);
    counts.extend([("cards", visitors.len()), ("prizes and badges", tokens.len())]);
}
