// Making a stamp, following it to the chain, opening its content, and finishing.
import { call, exchange } from "../calls.js";
import { Failure, asFailure, explain } from "../failure.js";
import { getInfo, getKey, getRally, getStatus, postClaim, postFinish } from "../relayer.js";
import { now, setClock } from "../state.js";
import { fetchContent } from "../unlocking.js";

/** @import { At } from "../calls.js" */
/** @import { Voucher } from "../handover.js" */
/** @import { Rally, Stop } from "../relayer.js" */
/** @import { Opened } from "../state.js" */
/** @import { Card } from "./keeping.js" */

/** Refusals after which the ticket is of no more use. */
const DEAD_TICKET = [
  "ticket_in_use", "ticket_already_spent", "ticket_expired", "ticket_revoked", "ticket_not_from_issuer",
];

/** @type {Set<string>} */
const loaded = new Set();
/** @type {Promise<unknown>} */
let opening = Promise.resolve();

/** The rally as it is now. @type {() => Promise<Rally>} */
export async function readRally() {
  const rally = await getRally();
  setClock(rally.now);
  return rally;
}

/** @type {(circuit: "proximity" | "attested") => Promise<void>} */
export async function loadKey(circuit) {
  if (loaded.has(circuit)) return;
  await exchange("load_key", {}, await getKey(String((await getInfo()).keys[circuit]), circuit));
  loaded.add(circuit);
}

/** @type {() => Promise<At>} */
function locate() {
  return new Promise((resolve, reject) => {
    const failed = (/** @type {GeolocationPositionError} */ error) => {
      const reason = error.code === error.PERMISSION_DENIED
        ? "location is blocked; allow it for this site, which keeps your position on this phone"
        : "your position is not available; turn on location, step outside, and try again";
      reject(new Failure({ code: "no_position", reason }));
    };
    const options = { enableHighAccuracy: true, maximumAge: 0, timeout: 20_000 };
    const found = (/** @type {GeolocationPosition} */ { coords }) => resolve([coords.latitude, coords.longitude]);
    navigator.geolocation.getCurrentPosition(found, failed, options);
  });
}

/** @type {(card: Card, drop: number) => Promise<{ secret: string, address: string }>} */
export const stampKey = (card, drop) => call("stamp_key", { card: card.secret, domain: card.domain, drop });

/**
 * Stamps a stop with the ticket that the card holds for it, or with a guide's `voucher`.
 * @type {(card: Card, stop: Stop, voucher?: Voucher) => Promise<void>}
 */
export async function stamp(card, stop, voucher) {
  const { drop } = stop.drop;
  const ticket = card.stamp(drop)?.ticket;
  /** @type {Promise<At>} */
  const position = voucher ? Promise.resolve([voucher.lat, voucher.lon]) : locate();
  const [at, rally] = await Promise.all([position, readRally(), loadKey(voucher ? "attested" : "proximity")]);
  const current = rally.stops.find((it) => it.drop.drop === drop)?.drop;
  // A stamp on a smaller circle would say more of the position than the visitor was shown.
  if (current?.lat !== stop.drop.lat || current.lon !== stop.drop.lon || current.radius !== stop.drop.radius) {
    throw new Failure({ code: "other_circle", reason: "this stop has just moved; reload the page" });
  }
  await call("set_drops", { pages: [JSON.stringify({ drops: [current] })] });
  const claimant = (await stampKey(card, drop)).address;
  const attestation = voucher && JSON.stringify({ version: 1, ...card.domain, claimant, ...voucher });
  try {
    const { secret, domain } = card;
    const claim = await call("stamp", { card: secret, domain, drop, at, ticket, attestation, now: now() });
    card.keep(drop, { stage: "accepted", claim: (await postClaim(claim)).id, ticket });
  } catch (error) {
    const failure = asFailure(error);
    if (failure.claim) return card.keep(drop, { stage: "accepted", claim: failure.claim, ticket });
    if (failure.code === "already_claimed") return card.keep(drop, { stage: "confirmed" });
    if (DEAD_TICKET.includes(failure.code)) card.keep(drop, null);
    throw failure;
  }
}

/**
 * Asks after each stamp that is on its way, and after the finish.
 * @type {(card: Card, rally: Rally) => Promise<void>}
 */
export async function follow(card, rally) {
  for (const { drop: { drop } } of rally.stops) {
    const kept = card.stamp(drop);
    if (kept?.stage !== "accepted" || !kept.claim) continue;
    const { status, code, reason } = await getStatus(kept.claim).then(
      ({ drops }) => drops[0],
      (error) => {
        if (asFailure(error).code !== "unknown_claim") throw error;
        return { status: "refused", code: "unknown_claim", reason: "the relayer has lost it" };
      },
    );
    if (status === "confirmed") card.keep(drop, { stage: "confirmed" });
    if (status === "refused" || status === "expired") {
      const ticket = DEAD_TICKET.includes(code ?? "") ? undefined : kept.ticket;
      const failure = new Failure({ code: code ?? "", reason: reason ?? "" });
      card.keep(drop, { stage: "failed", ticket, reason: explain(failure) });
    }
  }
  const finish = card.finish();
  if (finish && (finish.status.badge !== "confirmed" || finish.status.redeemed_at === null)) {
    card.keep("finish", { ...finish, status: await postFinish(finish.request) });
  }
}

/**
 * Finishes with all the confirmed stamps.
 * @type {(card: Card, rally: Rally, holder: string | null) => Promise<void>}
 */
export async function finish(card, { stops, badge }, holder) {
  const drops = stops.map(({ drop }) => drop.drop).filter((drop) => card.stamp(drop)?.stage === "confirmed");
  const request = await call("finish", { card: card.secret, domain: card.domain, badge, holder, drops });
  card.keep("finish", { request, status: await postFinish(request) });
}

/** @type {(card: Card, drop: number, digest: string, limit: number) => Promise<Opened>} */
export function openContent(card, drop, digest, limit) {
  const opened = opening.then(async () => {
    const { secret, address } = await stampKey(card, drop);
    return fetchContent({ domain: card.domain, claimant: address, drop, digest }, async () => ({ secret }), limit);
  });
  opening = opened.catch(() => {});
  return opened;
}
