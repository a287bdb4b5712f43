// Sorts error codes into the kinds that a visitor can tell apart. A code's own reason is written for a programmer, so
// the card and the claim page each have a sentence for every kind.

/** Each kind that has several codes, with the others. Any other code is a kind of its own. */
const ALIKE = {
  temporary: `too_slow rate_limited queue_full busy too_many_wallet_checks too_many_connections no_node node_refused
    node_behind database stopping stop_changing no_confirmed_claim visits_queued login_unavailable`,
  drop_is_closed: "past_closing_time",
  not_sponsored: "unknown_drop not_a_stop",
  total_budget: "drop_budget",
  signature_expired: "epoch_expired expired",
  unknown_claim: "chain_reset gave_up",
  already_claimed: "already_queued",
  ticket_already_spent: "ticket_in_use",
  ticket_not_from_issuer: "ticket_revoked ticket_not_for_claimant ticket_not_for_drop ticket_lasts_too_long",
  ticket_not_valid_yet: "attestation_in_future",
  unknown_area: "wrong_area",
  stop_budget: "no_priority",
  invalid_address: "no_holder",
  content_missing: `no_content keeps_no_content content_changed content_damaged content over_limit request_expired
    request_lasts_too_long`,
  login_required: "invalid_token",
  crashed: "unexpected",
  fault: `invalid prover malformed not_found no_key no_prover refused_by_proxy internal invalid_proof invalid_signature
    epoch_in_future too_many_drops too_many_dead_drops oversized body_too_large reverted other_badge other_token
    drops_not_rising no_picture wrong_key first_registry no_area_key no_calls call_not_allowed call_pending call_used
    call_nonce other_forwarder call_gas call_deadline call_signature call_reverted call_nonce_used claim_failed`,
};

const KINDS = new Map(Object.entries(ALIKE).flatMap(([kind, codes]) => codes.split(/\s+/).map((it) => [it, kind])));

/** @type {(code: string) => string} */
export const kindOf = (code) => KINDS.get(code) ?? code;
