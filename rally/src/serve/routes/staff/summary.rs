//! All that the console shows, in one answer.

use axum::Json;
use axum::extract::Query;
use axum::extract::rejection::QueryRejection;
use geoclaim_client::api::StopPresence;
use geoclaim_client::prover::Scalar;
use geoclaim_client::units::ether;
use geoclaim_client::{Address, DropId, U256};
use geoclaim_relayer::application::ApiError;
use geoclaim_relayer::application::store::PERIOD_SECONDS;
use serde::{Deserialize, Serialize};

use super::health::{self, Figures, Hours, KIOSK_SILENCE, Sentence};
use super::session::Request;
use crate::StopArea;
use crate::serve::store::devices::{self, Device, Role};
use crate::serve::store::finishes::{self, Finisher};
use crate::serve::store::pauses;

const RECENT_FINISHERS: u64 = 10;
/// The current pace of stamps is measured over this many seconds, extended back to the start of a period.
const PACE_SECONDS: u64 = 3 * PERIOD_SECONDS;

#[derive(Deserialize)]
pub(super) struct Choice {
    /// The one stop whose timeline is wanted.
    stop: Option<DropId>,
}

#[derive(Serialize)]
pub(super) struct Summary {
    now: u64,
    url: Option<String>,
    visitors: u32,
    health: Vec<Sentence>,
    stops: Vec<StopRow>,
    /// The stops that have left the rally, whose stamps still count.
    removed: Vec<RemovedRow>,
    /// The first second of each period, and its stamps.
    timeline: Vec<(u64, u64)>,
    queue: u64,
    finishers: u64,
    redeemed: u64,
    unminted: u64,
    recent: Vec<FinisherRow>,
    money: Money,
    devices: Vec<Device>,
}

#[derive(Serialize)]
struct StopRow {
    drop: DropId,
    name: String,
    presence: StopPresence,
    /// Its centre, or a position in its area.
    lat: f64,
    lon: f64,
    /// The root of the area that its drop has on chain.
    #[serde(skip_serializing_if = "Option::is_none")]
    area: Option<Scalar>,
    stamps: u32,
    cap: Option<u32>,
    paused: bool,
    hours: Hours,
    budget_percent: u64,
}

#[derive(Serialize)]
struct RemovedRow {
    drop: DropId,
    name: String,
    stamps: u32,
}

#[derive(Serialize)]
struct FinisherRow {
    number: u64,
    finished_at: u64,
    stamps: u64,
    minted: bool,
    redeemed_at: Option<u64>,
}

/// Amounts are in the chain's coin. A field that needs the balance or the gas price is `None` until the sender has read
/// them.
#[derive(Serialize)]
struct Money {
    wallet: Address,
    spent_gas: u64,
    planned_gas: u64,
    spent: String,
    /// What `planned_gas` costs at today's gas price.
    planned: Option<String>,
    balance: Option<String>,
    stamps_left: Option<u64>,
    /// How long the balance lasts at the current pace of stamps, or at the planned pace if no stamp came lately.
    seconds_left: Option<u64>,
}

pub(super) async fn read(
    request: Request,
    choice: Result<Query<Choice>, QueryRejection>,
) -> Result<Json<Summary>, ApiError> {
    request.require(Role::Console).await?;
    let choice = choice.map_err(|_| ApiError::malformed("the query is not understood; give only stop=DROP"))?;
    let rally = &request.rally;
    let (now, badge, ids) = (rally.host.engine.now(), rally.badge.address, rally.counted_drops());

    let incidents = rally.host.recent_incidents().await?;
    let mut db = rally.host.engine.store.read().await?;
    let drops = db.drop_infos(&ids).await?;
    let spent_on = db.spent_on_each(&ids).await?;
    let paused = pauses::all(&mut db).await?;
    let mut timeline = db.timeline(&ids).await?;
    let since = now.saturating_sub(PACE_SECONDS) / PERIOD_SECONDS * PERIOD_SECONDS;
    let lately: u64 = timeline.iter().filter(|(start, _)| *start >= since).map(|(_, stamps)| stamps).sum();
    if let Some(stop) = choice.stop {
        timeline = db.timeline(&[stop]).await?;
    }
    let finishers = finishes::count(&mut db, badge).await?;
    let redeemed = finishes::redeemed_count(&mut db, badge).await?;
    let unminted = db.open_job_count(&finishes::mint_queue(badge)).await?;
    let recent =
        finishes::page(&mut db, badge, finishers.saturating_sub(RECENT_FINISHERS), RECENT_FINISHERS as usize).await?;
    let (spent_gas, spent_gwei) = db.spent_since(rally.since).await?;
    let devices = devices::all(&mut db, rally.keys.issuer.address()).await?;
    let (queue, longest_wait_ms) = (db.queue_length().await?, db.longest_wait_ms().await?);
    let spent_today = db.spent_today(None).await?;
    let silent_kiosks = devices::silent_kiosks(&mut db, rally.keys.issuer.address(), KIOSK_SILENCE).await?;
    let failing_webhooks = rally.host.failing_webhooks(&mut db).await?;
    let real_time = db.now_ms().await?.unsigned_abs() / 1000;
    let restore = db.last_restore().await?.map(|it| (it, real_time.saturating_sub(it.noticed_at)));
    drop(db);

    let (forecast, funds) = (&rally.forecast, rally.host.engine.alarms.funds());
    let planned_gas = rally.host.engine.with_fees(forecast.stamp_gas + forecast.badge_gas);
    // The cost of a stamp includes its share of the badges' gas.
    let stamps_left = funds.map(|funds| funds.pays_for(planned_gas / forecast.stamps.max(1)));
    let (stamps, seconds) =
        if lately > 0 { (lately, now - since) } else { (forecast.stamps, rally.attendance.seconds) };
    let money = Money {
        wallet: rally.host.relayer,
        spent_gas,
        planned_gas,
        spent: ether(U256::from(spent_gwei) * U256::from(1_000_000_000)),
        planned: funds.map(|funds| ether(U256::from(planned_gas) * U256::from(funds.gas_price))),
        balance: funds.map(|funds| ether(funds.balance)),
        stamps_left,
        seconds_left: stamps_left.map(|left| left.saturating_mul(seconds) / stamps.max(1)),
    };
    let stops: Vec<_> = (rally.stops.iter())
        .map(|stop| (stop, stop.area.as_ref().map_or(stop.terms.circle.centre(), StopArea::marker)))
        .map(|(stop, marker)| StopRow {
            drop: stop.drop,
            name: stop.terms.name.clone(),
            presence: stop.presence,
            lat: marker.lat(),
            lon: marker.lon(),
            area: drops.get(&stop.drop).and_then(|drop| drop.terms.area),
            stamps: drops.get(&stop.drop).map_or(0, |drop| drop.claims),
            cap: stop.terms.cap,
            paused: paused.contains(&stop.drop),
            hours: Hours::of(stop, now),
            budget_percent: (spent_on.get(&stop.drop).zip(rally.budget(stop.drop)))
                .map_or(0, |(gas, budget)| gas.saturating_mul(100) / budget.max(1)),
        })
        .collect();
    let removed = (ids[stops.len()..].iter().filter_map(|id| drops.get(id)))
        .map(|drop| RemovedRow { drop: drop.id, name: drop.terms.name.clone(), stamps: drop.claims })
        .collect();
    let stamps_due = forecast.stamps.saturating_sub(stops.iter().map(|stop| u64::from(stop.stamps)).sum());
    let figures = Figures {
        drops,
        spent_on,
        paused,
        spent_today,
        longest_wait_ms,
        stamps_left,
        stamps_due,
        incidents,
        restore,
        failing_webhooks,
        silent_kiosks,
    };
    let row = |Finisher { number, finished_at, stamps, block, redeemed_at, .. }| FinisherRow {
        number,
        finished_at,
        stamps,
        minted: block.is_some(),
        redeemed_at,
    };
    Ok(Json(Summary {
        now,
        url: rally.url.as_ref().map(ToString::to_string),
        visitors: rally.attendance.visitors,
        health: health::sentences(rally, &figures, &devices),
        stops,
        removed,
        timeline,
        queue,
        finishers,
        redeemed,
        unminted,
        recent: recent.into_iter().rev().map(row).collect(),
        money,
        devices,
    }))
}
