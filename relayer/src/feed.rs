//! One ordered log of confirmed claims and of their revocations, which readers follow with a cursor.

use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use geoclaim_client::api::{FeedEvent, FeedEventKind, FeedPage};
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::metrics::log_change;

/// How often the database is polled for events that another process has added.
const POLL: Duration = Duration::from_secs(1);
/// The cursor before the first event.
const START: &str = "0";

/// Where a reader is.
#[derive(Clone, Debug, Default)]
pub(crate) enum Cursor {
    #[default]
    Start,
    /// After all that the feed has now.
    Latest,
    /// After the event with this number and id.
    After(u64, String),
}

impl FromStr for Cursor {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        match (text, text.split_once('-')) {
            ("" | START, _) => Ok(Self::Start),
            ("latest", _) => Ok(Self::Latest),
            (_, Some((number, hash))) if hash.len() == 16 && hash.bytes().all(|digit| digit.is_ascii_hexdigit()) => {
                Ok(Self::After(number.parse().map_err(drop)?, text.into()))
            }
            _ => Err(()),
        }
    }
}

/// Keeps the log in line with the index in a task of its own, until the last clone is dropped.
#[derive(Clone)]
pub(crate) struct Feed {
    pub(crate) engine: Engine,
    length: watch::Receiver<u64>,
    _task: Arc<AbortOnDropHandle<()>>,
}

impl Feed {
    /// Brings the log up to date before it returns: a reader's cursor would not be found in a log that is half rebuilt.
    pub(crate) async fn follow(engine: &Engine) -> Result<Self> {
        let (publish, length) = watch::channel(catch_up(engine).await?);
        let following = engine.clone();
        let task = tokio::spawn(async move {
            let (mut rounds, mut last_error) = (following.index.rounds(), None::<Error>);
            while !matches!(tokio::time::timeout(POLL, rounds.changed()).await, Ok(Err(_))) {
                let outcome = catch_up(&following).await;
                log_change("feed", last_error.as_ref(), outcome.as_ref().err());
                last_error =
                    outcome.map(|now| publish.send_if_modified(|was| std::mem::replace(was, now) != now)).err();
            }
        });
        Ok(Self { engine: engine.clone(), length, _task: Arc::new(AbortOnDropHandle::new(task)) })
    }

    /// Signals when the log has grown.
    pub(crate) fn changes(&self) -> watch::Receiver<u64> {
        self.length.clone()
    }

    /// The cursor after all that the log has now.
    pub(crate) async fn latest(&self) -> Result<String> {
        let mut db = self.engine.store.read().await?;
        let length = db.feed_length().await?;
        Ok(db.event_id(length).await?.unwrap_or_else(|| START.into()))
    }

    /// Up to `limit` events after `cursor`. Those about repeats and claims on areas come only `with_all`.
    pub(crate) async fn page(&self, cursor: &Cursor, limit: usize, with_all: bool) -> Result<FeedPage> {
        let (after, id) = match cursor {
            Cursor::Start => (0, START),
            Cursor::Latest => return Ok(FeedPage::new(Vec::new(), self.latest().await?)),
            Cursor::After(number, id) => (*number, id.as_str()),
        };
        let mut db = self.engine.store.read().await?;
        let events = if id == START || db.event_id(after).await?.as_deref() == Some(id) {
            db.events(after, limit, with_all, &[]).await?.into_iter().map(|(_, event)| event).collect()
        } else {
            let now = db.now_ms().await?.unsigned_abs() / 1000;
            vec![FeedEvent::new(START.into(), FeedEventKind::Restarted, now, None)]
        };
        let cursor = events.last().map_or(id, |event| &event.id).to_owned();
        Ok(FeedPage::new(events, cursor))
    }
}

/// Brings the log up to the index, and gives its length. It takes the write lock only if there is work.
pub(crate) async fn catch_up(engine: &Engine) -> Result<u64> {
    loop {
        let mut db = engine.store.read().await?;
        if db.feed_work(engine.depth).await?.is_empty() {
            return db.feed_length().await;
        }
        drop(db);
        let mut db = engine.store.write().await?;
        db.advance_feed(engine.depth).await?;
        db.commit().await?;
    }
}
