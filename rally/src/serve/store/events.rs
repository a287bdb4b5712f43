//! Finishes, as webhooks are told of them.

use geoclaim_client::{Address, B256, utc};
use geoclaim_relayer::application::Event;
use geoclaim_relayer::application::store::{Reader, Store};
use serde_json::json;

use super::Result;

/// What a webhook is told of a finish. It holds no stamp, and no prize code.
#[derive(derive_more::From)]
struct Finished {
    /// The finish's position among the finishes of all badges.
    ordinal: u64,
    /// The feed's length when the card finished.
    after_event: u64,
    badge: Address,
    number: u64,
    token: B256,
    holder: Address,
    stamps: u64,
    finished_at: u64,
}

/// The first finish, of any badge, after the one with this ordinal.
pub(crate) async fn after(db: &mut Reader, ordinal: u64) -> Result<Option<Event>> {
    let sql = "SELECT ordinal, after_event, badge, number, token, holder, stamps, finished_ms / 1000
         FROM finishes WHERE ordinal > $1 ORDER BY ordinal LIMIT 1";
    let Some(row) = db.optional::<(_, _, _, _, _, _, _, _)>(sql, &[&ordinal]).await? else { return Ok(None) };
    let Finished { ordinal, after_event, badge, number, token, holder, stamps, finished_at } = row.into();
    let message = json!({
        "id": format!("finish-{token:x}"),
        "type": "rally.finished",
        "timestamp": utc(finished_at),
        "data": { "number": number, "badge": badge, "token": token, "holder": holder, "stamps": stamps },
    });
    Ok(Some(Event { number: ordinal, after_feed_event: after_event, message }))
}

/// Finishes from before the feed existed have no ordinal. This gives them one, after all that the feed has now.
///
/// A migration cannot do it, since the feed is filled only afterwards.
pub(crate) async fn number_older_finishes(store: &Store) -> Result<()> {
    let mut db = store.write().await?;
    let last: u64 = db.one("SELECT COALESCE(MAX(ordinal), 0) FROM finishes", &[]).await?;
    let length = db.feed_length().await?;
    let sql = "UPDATE finishes SET ordinal = $1 + ranked.turn, after_event = $2
         FROM (SELECT badge, number, ROW_NUMBER() OVER (ORDER BY badge, number) AS turn
               FROM finishes WHERE ordinal = 0) AS ranked
         WHERE ranked.badge = finishes.badge AND ranked.number = finishes.number";
    db.execute(sql, &[&last, &length]).await?;
    db.commit().await
}
