// How the download of areas goes, on the pages of the staff.
import { html, nothing } from "lit-html";
import { count, percent } from "../format.js";
import { explain } from "./failure.js";

/** @import { Areas } from "geoclaim/engine" */

/**
 * Nothing once the areas of `drops` have loaded.
 * @type {(areas: Areas, drops: { drop: number, area?: string }[]) => unknown}
 */
export function areaDownloads(areas, drops) {
  const states = drops.map((drop) => areas.state(drop));
  const active = states.find((state) => state?.step === "downloading" || state?.step === "checking");
  const failed = states.find((state) => state?.step === "failed");
  if (active) {
    const text = active.step === "downloading" ? `Downloading an area… ${percent(active)}` : "Checking an area…";
    return html`<p id="areas" class="aside">${text}</p>`;
  }
  if (!failed && areas.heldBack === 0) return nothing;
  const text = failed?.step === "failed"
    ? `An area has not loaded. ${explain(failed.error)}`
    : `${count(areas.heldBack, "more area")} to load.`;
  return html`
    <p id="areas" class="aside" role="status">${text}</p>
    <button class="quiet" @click=${() => areas.retry()}>${failed ? "Try again" : "Load more"}</button>`;
}
