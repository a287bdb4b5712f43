//! What an operator watches: Prometheus metrics, and changes of health in the log.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::error::Error;

type Labelled = Family<[(&'static str, String); 1], Counter>;
type ByDrop = Family<[(&'static str, u64); 1], Gauge>;

macro_rules! metrics {
    ($($field:ident: $kind:ty = $name:literal, $help:literal;)*) => {
        #[derive(Default)]
        pub(crate) struct Metrics {
            $(pub(crate) $field: $kind,)*
        }

        impl Metrics {
            /// The OpenMetrics text format.
            pub(crate) fn encode(&self) -> String {
                let mut all = Registry::with_prefix("geoclaim");
                $(all.register($name, $help, self.$field.clone());)*
                let mut text = String::new();
                // Writing to a string cannot fail.
                let _ = prometheus_client::encoding::text::encode(&mut text, &all);
                text
            }
        }
    };
}

metrics! {
    accepted: Counter = "claims_accepted", "Claims that were stored";
    rejected: Labelled = "claims_rejected", "Claims that were turned away, by code";
    landed: Counter = "drops_claimed", "Claims on drops in this relayer's transactions";
    failed: Labelled = "drops_failed", "Drops of accepted claims that did not land, by code";
    calls: Labelled = "calls_ended", "Calls of accepted claims that ended, by outcome: succeeded, or a code";
    transactions: Labelled = "transactions", "Transactions that were signed, by kind";
    gas: Counter = "gas", "Gas paid for, with any L1 fee counted as gas";
    reorgs: Counter = "reorgs", "Times that the index was rolled back";
    responses: Labelled = "http_responses", "Responses, by status";
    webhook_posts: Labelled = "webhook_posts", "Requests to webhooks, by outcome";
    ready: Gauge = "ready", "1 if /health answers 200";
    queue: Gauge = "queue_length", "Accepted claims that have not ended";
    queue_limit: Gauge = "queue_limit", "The most accepted claims that may wait";
    oldest_claim: Gauge = "oldest_claim_seconds", "How long the oldest accepted claim that has not ended has waited";
    in_flight: Gauge = "in_flight", "This relayer's transactions that wait for a block";
    spent_today: Gauge = "gas_today", "Gas charged to today's total budget";
    total_budget: Gauge = "total_budget_gas", "The most gas for all drops in a UTC day";
    drop_spent: ByDrop = "drop_spent_gas", "Gas charged to a drop's budget";
    drop_budget: ByDrop = "drop_budget_gas", "The most gas for a drop: in a UTC day, or in all for its own budget";
    webhooks_failing: Gauge = "webhooks_failing", "Webhooks whose last request was not acknowledged";
    last_restore: Gauge = "last_restore_timestamp_seconds", "When the database was last found to be restored, or 0";
    indexed_block: Gauge = "indexed_block", "The last block in the index";
    balance: Gauge<f64, AtomicU64> = "balance_ether", "The relayer's balance";
    wallet_claims: Gauge = "wallet_claims", "About how many claims in batches the balance pays for, at today's fees";
}

/// Adds to one series of a counter with one label.
pub(crate) fn count(family: &Labelled, label: &'static str, value: &str, by: u64) {
    family.get_or_create(&[(label, value.to_owned())]).inc_by(by);
}

/// Logs a loop's error when it starts, changes in kind and ends; not on every round.
pub(crate) fn log_change(task: &str, before: Option<&Error>, now: Option<&Error>) {
    if before.map(std::mem::discriminant) != now.map(std::mem::discriminant) {
        match now {
            Some(error) => tracing::warn!(task, %error, "held up"),
            None => tracing::info!(task, "working again"),
        }
    }
}
