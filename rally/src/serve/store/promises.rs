//! The stamps that the relayer has accepted. Most are promised: they count for their cards whether or not they land.

use std::collections::HashSet;

use geoclaim_client::{Address, DropId};
use geoclaim_relayer::application::Arrival;
use geoclaim_relayer::application::store::{AssertSqlSafe, Reader, Writer, address_list};

use super::Result;

/// Each promised stamp of these claimants.
pub(crate) async fn of(db: &mut Reader, claimants: Vec<Address>) -> Result<HashSet<(DropId, Address)>> {
    let claimants = address_list(claimants);
    let sql =
        format!("SELECT drop_id, claimant FROM accepted_stamps WHERE claimant IN ({claimants}) AND is_promised = 1");
    Ok(db.all(AssertSqlSafe(sql), &[]).await?.into_iter().collect())
}

pub(crate) async fn has(db: &mut Reader, drop: DropId, claimant: Address) -> Result<bool> {
    let sql = "SELECT 1 FROM accepted_stamps WHERE claimant = $1 AND drop_id = $2 AND is_promised = 1";
    db.exists(sql, &[&claimant, &drop]).await
}

/// Whether a stamp is promised, and is in no block nor on its way to one. A queued stamp is on its way, unless the
/// relayer `is_stalled`.
pub(crate) async fn is_off_chain(db: &mut Reader, drop: DropId, claimant: Address, is_stalled: bool) -> Result<bool> {
    Ok(has(db, drop, claimant).await?
        && (is_stalled || db.queued_for(drop, claimant).await?.is_none())
        && db.claim(drop, claimant).await?.is_none())
}

/// Whether a ticket stands for a promised stamp of someone other than `claimant`.
pub(crate) async fn is_others_ticket(db: &mut Reader, ticket: Address, claimant: Address) -> Result<bool> {
    db.exists("SELECT 1 FROM accepted_stamps WHERE ticket = $1 AND claimant <> $2", &[&ticket, &claimant]).await
}

/// Whether `claimant` spent a ticket on chain that stands for someone else's promised stamp.
pub(crate) async fn took_others_ticket(db: &mut Reader, claimant: Address) -> Result<bool> {
    for ticket in db.tickets_spent_by(claimant).await? {
        if is_others_ticket(db, ticket, claimant).await? {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(crate) async fn was_accepted(db: &mut Reader, drop: DropId, claimant: Address) -> Result<bool> {
    db.exists("SELECT 1 FROM accepted_stamps WHERE claimant = $1 AND drop_id = $2", &[&claimant, &drop]).await
}

/// Records that a claim's stamp at `drop` was accepted. An earlier promise for it stands.
pub(crate) async fn accept(db: &mut Writer, drop: DropId, claim: &Arrival, is_promised: bool) -> Result<()> {
    let sql = "INSERT INTO accepted_stamps (claimant, drop_id, is_promised, ticket) VALUES ($1, $2, $3, $4)
         ON CONFLICT (claimant, drop_id) DO UPDATE SET is_promised = $3, ticket = $4
         WHERE accepted_stamps.is_promised = 0";
    let ticket = claim.ticket.filter(|_| is_promised);
    db.execute(sql, &[&claim.claimant, &drop, &is_promised, &ticket]).await.map(|_| ())
}
