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
use super::store::{MIGRATIONS, Result, own_urls};
use crate::Rally;

/// How long a pairing link from the console is valid. It is short, since the link is scanned at once.
pub(super) const PAIR_WITHIN: Duration = Duration::from_secs(600);
/// How long a link from [`OperatorLinks`] is valid. The operator may open it much later.
const LOG_IN_WITHIN: Duration = Duration::from_secs(86_400);
/// The [`Invitation::request`] of the link that a relayer makes as it starts.
const AT_START: B256 = B256::ZERO;

/// Makes the links with which an operator logs a browser in. Each is a secret, works once within a day, and is relative
/// to the relayer's URL.
#[derive(Debug)]
pub struct OperatorLinks<'a> {
    config: &'a Config,
    rally: &'a Rally,
}

impl<'a> OperatorLinks<'a> {
    /// For a rally that is served with `config`.
    pub fn new(config: &'a Config, rally: &'a Rally) -> Self {
        Self { config, rally }
    }

    /// A link to the console, or with a `kiosk` to that stop's kiosk.
    pub async fn add(&self, kiosk: Option<DropId>) -> Result<String> {
        self.in_database(async |db| self.invite(db, kiosk, None).await).await
    }

    /// A link to the console of a relayer that now listens at `url`. The previous start's link stops working.
    pub async fn at_start(&self, url: &str) -> Result<String> {
        self.in_database(async |db| {
            own_urls::set(db, self.rally.keys.issuer.address(), url.into()).await?;
            self.invite(db, None, Some(AT_START)).await
        })
        .await
    }

    /// The URL that was last given to [`Self::at_start`].
    pub async fn last_url(&self) -> Result<Option<String>> {
        self.in_database(async |db| own_urls::last(db, self.rally.keys.issuer.address()).await).await
    }

    async fn invite(&self, db: &mut Writer, kiosk: Option<DropId>, request: Option<B256>) -> Result<String> {
        let role = if kiosk.is_some() { Role::Kiosk } else { Role::Console };
        Ok(invite(db, self.rally, Invitation { role, stop: kiosk, label: None, by: None, request }).await?.1)
    }

    async fn in_database<T>(&self, work: impl AsyncFnOnce(&mut Writer) -> Result<T>) -> Result<T> {
        let store = Store::open(&self.config.database, self.config.domain).await?;
        MIGRATIONS.run(&self.config.database).await?;
        let mut db = store.write().await?;
        let result = work(&mut db).await?;
        db.commit().await?;
        store.close().await;
        Ok(result)
    }
}

/// A device that is to be paired.
pub(super) struct Invitation {
    pub(super) role: Role,
    pub(super) stop: Option<DropId>,
    /// Without one, the device is numbered.
    pub(super) label: Option<String>,
    /// The console that asks, if one does.
    pub(super) by: Option<B256>,
    /// An earlier link with the same value is withdrawn if it is unused, and the new one takes over its label.
    pub(super) request: Option<B256>,
}

/// Adds a device that is yet to be paired, and gives its link.
pub(super) async fn invite(db: &mut Writer, rally: &Rally, invitation: Invitation) -> Result<(Device, String)> {
    let Invitation { role, stop, label, by, request } = invitation;
    let rally = rally.keys.issuer.address();
    let withdrawn = match request {
        Some(request) => devices::withdraw(db, rally, request).await?,
        None => None,
    };
    let label = match label.or(withdrawn) {
        Some(label) => label,
        None => devices::new_label(db, rally, if by.is_some() { role.name() } else { "Operator's link" }).await?,
    };
    let [id, code] = [(); 2].map(|()| B256::new(OsRng.r#gen()));
    let device = Device { id, role, stop, label, paired: false };
    let valid = if by.is_some() { PAIR_WITHIN } else { LOG_IN_WITHIN };
    devices::add(db, rally, &device, by, request, keccak256(code), valid).await?;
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
