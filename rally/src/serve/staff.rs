//! Logging in a rally's staff.
//!
//! A link holds a code that pairs one device, once. The device then makes a secret of its own and sends it with each
//! request. The database has only hashes of both.

use std::time::Duration;

use alloy::primitives::{B256, keccak256};
use geoclaim_client::DropId;
use geoclaim_relayer::Config;
use geoclaim_relayer::application::store::{Store, Writer};
use rand::Rng;
use rand::rngs::OsRng;

use super::store::devices::{self, Device, Role};
use super::store::{MIGRATIONS, Result};
use crate::Rally;

/// How long a pairing link from the console is valid. It is short, since the link is scanned at once.
pub(super) const PAIR_WITHIN: Duration = Duration::from_secs(600);
/// How long a link from `organiser_link` is valid. The operator may open it much later.
const LOG_IN_WITHIN: Duration = Duration::from_secs(86_400);

/// A link that logs one browser in, once, within a day: to the console, or with a `kiosk` to that stop's kiosk.
///
/// It is a secret, and is relative to the relayer's URL.
pub async fn organiser_link(config: &Config, rally: &Rally, kiosk: Option<DropId>) -> Result<String> {
    let store = Store::open(&config.database, config.domain).await?;
    MIGRATIONS.run(&config.database).await?;
    let mut db = store.write().await?;
    let role = if kiosk.is_some() { Role::Kiosk } else { Role::Console };
    let (_, link) = invite(&mut db, rally, role, kiosk, "The operator's link".into(), None).await?;
    db.commit().await?;
    store.close().await;
    Ok(link)
}

/// Adds a device that is yet to be paired, and gives its link. `by` is the console that asks, if one does.
pub(super) async fn invite(
    db: &mut Writer,
    rally: &Rally,
    role: Role,
    stop: Option<DropId>,
    label: String,
    by: Option<B256>,
) -> Result<(Device, String)> {
    let [id, code] = [(); 2].map(|()| B256::new(OsRng.r#gen()));
    let device = Device { id, role, stop, label, paired: false };
    let valid = if by.is_some() { PAIR_WITHIN } else { LOG_IN_WITHIN };
    devices::add(db, rally.keys.issuer.address(), &device, by, keccak256(code), valid).await?;
    // The code is in the URL's fragment, which a browser never sends, so no proxy logs it.
    Ok((device, format!("{role}#pair={code:x}")))
}

/// The device that has this secret. If `code` is an unused pairing code, the secret is first paired with that code's
/// device. Repeating the call gives the same device.
pub(super) async fn log_in(store: &Store, rally: &Rally, secret: B256, code: Option<B256>) -> Result<Option<Device>> {
    let (rally, token) = (rally.keys.issuer.address(), keccak256(secret));
    if let Some(code) = code.map(keccak256)
        && devices::can_pair(&mut store.read().await?, rally, code).await?
    {
        let mut db = store.write().await?;
        devices::pair(&mut db, rally, code, token).await?;
        db.commit().await?;
    }
    devices::by_token(&mut store.read().await?, rally, token).await
}
