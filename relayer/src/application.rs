//! How an application joins a relayer: one trait, the types in its methods, and the parts that it is handed.
//!
//! This module is public for geoclaim's other crates, and is not part of the stable API.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

pub use async_trait::async_trait;
use axum::Router;
use axum::http::StatusCode;
use geoclaim_client::node::{Call, NodeError};
use geoclaim_client::{Address, DropId, DropInfo};
use serde_json::Value;
use utoipa::openapi::OpenApi;

pub use crate::alarms::{Alarms, FEW_CLAIMS, Funds};
pub use crate::engine::Engine;
use crate::error::{Error, Result};
pub use crate::gas::{BATCH as BATCH_GAS, ExtraGas, of_lone_claim as gas_of_lone_claim};
pub use crate::host::{ApiError, Client, Host, Segment, Slots, accepts_gzip, blocking, lookup, segment};
use crate::store::{Migrations, Reader, Writer};

/// The database types with which an application uses its own tables and reads the relayer's.
pub mod store {
    pub use sqlx::AssertSqlSafe;

    pub use crate::store::{
        Column, Incident, Migrations, PERIOD_SECONDS, Reader, Restore, Store, Writer, address_list, is_confirmed,
    };
}

/// What an application adds to a relayer. Each default is what a relayer does without one.
///
/// It is made from the [`Host`], which gives it the store, the clock and the limiter.
#[async_trait]
pub trait Application: Send + Sync {
    /// What the application changes in the relayer's settings. The relayer asks once, at the start.
    fn settings(&self) -> Settings {
        Settings::default()
    }

    /// Gas that is added to the total budget of each day.
    fn added_budget(&self) -> u64 {
        0
    }

    /// The migrations of the application's own tables. They run after the relayer's.
    fn migrations(&self) -> Option<Migrations> {
        None
    }

    /// Runs once the database is migrated and the feed has caught up, before anything is served or sent.
    async fn start(&self) -> Result<()> {
        Ok(())
    }

    /// Runs beside the relayer, until that stops.
    async fn run(&self) {}

    /// Runs in the transaction that records that the database was restored, and so has forgotten some time.
    async fn after_restore(&self, _db: &mut Writer) -> Result<()> {
        Ok(())
    }

    /// How a drop of a sponsored creator is listed and paid for.
    fn drop_policy(&self, _drop: DropId) -> DropPolicy {
        DropPolicy::default()
    }

    /// Whether a drop's content unlocks before the claim is confirmed: as soon as the claim is held, or is in any
    /// block.
    fn unlocks_early(&self, _drop: &DropInfo) -> bool {
        false
    }

    /// Whether the application counts a claim that is not on chain, so that its content unlocks.
    async fn counts_off_chain(&self, _db: &mut Reader, _drop: DropId, _claimant: Address) -> Result<bool> {
        Ok(false)
    }

    /// The first step of the application's policy on a claim. The proofs are not verified yet, and no lock is held.
    async fn prepare_claim(&self, _db: &mut Reader, _claim: &Arrival) -> Result<Decision> {
        Ok(Decision::ACCEPT)
    }

    /// The second step of the policy, inside the database transaction that stores the claim. Every other check has
    /// passed, so the claim is stored unless this returns a denial.
    ///
    /// Other claims share the transaction, and a denial rolls nothing back. So write nothing for a claim that is
    /// denied.
    async fn commit_claim(&self, _db: &mut Writer, _claim: &Arrival, _cost: Cost) -> Result<Option<Denial>> {
        Ok(None)
    }

    /// The application's routes. The relayer's limits on clients apply to them.
    fn routes(self: Arc<Self>) -> Option<Routes> {
        None
    }

    /// Adds the application's routes and denials to `/openapi.json`.
    fn extend_openapi(&self, _document: &mut OpenApi) {}

    /// The drops whose claims every webhook gets, even one that has not asked for claims on areas.
    fn announced_drops(&self) -> Vec<DropId> {
        Vec::new()
    }

    /// The application's first webhook event with a number above `number`. Numbers start at 1.
    async fn event_after(&self, _db: &mut Reader, _number: u64) -> Result<Option<Event>> {
        Ok(None)
    }

    /// For each of `jobs`, whether the chain at `block` shows it done. Nothing else ends a job.
    async fn jobs_done(&self, _jobs: &[u64], _block: u64) -> Result<Vec<bool>, JobError> {
        Ok(Vec::new())
    }

    /// One call that does some of `jobs` within `room`, or `None` to be asked again in the next round.
    ///
    /// If one relayer takes over from another, both may land a call for the same job. The second call must have no
    /// effect.
    async fn job_call(&self, _jobs: &[u64], _room: JobRoom) -> Result<Option<JobCall>, JobError> {
        Ok(None)
    }

    /// Tells the application why its jobs are waiting. `None` means that a job has been done.
    fn note_job_trouble(&self, _trouble: Option<JobTrouble>) {}
}

/// A relayer with no application.
pub(crate) struct NoApplication;

impl Application for NoApplication {}

/// What an application changes in the relayer's settings.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Further creators whose drops are paid for.
    pub sponsors: Vec<Address>,
    /// Whether to hide when each claim arrives. `/metrics` is then served only to the relayer's own machine, and the
    /// log shows an acceptance only at the debug level.
    pub private_arrivals: bool,
    /// The relative URL to which `/` redirects.
    pub front_page: Option<&'static str>,
    /// The queue whose jobs the sender lands.
    pub jobs: Option<JobQueue>,
}

/// The default is a drop that is listed, and paid for from the daily budgets.
#[derive(Clone, Copy, Debug, Default)]
pub struct DropPolicy {
    /// Whether its claims are refused as not sponsored.
    pub unsponsored: bool,
    /// Whether it is left out of the drops in a map cell.
    pub unlisted: bool,
    /// A budget that takes the place of its daily one.
    pub budget: Option<OwnBudget>,
}

/// A drop's budget for all days together.
#[derive(Clone, Copy, Debug)]
pub struct OwnBudget {
    /// The most gas.
    pub gas: u64,
    /// The denial for a claim that would exceed this budget.
    pub when_spent: Denial,
}

/// An application's refusal of a claim.
#[derive(Clone, Copy, Debug)]
pub struct Denial {
    /// With 429, the client is told to come back in an hour.
    pub status: StatusCode,
    /// The stable name, for clients and metrics.
    pub code: &'static str,
    /// The cause and the fix, in one sentence that anyone may read.
    pub reason: &'static str,
    /// The drop that it concerns, if it is about one.
    pub drop: Option<DropId>,
}

impl From<Denial> for ApiError {
    fn from(Denial { status, code, reason, drop }: Denial) -> Self {
        let error = Self::new(status, code, reason).with_drop(drop);
        if status == StatusCode::TOO_MANY_REQUESTS { error.retry_in_an_hour() } else { error }
    }
}

/// A claim that a client has posted, as a policy sees it.
#[derive(Clone, Debug)]
pub struct Arrival {
    /// The client's address, or its IPv6 network.
    pub client: IpAddr,
    /// Who claims.
    pub claimant: Address,
    /// The chain's time.
    pub now: u64,
    /// Each drop that can land, with the last second at which it can.
    pub drops: Vec<(DropInfo, u64)>,
    /// The single-use ticket that it would spend.
    pub ticket: Option<Address>,
    /// The time from which its ticket is valid.
    pub ticket_valid_from: Option<u64>,
    /// The time of its attested position.
    pub fix_time: Option<u64>,
    /// Whether the claimant could make the registry skip the claim after the relayer has simulated it, at the relayer's
    /// cost.
    pub risky: bool,
}

/// What the first step of a policy makes of a claim.
#[derive(Clone, Copy, Debug)]
pub enum Decision {
    /// The claim goes on to the relayer's other checks.
    Accept {
        /// If above zero, the claim waits this long for other held claims, in place of the relayer's `batch_wait`.
        hold: Duration,
        /// Gas that this claim may use beyond its drops' own budgets.
        reserve: u64,
    },
    /// The claim is refused.
    Refuse(Denial),
}

impl Decision {
    /// The claim is treated like any other.
    pub const ACCEPT: Self = Self::Accept { hold: Duration::ZERO, reserve: 0 };
}

/// What a claim that is about to be stored will cost.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// The gas that each of its drops adds to a batch. A visit that must wait its turn also has a batch's fixed gas.
    pub gas_per_drop: u64,
    /// Whether it is held for a larger batch.
    pub held: bool,
}

/// An application's routes.
#[derive(Debug)]
pub struct Routes {
    /// The routes that a page of any origin may call.
    pub public: Router,
    /// The routes for the application's own pages. They get no CORS headers.
    pub same_origin: Router,
}

/// Something that an application tells webhooks, beside the feed.
#[derive(Clone, Debug)]
pub struct Event {
    /// Its place among the application's events.
    pub number: u64,
    /// The event is posted once this many of the feed's events have been posted.
    pub after_feed_event: u64,
    /// The request's body, with an `id` that no other message has.
    pub message: Value,
}

/// Jobs of one kind. The application adds one with `Writer::add_job`.
#[derive(Clone, Debug)]
pub struct JobQueue {
    /// Its name in the database.
    pub name: String,
    /// What the log and the metrics call its transactions.
    pub label: &'static str,
    /// How long a job waits for others to share its transaction.
    pub wait: Duration,
    /// The most jobs in a transaction. Once this many are queued, they are sent without further waiting.
    pub most_in_call: usize,
}

/// What a call for jobs should stay within.
#[derive(Clone, Copy, Debug)]
pub struct JobRoom {
    /// The transaction's gas.
    pub gas: u64,
    /// The bytes of its calldata.
    pub bytes: usize,
}

/// A call, and the jobs that it does.
#[derive(Clone, Debug)]
pub struct JobCall {
    /// The call. The sender estimates its gas, and does not interpret its calldata.
    pub call: Call,
    /// The numbers of the jobs that the call does.
    pub jobs: Vec<u64>,
}

/// Why an application cannot answer for its jobs.
#[derive(Clone, Debug, derive_more::From)]
pub enum JobError {
    /// The jobs cannot go on until the operator acts, for this reason. They stay queued, and hold up no claim.
    Blocked(&'static str),
    /// The node or the database failed.
    #[from(Error, NodeError)]
    Failed(Error),
}

/// Why jobs wait.
#[derive(Clone, Debug)]
pub enum JobTrouble {
    /// The application returned `JobError::Blocked` with this reason.
    Blocked(&'static str),
    /// The node refused their transaction, or the wallet cannot pay for it.
    Unsendable(Error),
    /// Today's total budget does not cover their transaction.
    OverBudget,
    /// Several transactions have ended without doing them.
    KeepFailing,
}
