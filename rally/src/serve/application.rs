//! Implements the relayer's `Application` for a rally. Each method only calls the module that does the work.

use std::sync::Arc;

use geoclaim_client::{Address, DropId, DropInfo};
use geoclaim_relayer::application::store::{Migrations, Reader, Writer};
use geoclaim_relayer::application::{
    Application, Arrival, Cost, Decision, Denial, DropPolicy, Event, Host, JobCall, JobError, JobRoom, JobTrouble,
    Routes, Settings, async_trait,
};
use utoipa::openapi::OpenApi;

use super::edits::CurrentRally;
use super::store::{MIGRATIONS, Result, events, promises};
use super::{badges, recovery, routes, stamps};

#[async_trait]
impl Application for CurrentRally {
    fn settings(&self) -> Settings {
        let rally = self.get();
        Settings {
            sponsors: vec![rally.creator],
            // The times and order in which stamps are made could tie them to one card, which a batch is there to hide.
            private_arrivals: true,
            front_page: rally.front_page.then_some("card"),
            jobs: Some(badges::queue(&rally)),
        }
    }

    fn added_budget(&self) -> u64 {
        self.get().added_budget()
    }

    fn migrations(&self) -> Option<Migrations> {
        Some(MIGRATIONS)
    }

    async fn start(&self) -> Result<()> {
        events::number_older_finishes(&self.get().host.engine.store).await
    }

    async fn run(&self) {
        self.follow_edits().await;
    }

    async fn after_restore(&self, db: &mut Writer) -> Result<()> {
        recovery::after_restore(db).await
    }

    fn drop_policy(&self, drop: DropId) -> DropPolicy {
        stamps::drop_policy(&self.get(), drop)
    }

    /// An accepted stamp at a stop with no cap cannot be refused as sold out, so its content need not wait for the
    /// chain.
    fn unlocks_early(&self, drop: &DropInfo) -> bool {
        drop.terms.cap.is_none() && self.get().counts_stamps_at(drop.id)
    }

    async fn counts_off_chain(&self, db: &mut Reader, drop: DropId, claimant: Address) -> Result<bool> {
        promises::is_off_chain(db, drop, claimant, self.get().is_stalled()).await
    }

    async fn prepare_claim(&self, db: &mut Reader, claim: &Arrival) -> Result<Decision> {
        stamps::prepare(&self.get(), db, claim).await
    }

    async fn commit_claim(&self, db: &mut Writer, claim: &Arrival, cost: Cost) -> Result<Option<Denial>> {
        stamps::commit(&self.get(), db, claim, cost).await
    }

    fn routes(self: Arc<Self>) -> Option<Routes> {
        Some(routes::all(Self::clone(&self)))
    }

    fn extend_openapi(&self, document: &mut OpenApi) {
        routes::describe(document);
    }

    /// A stamp is a stamp to a webhook, whatever its stop's shape.
    fn announced_drops(&self) -> Vec<DropId> {
        self.get().counted_drops()
    }

    async fn event_after(&self, db: &mut Reader, number: u64) -> Result<Option<Event>> {
        events::after(db, number).await
    }

    async fn jobs_done(&self, jobs: &[u64], block: u64) -> Result<Vec<bool>, JobError> {
        badges::are_minted(&self.get(), jobs, block).await
    }

    async fn job_call(&self, jobs: &[u64], room: JobRoom) -> Result<Option<JobCall>, JobError> {
        badges::mint(&self.get(), jobs, room).await
    }

    fn note_job_trouble(&self, trouble: Option<JobTrouble>) {
        badges::note_trouble(&self.get(), trouble);
    }
}

/// The application of a relayer that serves no rally. It still posts an earlier rally's finishes to webhooks, and keeps
/// the rally's routes in the OpenAPI document.
pub(super) struct NoCurrentRally(pub(super) Arc<Host>);

#[async_trait]
impl Application for NoCurrentRally {
    fn migrations(&self) -> Option<Migrations> {
        Some(MIGRATIONS)
    }

    async fn start(&self) -> Result<()> {
        events::number_older_finishes(&self.0.engine.store).await
    }

    async fn after_restore(&self, db: &mut Writer) -> Result<()> {
        recovery::after_restore(db).await
    }

    fn extend_openapi(&self, document: &mut OpenApi) {
        routes::describe(document);
    }

    async fn event_after(&self, db: &mut Reader, number: u64) -> Result<Option<Event>> {
        events::after(db, number).await
    }
}
