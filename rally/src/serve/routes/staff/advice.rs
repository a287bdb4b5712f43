//! What the console tells an organiser about stamps that were refused or lost: why, and what to do.

use serde::Serialize;

use self::Level::{Note, Trouble, Warning};

/// How serious one of the console's sentences is, the worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Level {
    /// Visitors are losing stamps, or will.
    Trouble,
    /// The organiser should act.
    Warning,
    /// Shown only if there is no trouble and no warning.
    Good,
    /// Worth knowing, and nothing is wrong.
    Note,
}

/// How serious a refusal is, and its advice. `None` if the visitor has the stamp anyway.
///
/// Anyone can post bad stamps, and a visitor can mend most refusals alone. Those are only notes, so that they do not
/// drown what the organiser must act on.
pub(super) fn on_refusal(code: &str) -> Option<(Level, &'static str)> {
    Some(match code {
        "already_claimed" | "already_queued" => return None,
        "client_share" => (
            Trouble,
            "One network has used its share. If it is the venue's Wi-Fi, add its public address to `venue_networks`.",
        ),
        "stop_budget" => (Trouble, "The stop's budget is spent. Raise `visitors` in the rally's file."),
        "total_budget" => (Trouble, "The relayer's budget for today is spent. Restart it with a larger one."),
        "queue_full" => {
            (Trouble, "The relayer's queue is full. Check the wallet and the node, or allow a longer queue.")
        }
        "database" | "internal" => (Trouble, "The relayer or its database failed. Read its log."),
        "no_node" | "node_refused" | "node_behind" => (Trouble, "The node did not answer. Check it, or add a second."),
        "rate_limited" => (
            Warning,
            "One network sent too many requests. If visitors share it, restart the relayer with a higher rate limit.",
        ),
        "busy" | "too_many_wallet_checks" | "stopping" => {
            (Warning, "The relayer was busy or restarting. Cards try again; if it goes on, use a larger server.")
        }
        "skip_budget" => (Warning, "Too many stamps from contract wallets failed today. Ask visitors to use the card."),
        "stop_paused" => (Note, "The stop was paused. Resume it when it can take stamps."),
        "stop_changing" => (Note, "`rally up` was changing the stop. Their cards send them again by themselves."),
        "sold_out" => (Note, "No stamps were left. Raise the stop's `cap` to give more."),
        "not_open_yet" | "past_closing_time" | "drop_is_closed" | "not_sponsored" => {
            (Note, "The stop was not open. If it should have been, correct the rally's file.")
        }
        "policy_changed" | "other_circle" => (Note, "The stop had just been changed. Their cards make them again."),
        "epoch_expired" | "signature_expired" => (Note, "Their phones were offline too long. They can stamp again."),
        _ if code.starts_with("ticket_") => {
            (Note, "Their codes were used, old or not this stop's. They need new ones.")
        }
        _ if code.starts_with("attestation_") => (Note, "Their guide's code was old or wrong. They need a new one."),
        _ => (Note, "They were not valid. If they came from visitors, ask them to reload the card."),
    })
}

/// The same for a stamp that the relayer had accepted, and that did not land.
pub(super) fn on_loss(code: &str) -> (Level, &'static str) {
    match code {
        // The card does not show such a stamp until it is confirmed.
        "sold_out" => (Note, "Others took the last stamps first. Raise the stop's `cap` to give more."),
        "policy_changed" | "drop_is_closed" => (
            Warning,
            "The stop was changed while they waited. They still count, except at a stop with a cap. Give `rally up` \
             the relayer's database, so that it lands such stamps first.",
        ),
        "ticket_already_spent" => {
            (Warning, "Their tickets were taken to the chain for another address, whose stamp does not count.")
        }
        _ => (
            Trouble,
            "They could not be sent in time. Check the wallet and the node. They still count, except at a stop with a cap.",
        ),
    }
}
