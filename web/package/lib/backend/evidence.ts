// Signs what a claimant shows as evidence of presence: passes, tickets and attestations, in the CLI's formats.
import { GeoclaimError, failure } from "../errors.js";
import { type Unsigned, at } from "../prover.js";
import type { Relayer } from "../relayer.js";
import { type Account, type Signer, accountOf } from "../signers.js";
import type { Domain, Drop, Position } from "../types.js";
import { type Kind, call } from "./wasm.js";

/**
 * The registry to sign for. A relayer is asked for the chain's time at each call, and whether the drops take the
 * signer's passes or tickets. To sign with no network, give the registry's domain and the time as `now`.
 */
export type Deployment = Relayer | (Domain & { now: number });

/** Times are Unix seconds on the chain's clock. */
export interface Validity {
  /** The first second at which it counts. By default it counts already. */
  validFrom?: number;
  /** For how many seconds it counts. */
  validFor?: number;
  /** The last second at which it counts, in place of `validFor`. */
  validUntil?: number;
}

/** It counts for 15 minutes by default. On a drop that repeats, `validFrom` is also the date of the visit. */
export interface PassRequest extends Validity {
  /** The drop's issuer. */
  signer: Signer;
  drop: number;
  /** The only address that can use it. */
  claimant: string;
}

/** It counts for 30 days by default, or for 3 minutes if it is reusable. */
export interface TicketRequest extends Validity {
  /** The drops' issuer. */
  signer: Signer;
  /** At most 64. */
  drops: number[];
  /** Whether many claimants may use it, for at most an hour. If not, it belongs to the first. */
  reusable?: boolean;
}

export interface AttestationRequest {
  /** The drop's attestor. */
  signer: Signer;
  /** The only address that can use it. */
  claimant: string;
  /** It is signed as it is given: nothing here judges whether it is true. */
  position: Position;
  /** When the claimant was there, in Unix seconds on the chain's clock. By default, now. */
  fixTime?: number;
}

/** The defaults of `geoclaim pass` and `geoclaim ticket`, in seconds. */
const LIFETIME = { pass: 15 * 60, ticket: 30 * 86_400, reusable: 180 };
/** A ticket counts from this many seconds ago. A pass does not: just after midnight it would date from yesterday. */
const TICKET_BACKDATE = 60;
/** As in client/src/attestation.rs. */
const MAX_CLOCK_SKEW = 60;
/** The year 5138. A later time is surely in milliseconds. */
const MAX_SECONDS = 1e11;
const MAX_DROPS = 64;

/** A pass file's text. Only its claimant can use it, so it is no secret. */
export async function issuePass(deployment: Deployment, request: PassRequest): Promise<string> {
  const { signer, drop, claimant } = request;
  const [issuer, { domain, now }] = await Promise.all([accountOf(signer), read(deployment)]);
  if ("refresh" in deployment && !deployment.info.offers?.passes) {
    throw failure("first_registry", "this relayer or its registry is too old for passes; issue a ticket");
  }
  await checkDrops(deployment, "pass", [drop], issuer);
  const times = timesOf(request, now, LIFETIME.pass);
  return sign("pass", await call("pass", { domain, claimant, drop, ...times }), issuer);
}

/** A ticket's text, for a QR code. It is a secret: whoever holds it can use it. */
export async function issueTicket(deployment: Deployment, request: TicketRequest): Promise<string> {
  const { signer, reusable = false } = request;
  const drops = Array.isArray(request.drops) ? [...new Set(request.drops)].sort((a, b) => a - b) : [];
  if (drops.length < 1 || drops.length > MAX_DROPS) {
    throw failure("invalid", `a ticket's \`drops\` is a list of 1 to ${MAX_DROPS} numbers`);
  }
  const [issuer, { domain, now }] = await Promise.all([accountOf(signer), read(deployment)]);
  await checkDrops(deployment, "ticket", drops, issuer);
  const times = timesOf(request, now, reusable ? LIFETIME.reusable : LIFETIME.ticket, TICKET_BACKDATE);
  return sign("ticket", await call("ticket", { domain, terms: { drops, reusable, ...times } }), issuer);
}

/** An attestation file's text, for a circle or an area. It holds the position, so give it to the claimant alone. */
export async function attest(deployment: Deployment, request: AttestationRequest): Promise<string> {
  const { signer, claimant, position } = request;
  if (!at(position).every(Number.isFinite)) throw failure("invalid", "this needs a position: { lat, lon }, as numbers");
  const [attestor, { domain, now }] = await Promise.all([accountOf(signer), read(deployment)]);
  const fix_time = seconds("fixTime", request.fixTime ?? now);
  if (fix_time > now + MAX_CLOCK_SKEW) {
    throw failure("attestation_in_future", `\`fixTime\` is ${fix_time - now} s ahead of the chain; leave it out`);
  }
  return sign("attestation", await call("attestation", { domain, claimant, at: at(position), fix_time }), attestor);
}

async function read(deployment: Deployment): Promise<{ domain: Domain; now: number }> {
  // `relayer.info` has a domain and a `now`, but that time is old.
  const given = Object(deployment);
  if ("limits" in given || !("refresh" in given || "registry" in given)) {
    throw failure("invalid", "give the relayer itself, as `connect` returned it, or { chain_id, registry, now }");
  }
  const { chain_id, registry, now } = "refresh" in deployment ? await deployment.refresh() : deployment;
  return { domain: { chain_id, registry }, now: seconds("now", now) };
}

function seconds(name: string, value: number): number {
  if (Number.isInteger(value) && value >= 0 && value < MAX_SECONDS) return value;
  throw failure("invalid", `\`${name}\` is not a whole number of seconds; divide milliseconds by 1000, and round down`);
}

function timesOf(validity: Validity, now: number, lifetime: number, backdate = 0) {
  const { validFrom, validFor, validUntil } = validity;
  if (validFor !== undefined && validUntil !== undefined) {
    throw failure("invalid", "give `validFor` or `validUntil`, not both");
  }
  const valid_from = seconds("validFrom", validFrom ?? Math.max(now - backdate, 0));
  const span = seconds("validFor", validFor ?? lifetime);
  const valid_until = seconds("validUntil", validUntil ?? (validFrom ?? now) + span);
  if (valid_until > now) return { valid_from, valid_until };
  throw failure("invalid", `it would have expired at ${valid_until}, and the chain's time is ${now}; give a later end`);
}

/** Fails, naming the drop, unless each takes a `kind` that `issuer` signed. */
async function checkDrops(deployment: Deployment, kind: Kind, ids: number[], issuer: Account): Promise<void> {
  if (!ids.every((id) => Number.isSafeInteger(id) && id >= 1)) {
    throw failure("invalid", "a drop is a whole number, from 1");
  }
  if (!("refresh" in deployment)) return;
  for (const id of ids) {
    const [code, why] = objection(await deployment.drop(id), kind, issuer.address) ?? [];
    if (code) throw new GeoclaimError({ code, drop: id, reason: `drop ${id} ${why}` });
  }
}

function objection(drop: Drop, kind: Kind, signer: string): [code: string, why: string] | null {
  if (drop.closed) return ["drop_is_closed", "is closed; choose another"];
  if (!drop.issuer) return ["invalid", `is ${drop.presence}, and takes no ${kind}; choose a drop that has an issuer`];
  if (drop.repeat && kind === "ticket") return ["invalid", "repeats, so it takes no ticket; issue a pass"];
  if (drop.issuer.toLowerCase() === signer.toLowerCase()) return null;
  return ["ticket_not_from_issuer", `takes a ${kind} from ${drop.issuer}, not ${signer}; sign with its issuer's key`];
}

async function sign(kind: Kind, unsigned: Unsigned, account: Account): Promise<string> {
  const signature = await account.keySignature(unsigned);
  if (signature) return call("signed", { kind, text: unsigned.message, signature });
  const cause = `the key of ${account.address} did not sign the ${kind}, and the registry takes no other signature`;
  throw failure("invalid_signature", `${cause}; sign with a key, not a contract wallet`);
}
