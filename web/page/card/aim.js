// The line that tells a visitor what to do and what for, or that it can no longer be done.
import { html } from "lit-html";
import { site } from "./state.js";
import { say, time } from "./words.js";

/** @import { Stamping } from "geoclaim/engine" */

/** @type {(stamping: Stamping) => string} */
function describe(stamping) {
  const { stops = [], finish: needed = 0 } = site.rally ?? {};
  if (stamping.finish || stamping.stampCount >= needed) return "";
  if (stops.every((stop) => stamping.obstacle(stop) === "drop_is_closed")) return say("aim_over");
  const canCount = stamping.stops.filter((stop) =>
    stamping.has(stop.drop.drop) || !["drop_is_closed", "sold_out"].includes(String(stamping.obstacle(stop))));
  if (canCount.length < needed) return say("aim_too_few");

  const opens = Math.min(...stops.map(({ drop }) => drop.opens_at ?? 0));
  const closes = Math.max(...stops.map(({ drop }) => drop.closes_at ?? Infinity));
  return [
    say(needed === canCount.length ? "aim_all" : "aim_some", { needed, stops: canCount.length }),
    site.now() < opens ? say("aim_starts", { time: time(opens) }) : "",
    closes < Infinity ? say("aim_ends", { time: time(closes) }) : "",
  ].filter(Boolean).join(" ");
}

/** @type {(stamping: Stamping) => unknown} */
export const aim = (stamping) => html`<p id="aim">${describe(stamping)}</p>`;
