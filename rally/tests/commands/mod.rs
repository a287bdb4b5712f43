//! Rallies, through the real binary. `cli/tests/it/main.rs` compiles these, since only that package builds the binary.

mod areas;
mod backups;
mod badges;
mod building_on;
mod chaos;
mod editing;
mod health;
mod ipfs;
mod merging;
mod money;
mod outages;
mod pictures;
mod restoring;
mod routes;
mod staff;
mod stamps;
mod up;
mod visiting;

use geoclaim_client::api::{RallyInfo, Stage};
use geoclaim_client::prover::{Area, Position};
use geoclaim_client::{AreaFolder, B256, Card, Claim, ClaimRequest, DropId, Finish};
use geoclaim_testbed::faults::until;
use geoclaim_testbed::{Testbed, keys};
use serde_json::{Value, json};

use crate::relaying::server::{Server, operator_of};
use crate::user::User;

/// A rally's file, with further `settings`, and with one stop for each of `stops`, which holds its own. A stop
/// is a circle unless its own settings start with `area`.
fn file(settings: &str, stops: &[&str]) -> String {
    let stop = |(number, own): (usize, &&str)| {
        let at = if own.starts_with("area") { String::new() } else { format!("at = '35.{number}1,139.7'\n") };
        format!("[[stop]]\nname = 'Stop {number}'\n{at}{own}\n")
    };
    format!("version = 1\ntitle = 'Walk'\nhours = 8\n{settings}\n{}", (1..).zip(stops).map(stop).collect::<String>())
}

/// The settings of a rally whose visitors, all on this machine, are not taken for one client.
const AT_THE_VENUE: &str = "visitors = 2000\nvenue_networks = ['127.0.0.1']";

/// A rally that is up on a testbed's chain.
struct Organiser {
    bed: Testbed,
    user: User,
}

impl Organiser {
    async fn up(settings: &str, stops: &[&str]) -> Self {
        let organiser = Self::new().await;
        organiser.put_up(settings, stops);
        organiser
    }

    /// One whose rally is yet to be put up.
    async fn new() -> Self {
        let bed = Testbed::start().await;
        let user = operator_of(&bed);
        user.write("clue.txt", "north");
        Self { bed, user }
    }

    fn put_up(&self, settings: &str, stops: &[&str]) {
        self.user.write("rally.toml", file(settings, stops));
        self.user.run_as(&self.bed.operator, "rally up --yes").ok();
    }

    /// A relayer with a key of its own.
    async fn serve(&self, flags: &str) -> Served {
        self.serve_as(&self.bed.anvil.funded_wallet().await.unwrap(), flags).await
    }

    async fn serve_as(&self, wallet: &geoclaim_client::Wallet, flags: &str) -> Served {
        let server = Server::start(&self.user, wallet, &format!("--poll 100ms {flags}")).await;
        let info = server.client.clone().with_areas_and_repeats().rally().await.unwrap();
        Served { info, server, areas: AreaFolder::inside(self.user.folder()) }
    }

    async fn until_logged(&self, words: &str) {
        until(&format!("the log says {words}"), async || self.user.read("serve.log").contains(words)).await;
    }

    /// Logs in with the link that `serve` left.
    async fn console(&self, served: &Served) -> Device {
        Device::pair(served, self.user.read("console.link").trim()).await.unwrap()
    }
}

struct Served {
    server: Server,
    info: RallyInfo,
    areas: AreaFolder,
}

impl Served {
    fn drop(&self, stop: usize) -> DropId {
        self.info.stops[stop].drop.id
    }

    fn area(&self, stop: usize) -> Option<Area> {
        self.areas.load(self.info.stops[stop].drop.terms.area?).unwrap()
    }

    /// A position that counts for the stop.
    fn position(&self, stop: usize) -> Position {
        let centre = self.info.stops[stop].drop.terms.circle.centre();
        self.area(stop).map_or(centre, |area| area.triangles()[0].corners()[0])
    }

    fn stamp(&self, card: &Card, stop: usize) -> Claim {
        self.stamp_with(card, stop, |request| request)
    }

    fn stamp_with(&self, card: &Card, stop: usize, adjust: impl FnOnce(ClaimRequest) -> ClaimRequest) -> Claim {
        let (RallyInfo { domain, now, .. }, drop) = (&self.info, self.info.stops[stop].drop.clone());
        let request = adjust(card.request(*domain, &drop, self.position(stop), *now));
        let request = self.area(stop).into_iter().fold(request, ClaimRequest::area);
        request.prove(keys(), &[drop], *now).unwrap().signed(&card.stamp_key(*domain, self.drop(stop)))
    }

    async fn accept(&self, claim: &Claim) -> B256 {
        self.server.client.submit(claim).await.unwrap().id
    }

    /// The code of the refusal, or `None` if it is accepted. A trusted proxy would pass on `client`.
    async fn post_from(&self, client: &str, claim: &Claim) -> Option<String> {
        let request = reqwest::Client::new().post(format!("{}/v1/claims", self.server.url));
        let answer: Value =
            request.header("x-forwarded-for", client).json(claim).send().await.unwrap().json().await.unwrap();
        answer["code"].as_str().map(Into::into)
    }

    async fn stage(&self, id: B256) -> Stage {
        self.server.client.status(id).await.unwrap().status
    }

    async fn until_confirmed(&self, id: B256) {
        until("the stamp is confirmed", async || self.stage(id).await == Stage::Confirmed).await;
    }

    /// A new card's finish, once its stamps at these open stops are confirmed.
    async fn walk(&self, stops: &[usize]) -> Finish {
        let card = Card::random();
        let ids =
            futures::future::join_all(stops.iter().map(async |&stop| self.accept(&self.stamp(&card, stop)).await));
        for id in ids.await {
            self.until_confirmed(id).await;
        }
        self.finish(&card, stops)
    }

    fn finish(&self, card: &Card, stops: &[usize]) -> Finish {
        let drops: Vec<_> = stops.iter().map(|&stop| self.drop(stop)).collect();
        card.finish(self.info.domain, self.info.badge, None, &drops)
    }
}

/// A staff device.
#[derive(Clone)]
struct Device {
    secret: B256,
    id: Value,
}

impl Device {
    async fn pair(served: &Served, link: &str) -> Option<Self> {
        let mut device = Self { secret: rand::random::<[u8; 32]>().into(), id: Value::Null };
        let (status, answer) = device.ask(served, "login", json!({ "code": link.split_once("#pair=")?.1 })).await;
        device.id = answer["id"].clone();
        (status == 200).then_some(device)
    }

    /// Has this console pair another device.
    async fn add(&self, served: &Served, role: &str, stop: Option<usize>) -> Self {
        let order = json!({ "role": role, "stop": stop.map(|stop| served.drop(stop)), "label": format!("A {role}") });
        Self::pair(served, self.ok(served, "console/pair", order).await["link"].as_str().unwrap()).await.unwrap()
    }

    /// A GET if `body` is null. An answer that is not JSON comes as a string.
    async fn ask(&self, served: &Served, path: &str, body: Value) -> (u16, Value) {
        let (http, url) = (reqwest::Client::new(), format!("{}/staff/{path}", served.server.url));
        let request = if body.is_null() { http.get(url) } else { http.post(url).json(&body) };
        let response = request.bearer_auth(self.secret).send().await.unwrap();
        let (status, text) = (response.status().as_u16(), response.text().await.unwrap());
        (status, serde_json::from_str(&text).unwrap_or(text.into()))
    }

    async fn ok(&self, served: &Served, path: &str, body: Value) -> Value {
        let (status, answer) = self.ask(served, path, body).await;
        assert_eq!(status, 200, "{path}: {answer}");
        answer
    }

    async fn summary(&self, served: &Served) -> Value {
        self.ok(served, "console", Value::Null).await
    }
}
