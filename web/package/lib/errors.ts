/** A newer relayer may have further codes. */
export type ErrorCode =
  // The package's own
  | "offline" | "no_wasm" | "crashed" | "invalid" | "invalid_address" | "outside" | "prover" | "content" | "over_limit"
  | "declined" | "unknown_chain" | "wallet" | "passkey" | "no_prf" | "too_many_cards"
  | "no_fix" | "unsure" | "tripped" | "no_prover" | "refused_by_proxy" | "wrong_area" | "wrong_key"
  // The registry's
  | "already_claimed" | "sold_out" | "drop_is_closed" | "not_open_yet" | "past_closing_time" | "unknown_drop"
  | "policy_changed" | "other_circle" | "epoch_in_future" | "epoch_expired" | "signature_expired" | "invalid_proof"
  | "invalid_signature" | "ticket_required" | "ticket_not_from_issuer" | "ticket_not_for_claimant"
  | "ticket_not_for_drop" | "ticket_lasts_too_long" | "ticket_not_valid_yet" | "ticket_expired" | "ticket_already_spent"
  | "attestation_required" | "attestation_not_from_attestor" | "attestation_in_future" | "attestation_stale"
  // The relayer's
  | "malformed" | "not_found" | "no_key" | "not_sponsored" | "already_queued" | "ticket_in_use" | "unknown_claim"
  | "other_registry" | "too_many_drops" | "too_many_dead_drops" | "oversized" | "wallet_not_deployed" | "reverted"
  | "body_too_large" | "too_slow" | "rate_limited" | "drop_budget" | "total_budget" | "skip_budget" | "queue_full"
  | "busy" | "too_many_wallet_checks" | "too_many_connections" | "no_node" | "node_refused" | "node_behind" | "database"
  | "expired" | "gave_up" | "chain_reset" | "no_content" | "no_confirmed_claim" | "content_changed" | "content_missing"
  | "no_rally" | "stop_paused" | "ticket_revoked" | "stop_budget" | "client_share" | "other_badge" | "no_holder"
  | "not_a_stop" | "too_few_stamps" | "stamp_used" | "no_backup" | "too_many_backups" | "stop_changing"
  | "unknown_area" | "first_registry" | "no_area_key" | "visits_queued"
  | "login_required" | "invalid_token" | "login_quota" | "login_unavailable"
  // The relayer's, about a call
  | "no_calls" | "call_not_allowed" | "call_pending" | "call_used" | "call_nonce" | "other_forwarder" | "call_gas"
  | "call_deadline" | "call_signature" | "call_reverted" | "call_nonce_used" | "claim_failed"
  | (string & Record<never, never>);

export interface Problem {
  code: ErrorCode;
  reason: string;
  drop?: number | null;
  claim?: string | null;
  status?: number | null;
}

const TEMPORARY = `offline too_slow rate_limited queue_full busy too_many_wallet_checks too_many_connections no_node
  node_refused node_behind database stopping stop_changing visits_queued login_unavailable`.split(/\s+/);

/** A refusal by the relayer, the prover or a wallet. Its `message` gives the cause and the fix, in English. */
export class GeoclaimError extends Error {
  override readonly name = "GeoclaimError";
  readonly code: ErrorCode;
  /** The one drop that caused it. */
  readonly drop: number | null;
  /**
   * The id of a claim to follow. With `already_queued` or `call_pending` it is an earlier one. After a lost reply it is
   * the one that was posted, which the relayer may have.
   */
  readonly claim: string | null;
  /** With `refused_by_proxy`, the HTTP status. */
  readonly status: number | null;
  /** Whether the same call may work shortly. */
  readonly temporary: boolean;

  constructor({ code, reason, drop = null, claim = null, status = null }: Problem) {
    super(reason);
    [this.code, this.drop, this.claim, this.temporary] = [code, drop, claim, TEMPORARY.includes(code)];
    this.status = status;
  }
}

/** The relayer took the claim, and the claim stands. Only the call that it carried has failed. */
export class CallError extends GeoclaimError {
  declare readonly claim: string;
  /** With `call_reverted`, up to 1,024 bytes that the contract returned, to decode with its ABI. */
  readonly revertData: `0x${string}` | null;

  constructor(problem: Problem & { claim: string }, revertData: `0x${string}` | null = null) {
    super({ ...problem, reason: `the claim stands, but its call failed: ${problem.reason}` });
    this.revertData = revertData;
  }
}

export const failure = (code: ErrorCode, reason: string): GeoclaimError => new GeoclaimError({ code, reason });

/** A handler that gives `null` for one code, and throws anything else again. */
export const nullOn = (code: ErrorCode) => (error: unknown): null => {
  if (error instanceof GeoclaimError && error.code === code) return null;
  throw error;
};
