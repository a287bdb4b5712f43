// What the page says of a drop: whether it can be claimed from here and now, and if not, why.
import { distanceToEdge, mayBeInside, visitOf } from "geoclaim/engine";
import { length, percent, time } from "../format.js";
import { claiming, explain, holdings, locator, nearby, site, ticket } from "./state.js";

/** @import { Drop, NearbyDrop } from "geoclaim" */
/** @import { AreaState, Holding, Obstacle } from "geoclaim/engine" */
/** @typedef {"ready" | "far" | "blocked" | "busy" | "done"} Tone */

/** @type {Record<Exclude<Obstacle, "refused">, (drop: Drop) => string>} */
const OBSTACLES = {
  drop_is_closed: () => "Closed.",
  sold_out: ({ repeat }) => (repeat && !holdings.isLookedUp
    ? "Sold out, except to earlier visitors. If you are one, open your account at the top, choose the wallet or key "
      + "that you used, and look up its claims."
    : "Sold out."),
  not_open_yet: ({ opens_at }) => `Opens ${time(Number(opens_at))}.`,
  attestation_required: () => "This page cannot claim it: an attestor must vouch for your position. Ask the organiser.",
  pass_required: () => "This page cannot claim it: each visit needs a pass, from the organiser's own site or app.",
  ticket_required: () => "Needs a ticket. Scan one on site.",
  ticket_not_for_drop: () => "Your ticket is not for this drop. Scan one that is.",
  ticket_not_valid_yet: () => `Your ticket counts from ${time(Number(ticket.current?.terms.valid_from))}.`,
  ticket_expired: () => "Your ticket has expired. Scan a new one.",
};

/** When a confirmed visit can be followed by another, if the page knows. @type {(holding: Holding) => string} */
export function nextVisit(holding) {
  const nextAt = visitOf(holding)?.nextAt;
  if (nextAt === undefined) return "";
  const drop = nearby.find(holding.drop);
  if (drop?.closed || Math.max(nextAt, site.now()) >= (drop?.closes_at ?? Infinity)) return "It takes no more visits.";
  return site.now() < nextAt ? `You can claim it again from ${time(nextAt)}.` : "You can claim it again.";
}

/** @type {(state?: AreaState) => string} */
function describeLoading(state) {
  if (!state || state.step === "checking") return "Checking its area…";
  if (state.step === "failed") return explain(state.error);
  if (state.step === "downloading") return `Loading its area… ${state.received > 0 ? percent(state) : ""}`.trim();
  return state.step === "waiting" ? "Waiting to load its area…" : "Its area is not loaded yet.";
}

/**
 * It takes a drop that is not measured too, whose area is still to be loaded.
 * @type {(drop: NearbyDrop | Drop) => { tone: Tone, text: string }}
 */
export function eligibility(drop) {
  const held = holdings.current.get(drop.drop);
  if (held) return held.stage === "confirmed" ? { tone: "done", text: "Claimed." } : { tone: "busy", text: "Sent." };
  const problem = claiming.problem(drop.drop);
  const obstacle = claiming.obstacle(drop);
  if (obstacle && obstacle !== "refused") return { tone: "blocked", text: OBSTACLES[obstacle](drop) };
  if (obstacle && problem) return { tone: "blocked", text: explain(problem) };
  if (!("inside" in drop)) {
    const state = nearby.areas.state(drop);
    return { tone: state?.step === "failed" ? "blocked" : "far", text: describeLoading(state) };
  }
  if (locator.isApproximate) return { tone: "blocked", text: "Needs your precise location." };
  if (mayBeInside(drop, locator.fix)) {
    return { tone: "far", text: "You may be in range, but your position is too rough." };
  }
  if (!drop.inside) return { tone: "far", text: `Too far: walk ${length(distanceToEdge(drop))} closer.` };
  return { tone: "ready", text: problem ? explain(problem) : "In range." };
}
