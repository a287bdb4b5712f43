// The stops that are areas: how their download goes, and each one's picture.
import { html, nothing } from "lit-html";
import { areaPicture, sketchOf } from "../area-sketch.js";
import { length, percent } from "../format.js";
import { locator, site } from "./state.js";
import { say, sayCode } from "./words.js";

/** @import { Area, Position } from "geoclaim" */
/** @import { AreaState, Stamping } from "geoclaim/engine" */

/** The zoom at which OpenStreetMap shows a street, and the metres that a phone's screen is then wide. */
const STREET = { zoom: 17, metres: 300 };

/** @type {(state?: AreaState) => string} */
export const howFar = (state) => (state?.step === "downloading" ? percent(state) : "");

/** @type {(text: string, button: string, action: () => void, progress?: unknown) => unknown} */
const panel = (text, button, action, progress) => html`
  <div id="areas" class="panel">
    <p class="aside" role="status">${text}</p>
    ${progress}
    <button class="link" @click=${action}>${button}</button>
  </div>`;

/** One panel for all the downloads, while any is going on, has failed or is held back. @param {Stamping} stamping */
export function areaDownloads({ areas }) {
  const states = [...(site.rally?.stops ?? []).map(({ drop }) => areas.state(drop)), areas.keyState];
  const failed = states.find((state) => state?.step === "failed");
  const active = states.find((state) => state?.step === "downloading" || state?.step === "checking");
  if (active?.step === "downloading" || active?.step === "checking") {
    const text = say(active.file === "key" ? "area_key" : `area_${active.step}`);
    const progress = html`
      <progress aria-label=${text} max=${active.total ?? nothing} value=${active.total ? active.received : nothing}>
      </progress>
      <span class="aside">${howFar(active)}</span>`;
    return panel(text, say("cancel"), () => areas.cancel(), progress);
  }
  if (failed?.step === "failed") {
    return panel(say("area_failed", { reason: sayCode(failed.error.code) }), say("try_again"), () => areas.retry());
  }
  if (areas.heldBack === 0) return nothing;
  return panel(say("areas_held_back", { count: areas.heldBack }), say("load_areas"), () => areas.loadMore());
}

/** Where the visitor is, if that is known. @type {() => Position | undefined} */
export const here = () => (locator.isCurrent(locator.fix) ? locator.fix?.at : undefined);

/** A stop's area, or that it has not loaded. @type {(area: Area | undefined, name: string) => unknown} */
export function areaFigure(area, name) {
  if (!area) return html`<p class="aside">${say("area_missing")}</p>`;
  return html`
    ${areaPicture(area, say("area_of", { stop: name }), here())}
    <p class="aside">${say("area_caption", { size: length(sketchOf(area).across) })}</p>`;
}

/**
 * Where a map of the area opens. The nearest point would tell the map's site where the visitor is.
 * @type {(area: Area) => Position & { zoom: number }}
 */
export function mapView(area) {
  const { marker, across } = sketchOf(area);
  const zoom = STREET.zoom - Math.max(0, Math.ceil(Math.log2(across / STREET.metres)));
  return { lat: Number(marker.lat.toFixed(6)), lon: Number(marker.lon.toFixed(6)), zoom: Math.max(2, zoom) };
}
