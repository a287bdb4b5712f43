// Whether a drop can be claimed from here and now, and if not, why. The prover and the registry check again.
import { APPROXIMATE_METRES } from "./browser.js";
import { explain } from "./failure.js";
import { length, time } from "./format.js";
import { now, state } from "./state.js";

/** @import { NearbyDrop } from "./lib/index.js" */
/** @import { Notice } from "./state.js" */
/** @typedef {"ready" | "far" | "blocked" | "busy" | "done"} Tone */

/** Refusals that another tap would only repeat. */
const FINAL = ["sold_out", "not_sponsored", "ticket_already_spent", "ticket_not_from_issuer"];
/** A fix is called poor beyond the first, and beyond the second if a drop's edge is within it. */
const POOR_METRES = { always: 100, nearEdge: 25 };

/** @type {(drop: NearbyDrop) => string | null} */
function blockedReason(drop) {
  if (drop.closed || (drop.closes_at !== null && now() >= drop.closes_at)) return "Closed.";
  if (drop.cap !== null && drop.claims >= drop.cap) return "Sold out.";
  if (drop.opens_at !== null && now() < drop.opens_at) return `Opens ${time(drop.opens_at)}.`;
  if (drop.presence === "attested") {
    return "This page cannot claim it: an attestor must vouch for your position. Ask the organiser.";
  }
  const problem = state.problems.get(drop.drop);
  if (problem && FINAL.includes(problem.code)) return explain(problem);
  return drop.presence === "ticket" ? ticketBlockedReason(drop) : null;
}

/** @type {(drop: NearbyDrop) => string | null} */
function ticketBlockedReason({ drop }) {
  const terms = state.ticket?.terms;
  if (!terms) return "Needs a ticket. Scan one on site.";
  if (!terms.drops.includes(drop)) return "Your ticket is not for this drop. Scan one that is.";
  if (now() < terms.valid_from) return `Your ticket counts from ${time(terms.valid_from)}.`;
  return now() > terms.valid_until ? "Your ticket has expired. Scan a new one." : null;
}

/** Whether the ticket has been used on this drop, by anyone. @type {(drop: number) => boolean} */
export const isTicketSpent = (drop) =>
  state.holdings.has(drop) || ["ticket_already_spent", "ticket_in_use"].includes(state.problems.get(drop)?.code ?? "");

/** Whether only a new ticket stands between the claimant and this drop. @type {(drop: NearbyDrop) => boolean} */
export function needsTicket(drop) {
  if (!drop.inside || state.holdings.has(drop.drop) || drop.presence !== "ticket") return false;
  return isTicketSpent(drop.drop) || (blockedReason(drop) !== null && !blockedReason({ ...drop, presence: "open" }));
}

/** @type {() => boolean} */
export const isApproximate = () => (state.fix?.accuracy ?? 0) >= APPROXIMATE_METRES;

/** How far the edge of the circle is. @type {(drop: NearbyDrop) => number} */
export const gap = (drop) => Math.max(1, drop.distance - drop.radius);

/** @type {(drop: NearbyDrop) => { tone: Tone, text: string }} */
export function eligibility(drop) {
  const held = state.holdings.get(drop.drop);
  if (held) return held.stage === "confirmed" ? { tone: "done", text: "Claimed." } : { tone: "busy", text: "Sent." };
  const blocked = blockedReason(drop);
  if (blocked) return { tone: "blocked", text: blocked };
  if (isApproximate()) return { tone: "blocked", text: "Needs your precise location." };
  if (!drop.inside) return { tone: "far", text: `Too far: walk ${length(gap(drop))} closer.` };
  const problem = state.problems.get(drop.drop);
  return { tone: "ready", text: problem ? explain(problem) : "In range." };
}

/** @type {(tone: Tone) => NearbyDrop[]} */
export const withTone = (tone) => state.survey?.nearby.filter((drop) => eligibility(drop).tone === tone) ?? [];

/** @type {() => NearbyDrop[]} */
export const claimable = () => withTone("ready");

/** @type {() => Notice | null} */
export function accuracyNotice() {
  const accuracy = state.fix?.accuracy ?? 0;
  if (isApproximate()) {
    const text = "On an iPhone, turn on Precise Location in Settings, under Privacy, Location Services and your "
      + "browser. On Android, choose Precise in the browser's location permission.";
    return { title: "Your phone gives only an approximate location", text };
  }
  const nearEdge = accuracy > POOR_METRES.nearEdge && withTone("far").some((drop) => gap(drop) < accuracy);
  if (accuracy <= POOR_METRES.always && !nearEdge) return null;
  // It holds no figure, or a screen reader would repeat it at every fix.
  const text = "A drop may look out of range when it is not. Turn on precise location, or step into the open.";
  return { title: "Your position is not accurate", text };
}
