//! The feed of confirmed claims, through reorgs, restarts and a lost database.

use geoclaim_client::api::FeedEventKind::{self, Confirmed, Restarted, Revoked};
use geoclaim_client::api::{FeedEvent, Stage};
use geoclaim_relayer::{Database, Ledger};
use geoclaim_testbed::faults::{Postgres, eventually};

use crate::indexing::claim_directly;
use crate::scene::{Relayer, Scene};

/// Waits for at least `count` events after `cursor`, and gives all that there are.
async fn events(relayer: &Relayer, cursor: Option<&str>, count: usize) -> Vec<FeedEvent> {
    let read = async || Some(relayer.client.feed(cursor).await.unwrap().events).filter(|found| found.len() >= count);
    eventually("the feed has the events", read).await
}

fn kinds(events: &[FeedEvent]) -> Vec<FeedEventKind> {
    events.iter().map(|event| event.kind).collect()
}

/// A stream of server-sent events.
pub(crate) struct Stream(reqwest::Response, String);

impl Stream {
    pub(crate) async fn open(relayer: &Relayer, query: &str, last_id: Option<&str>) -> Self {
        let request = reqwest::Client::new().get(format!("{}/v1/feed/events{query}", relayer.service.url()));
        let request = last_id.into_iter().fold(request, |request, id| request.header("last-event-id", id));
        Self(request.send().await.unwrap().error_for_status().unwrap(), String::new())
    }

    /// The next id, and the event that came with it.
    pub(crate) async fn next(&mut self) -> (String, Option<FeedEvent>) {
        loop {
            let Some((block, rest)) = self.1.split_once("\n\n") else {
                self.1 += str::from_utf8(&self.0.chunk().await.unwrap().unwrap()).unwrap();
                continue;
            };
            let field = |name| block.lines().find_map(|line| line.strip_prefix(name));
            let (id, event) = (field("id: ").map(String::from), field("data: ").map(serde_json::from_str));
            let event = event.map(Result::unwrap);
            self.1 = rest.into();
            if let Some(id) = id {
                return (id, event);
            }
        }
    }
}

#[tokio::test]
async fn a_claim_appears_once_it_is_confirmed_and_every_page_has_a_cursor() {
    let mut scene = Scene::new().await;
    scene.config.confirmations = Some(3);
    let relayer = scene.start().await;
    let empty = relayer.client.feed(None).await.unwrap();
    let id = relayer.accept(&scene.fresh_claim().await).await;
    relayer.until(id, Stage::Included).await;
    claim_directly(&scene).await;
    assert_eq!(relayer.client.feed(Some(&empty.cursor)).await.unwrap(), empty);

    scene.mine(1).await;
    let first = events(&relayer, Some(&empty.cursor), 1).await;
    let caught_up = relayer.client.feed(Some(&first[0].id)).await.unwrap();
    assert_eq!((first.len(), caught_up.events.len(), &caught_up.cursor), (1, 0, &first[0].id));
    assert_eq!(relayer.client.feed(Some("latest")).await.unwrap(), caught_up);
    scene.mine(1).await;
    let all = [first, events(&relayer, Some(&caught_up.cursor), 1).await].concat();
    let listed = relayer.client.claims(None, None, None).await.unwrap().claims;
    assert_eq!(all.iter().map(|event| event.data.clone().unwrap()).collect::<Vec<_>>(), listed);
    assert_eq!(relayer.get("/v1/feed?limit=1").await.1["cursor"], all[0].id);
    for query in ["after=7", "after=1-xyz", "after=-1-0000000000000000", "limit=0", "limit=1001", "drop=1"] {
        for route in ["feed", "feed/events"] {
            assert_eq!(relayer.get(&format!("/v1/{route}?{query}")).await.1["code"], "malformed", "{query}");
        }
    }
}

#[tokio::test]
async fn a_reorg_revokes_what_was_confirmed_even_while_the_relayer_is_stopped() {
    let scene = Scene::new().await;
    let (relayer, fork) = (scene.start().await, scene.head().await);
    claim_directly(&scene).await;
    let id = relayer.land(&scene.fresh_claim().await).await.id;
    let before = events(&relayer, None, 2).await;
    relayer.service.stop().await;

    scene.reorg(scene.head().await - fork).await;
    let relayer = scene.start().await;
    relayer.until(id, Stage::Confirmed).await;
    let after = events(&relayer, Some(&before[1].id), 3).await;
    assert_eq!(kinds(&after), [Revoked, Revoked, Confirmed]);
    let [direct, relayed] = [0, 1].map(|at| before[at].data.as_ref().unwrap().claimant);
    let said: Vec<_> = after.iter().flat_map(|event| &event.data).map(|it| (it.claimant, it.confirmed)).collect();
    assert_eq!(said, [(relayed, false), (direct, false), (relayed, true)]);
    assert_eq!(Some(after[2].data.as_ref().unwrap().block), relayer.client.status(id).await.unwrap().block);
}

#[tokio::test]
async fn a_rebuilt_index_adds_nothing_and_a_lost_database_resumes_or_says_that_it_restarts() {
    let mut scene = Scene::new().await;
    let relayer = scene.start().await;
    claim_directly(&scene).await;
    claim_directly(&scene).await;
    events(&relayer, None, 2).await;
    scene.reorg(1).await;
    claim_directly(&scene).await;
    let history = events(&relayer, None, 4).await;
    assert_eq!(kinds(&history), [Confirmed, Confirmed, Revoked, Confirmed]);
    Ledger::open(&scene.config).await.unwrap().rebuild().await.unwrap();
    assert_eq!(events(&relayer, None, 4).await, history);
    relayer.service.stop().await;

    scene.config.database = Database::Sqlite(scene.folder.path().join("new.db"));
    let relayer = scene.start().await;
    let resumed = events(&relayer, Some(&history[0].id), 1).await;
    assert_eq!((resumed.len(), &resumed[0].data), (1, &history[3].data));
    // The second has another event's number now, and the last is past the end.
    for cursor in [&history[1].id, &history[3].id] {
        let page = relayer.client.feed(Some(cursor)).await.unwrap();
        assert_eq!(kinds(&page.events), [Restarted]);
        assert_eq!(kinds(&events(&relayer, Some(&page.cursor), 2).await), [Confirmed, Confirmed]);
    }
}

#[tokio::test]
async fn one_address_has_only_a_share_of_the_streams() {
    let mut scene = Scene::new().await;
    scene.service.trusted_proxies = vec!["127.0.0.1/32".parse().unwrap()];
    let relayer = scene.start().await;
    let open = async |client: &str| {
        let request = reqwest::Client::new().get(format!("{}/v1/feed/events", relayer.service.url()));
        request.header("x-forwarded-for", client).send().await.unwrap()
    };
    let streams = futures::future::join_all((0..40).map(|_| open("192.0.2.1"))).await;
    assert_eq!(streams.iter().filter(|stream| stream.status() == 200).count(), 32);
    assert_eq!(open("192.0.2.2").await.status(), 200);
}

#[tokio::test]
async fn its_streams_leave_room_for_those_of_claimants() {
    let mut scene = Scene::new().await;
    scene.service.max_connections = 16;
    let relayer = scene.start().await;
    let _streams = futures::future::join_all((0..4).map(|_| Stream::open(&relayer, "", None))).await;
    assert_eq!(relayer.get("/v1/feed/events").await.1["code"], "too_many_streams");
    let id = relayer.accept(&scene.fresh_claim().await).await;
    assert_eq!(reqwest::get(format!("{}/v1/claims/{id}/events", relayer.service.url())).await.unwrap().status(), 200);
}

#[tokio::test]
async fn a_stream_follows_the_feed_and_resumes_at_another_relayer() {
    let (mut scene, postgres) = (Scene::new().await, Postgres::start());
    scene.config.database = Database::Postgres(postgres.url());
    let (first, second) = (scene.start().await, scene.start_as(&scene.anvil.funded_wallet().await.unwrap()).await);
    claim_directly(&scene).await;
    let earlier = events(&first, None, 1).await.remove(0);
    let mut live = Stream::open(&first, "?after=latest", None).await;
    assert_eq!(live.next().await, (earlier.id.clone(), None));
    claim_directly(&scene).await;
    let (last_id, event) = live.next().await;
    assert_eq!(event.unwrap().id, last_id);
    first.service.stop().await;

    scene.reorg(1).await;
    let mut resumed = Stream::open(&second, "?after=latest", Some(&last_id)).await;
    assert_eq!(resumed.next().await.1.unwrap().kind, Revoked);
    let mut foreign = Stream::open(&second, "?limit=1", Some("1-0000000000000000")).await;
    for kind in [Restarted, Confirmed, Confirmed, Revoked] {
        assert_eq!(foreign.next().await.1.unwrap().kind, kind);
    }
}
