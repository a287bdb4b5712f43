// What the page says of a drop: whether it can be claimed from here and now, and if not, why.
import { distanceToEdge, mayBeInside } from "geoclaim/engine";
import { length, time } from "../format.js";
import { claiming, explain, holdings, locator, ticket } from "./state.js";

/** @import { NearbyDrop } from "geoclaim" */
/** @import { Obstacle } from "geoclaim/engine" */
/** @typedef {"ready" | "far" | "blocked" | "busy" | "done"} Tone */

/** @type {Record<Exclude<Obstacle, "refused">, (drop: NearbyDrop) => string>} */
const OBSTACLES = {
  drop_is_closed: () => "Closed.",
  sold_out: () => "Sold out.",
  not_open_yet: ({ opens_at }) => `Opens ${time(Number(opens_at))}.`,
  attestation_required: () => "This page cannot claim it: an attestor must vouch for your position. Ask the organiser.",
  ticket_required: () => "Needs a ticket. Scan one on site.",
  ticket_not_for_drop: () => "Your ticket is not for this drop. Scan one that is.",
  ticket_not_valid_yet: () => `Your ticket counts from ${time(Number(ticket.current?.terms.valid_from))}.`,
  ticket_expired: () => "Your ticket has expired. Scan a new one.",
};

/** @type {(drop: NearbyDrop) => { tone: Tone, text: string }} */
export function eligibility(drop) {
  const held = holdings.held.get(drop.drop);
  if (held) return held.stage === "confirmed" ? { tone: "done", text: "Claimed." } : { tone: "busy", text: "Sent." };
  const problem = claiming.problem(drop.drop);
  const obstacle = claiming.obstacle(drop);
  if (obstacle && obstacle !== "refused") return { tone: "blocked", text: OBSTACLES[obstacle](drop) };
  if (obstacle && problem) return { tone: "blocked", text: explain(problem) };
  if (locator.isApproximate) return { tone: "blocked", text: "Needs your precise location." };
  if (mayBeInside(drop, locator.fix)) {
    return { tone: "far", text: "You may be in range, but your position is too rough." };
  }
  if (!drop.inside) return { tone: "far", text: `Too far: walk ${length(distanceToEdge(drop))} closer.` };
  return { tone: "ready", text: problem ? explain(problem) : "In range." };
}
