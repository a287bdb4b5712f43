//! The devices of a rally's staff, and the codes that its kiosks were given.

use std::time::Duration;

use alloy::primitives::{Address, B256};
use geoclaim_client::DropId;
use geoclaim_relayer::application::store::{Column, Reader, Store, Writer};
use serde::{Deserialize, Serialize};

use super::Result;

/// A revoked kiosk's code still works for this long after it was scanned, so that a visitor can finish stamping. It is
/// short, because a stolen kiosk can report scans too.
const SCANNED_GRACE_MS: i64 = 120_000;
const MARK_SEEN_EVERY_MS: i64 = 30_000;

/// What a device may do. It has one role, and no role includes another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, derive_more::Display)]
#[display(rename_all = "lowercase")]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    Console,
    Kiosk,
    Desk,
    Guide,
}

impl Role {
    /// What its devices' labels start with.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Console => "Console",
            Self::Kiosk => "Kiosk",
            Self::Desk => "Desk",
            Self::Guide => "Guide",
        }
    }
}

impl Column for Role {
    type Raw = String;

    fn to_raw(&self) -> String {
        self.to_string()
    }

    fn from_raw(raw: String) -> Option<Self> {
        [Self::Console, Self::Kiosk, Self::Desk, Self::Guide].into_iter().find(|role| role.to_string() == raw)
    }
}

#[derive(Clone, Debug, Serialize, derive_more::From)]
pub(crate) struct Device {
    pub(crate) id: B256,
    pub(crate) role: Role,
    /// The stop of a kiosk or a guide.
    pub(crate) stop: Option<DropId>,
    pub(crate) label: String,
    pub(crate) paired: bool,
}

type Row = (B256, Role, Option<DropId>, String, bool);

/// The paired device whose secret has this hash.
pub(crate) async fn by_token(db: &mut Reader, rally: Address, token: B256) -> Result<Option<Device>> {
    let sql = "SELECT id, role, drop_id, label, CAST(1 AS BIGINT) FROM devices WHERE token = $2 AND rally = $1";
    Ok(db.optional::<Row>(sql, &[&rally, &token]).await?.map(Device::from))
}

/// The rally's devices that are paired or can still be paired, oldest first.
pub(crate) async fn all(db: &mut Reader, rally: Address) -> Result<Vec<Device>> {
    let sql = "SELECT id, role, drop_id, label, CAST(CASE WHEN token IS NULL THEN 0 ELSE 1 END AS BIGINT)
         FROM devices WHERE rally = $1 AND (token IS NOT NULL OR pair_by_ms > $2) ORDER BY pair_by_ms";
    let now = db.now_ms().await?;
    Ok(db.all::<Row>(sql, &[&rally, &now]).await?.into_iter().map(Device::from).collect())
}

/// The paired kiosks that have made no request for `period`: each one's label and stop.
pub(crate) async fn silent_kiosks(db: &mut Reader, rally: Address, period: Duration) -> Result<Vec<(String, DropId)>> {
    let sql = "SELECT label, drop_id FROM devices
         WHERE rally = $1 AND role = $2 AND token IS NOT NULL AND seen_ms < $3 ORDER BY label";
    let since = db.now_ms().await? - period.as_millis() as i64;
    db.all(sql, &[&rally, &Role::Kiosk, &since]).await
}

/// Records that a kiosk has made a request. Most calls only read, since a kiosk asks every two seconds.
pub(crate) async fn mark_seen(store: &Store, device: B256) -> Result<()> {
    let mut db = store.read().await?;
    let now = db.now_ms().await?;
    let sql = "SELECT 1 FROM devices WHERE id = $1 AND abs($2 - seen_ms) < $3";
    if db.exists(sql, &[&device, &now, &MARK_SEEN_EVERY_MS]).await? {
        return Ok(());
    }
    drop(db);
    let mut db = store.write().await?;
    db.execute("UPDATE devices SET seen_ms = $2 WHERE id = $1", &[&device, &now]).await?;
    db.commit().await
}

/// Whether a pairing code is unused. Asking first means that a request with a wrong code never takes the write lock.
pub(crate) async fn can_pair(db: &mut Reader, rally: Address, code: B256) -> Result<bool> {
    db.exists("SELECT 1 FROM devices WHERE code = $2 AND rally = $1 AND token IS NULL", &[&rally, &code]).await
}

/// How many of a kiosk's codes are still valid at the chain's time `now`.
pub(crate) async fn kiosk_code_count(db: &mut Reader, device: B256, now: u64) -> Result<usize> {
    db.one("SELECT COUNT(*) FROM kiosk_codes WHERE device = $1 AND valid_until >= $2", &[&device, &now]).await
}

/// Whether a card has reported a kiosk's code, or a claim has used it. `None` if it is not this kiosk's.
pub(crate) async fn is_scanned(db: &mut Reader, device: B256, code: B256) -> Result<Option<bool>> {
    let sql = "SELECT scanned_ms FROM kiosk_codes WHERE id = $2 AND device = $1";
    Ok(db.optional::<u64>(sql, &[&device, &code]).await?.map(|time| time > 0))
}

/// Whether this is a kiosk's code that nobody has scanned.
pub(crate) async fn is_unscanned(db: &mut Reader, code: B256) -> Result<bool> {
    db.exists("SELECT 1 FROM kiosk_codes WHERE id = $1 AND scanned_ms = 0", &[&code]).await
}

/// Whether a ticket is a revoked kiosk's code, and was not scanned within the last `SCANNED_GRACE_MS`.
pub(crate) async fn is_revoked_ticket(db: &mut Reader, ticket: Address) -> Result<bool> {
    let sql = "SELECT 1 FROM kiosk_codes k WHERE ticket = $1 AND scanned_ms < $2
         AND NOT EXISTS (SELECT 1 FROM devices d WHERE d.id = k.device)";
    let lately = db.now_ms().await? - SCANNED_GRACE_MS;
    db.exists(sql, &[&ticket, &lately]).await
}

/// A label such as "Desk 2", with a number that no device of the rally has had after that `name`.
pub(crate) async fn new_label(db: &mut Writer, rally: Address, name: &str) -> Result<String> {
    let sql = "INSERT INTO device_numbers (rally, name, number) VALUES ($1, $2, 1)
         ON CONFLICT (rally, name) DO UPDATE SET number = device_numbers.number + 1 RETURNING number";
    loop {
        let label = format!("{name} {}", db.one::<u64>(sql, &[&rally, &name.to_owned()]).await?);
        // A console of an earlier release chose labels itself.
        if !db.exists("SELECT 1 FROM devices WHERE rally = $1 AND label = $2", &[&rally, &label]).await? {
            return Ok(label);
        }
    }
}

/// Deletes the unpaired device that was added under this `request`, and gives its label.
pub(crate) async fn withdraw(db: &mut Writer, rally: Address, request: B256) -> Result<Option<String>> {
    let sql = "DELETE FROM devices WHERE rally = $1 AND request = $2 AND token IS NULL RETURNING label";
    db.optional(sql, &[&rally, &request]).await
}

/// Adds an unpaired device. `code` is the hash of its pairing code, which works for the time `valid`.
pub(crate) async fn add(
    db: &mut Writer,
    rally: Address,
    new: &Device,
    by: Option<B256>,
    request: Option<B256>,
    code: B256,
    valid: Duration,
) -> Result<()> {
    let now = db.now_ms().await?;
    db.execute("DELETE FROM devices WHERE token IS NULL AND pair_by_ms <= $1", &[&now]).await?;
    let sql = "INSERT INTO devices (id, rally, role, drop_id, label, code, pair_by_ms, invited_by, request)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)";
    let until = now + valid.as_millis() as i64;
    db.execute(sql, &[&new.id, &rally, &new.role, &new.stop, &new.label, &code, &until, &by, &request]).await.map(drop)
}

/// Gives a code's device its secret, unless the code is used or too old, or the secret is another device's.
pub(crate) async fn pair(db: &mut Writer, rally: Address, code: B256, token: B256) -> Result<()> {
    let sql = "UPDATE devices SET token = $3, seen_ms = $4
         WHERE code = $2 AND rally = $1 AND token IS NULL AND pair_by_ms > $4
         AND NOT EXISTS (SELECT 1 FROM devices other WHERE other.token = $3)";
    let now = db.now_ms().await?;
    db.execute(sql, &[&rally, &code, &token, &now]).await.map(drop)
}

/// Deletes a device. If it is a console, the unused pairing links that it made are deleted too.
pub(crate) async fn revoke(db: &mut Writer, rally: Address, device: B256) -> Result<()> {
    let sql = "DELETE FROM devices WHERE rally = $1 AND (id = $2 OR (invited_by = $2 AND token IS NULL))";
    db.execute(sql, &[&rally, &device]).await.map(drop)
}

/// Deletes every device and pairing link. The codes of kiosks that were still paired are forgotten, not voided, so that
/// a visitor who has scanned one still gets the stamp.
pub(crate) async fn revoke_all(db: &mut Writer) -> Result<()> {
    db.execute("DELETE FROM kiosk_codes WHERE device IN (SELECT id FROM devices)", &[]).await?;
    db.execute("DELETE FROM devices", &[]).await.map(drop)
}

/// Records each code's id and ticket, and deletes the kiosk's codes that expired before the chain's time `now`.
pub(crate) async fn add_kiosk_codes(
    db: &mut Writer,
    device: B256,
    codes: &[(B256, Address)],
    valid_until: u64,
    now: u64,
) -> Result<()> {
    db.execute("DELETE FROM kiosk_codes WHERE device = $1 AND valid_until < $2", &[&device, &now]).await?;
    for (id, ticket) in codes {
        let sql = "INSERT INTO kiosk_codes (id, ticket, device, valid_until, scanned_ms) VALUES ($1, $2, $3, $4, 0)";
        db.execute(sql, &[id, ticket, &device, &valid_until]).await?;
    }
    Ok(())
}

/// Marks a kiosk's code as scanned, unless the kiosk is revoked: whoever has the device could otherwise make its codes
/// work again by reporting scans.
pub(crate) async fn mark_scanned(db: &mut Writer, code: B256) -> Result<()> {
    let sql = "UPDATE kiosk_codes SET scanned_ms = $2 WHERE id = $1 AND device IN (SELECT id FROM devices)";
    let now = db.now_ms().await?;
    db.execute(sql, &[&code, &now]).await.map(drop)
}

pub(crate) async fn mark_ticket_scanned(db: &mut Writer, ticket: Address) -> Result<()> {
    let (sql, now) = ("UPDATE kiosk_codes SET scanned_ms = $2 WHERE ticket = $1", db.now_ms().await?);
    db.execute(sql, &[&ticket, &now]).await.map(drop)
}
