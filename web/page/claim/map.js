// The map. It draws circles and areas by itself, and fetches street tiles only once the claimant has agreed.
import { getItem, setItem } from "geoclaim/engine";
import { html, render } from "lit-html";
import { AreaShape } from "../area-shape.js";
import { title } from "../format.js";
import { placeLabels } from "../map-labels.js";
import { streetTiles } from "../tiles.js";
import { byId, showDialog } from "../view.js";
import { eligibility } from "./eligibility.js";
import { locator, nearby } from "./state.js";

/** @import { NearbyDrop, Position } from "geoclaim" */
/** @typedef {{ ring: L.Circle | AreaShape, pin: L.CircleMarker, label: HTMLElement, lon: number }} Mark */

const ZOOM = { zoomSnap: 0.25, minZoom: 3, maxZoom: 19 };
const MAX_MARKS = 300;
/**
 * The first view holds the nearest drop, and up to this many that are no further than `metres`.
 * It holds the whole of an area that reaches no further than `area`, and of a larger one the nearest edge.
 */
const FIRST_VIEW = { drops: 6, metres: 400, area: 1500 };
const CLEAR_OF_BUTTONS = { paddingTopLeft: L.point(14, 24), paddingBottomRight: L.point(62, 12) };

class DropMap {
  /** With fading, a label that is tried on one side of its pin would stay there for a moment. */
  #map = L.map("map", { ...ZOOM, zoomControl: false, scrollWheelZoom: false, fadeAnimation: false });
  #tiles = streetTiles();
  #accuracy = L.circle([0, 0], { className: "accuracy", radius: 0, interactive: false });
  #me = L.circleMarker([0, 0], { className: "me", radius: 7, interactive: false });
  /** Nearest first. @type {Map<number, Mark>} */
  #marks = new Map();
  /** Whether the view still follows the claimant, who has not moved it themselves. */
  #following = true;
  #framed = false;
  /** What was last drawn. @type {unknown[]} */
  #drawn = [];

  constructor() {
    this.#map.attributionControl.setPrefix(false);
    L.control.zoom({ position: "topright" }).addTo(this.#map);
    L.control.scale({ imperial: false, maxWidth: 70 }).addTo(this.#map);
    this.frame();
    this.#accuracy.addTo(this.#map);
    this.#me.addTo(this.#map);
    this.#map.on("dragstart keydown", () => (this.#following = false));
    this.#map.on("moveend", () => this.#placeLabels());
    new ResizeObserver(() => this.#map.invalidateSize()).observe(byId("map"));
  }

  /** Shows the claimant and the nearest drops. */
  frame() {
    const at = locator.fix?.at ?? { lat: 0, lon: 0 };
    const drops = nearby.measured.slice(0, FIRST_VIEW.drops);
    const bounds = L.latLng(at.lat, at.lon).toBounds(100);
    for (const drop of drops.filter(({ distance }, index) => index === 0 || distance <= FIRST_VIEW.metres)) {
      const shape = this.#marks.get(drop.drop)?.ring;
      const around = pinOf(drop, at).toBounds(2 * FIRST_VIEW.area);
      if (!drop.area) bounds.extend(pinOf(drop, at).toBounds(2 * Math.min(drop.radius, FIRST_VIEW.metres)));
      else if (shape instanceof AreaShape && around.contains(shape.bounds)) bounds.extend(shape.bounds);
      else if (!drop.inside || around.contains([at.lat, at.lon])) bounds.extend(pinOf(drop, at).toBounds(100));
    }
    this.#map.fitBounds(bounds, { ...CLEAR_OF_BUTTONS, maxZoom: 18, animate: false });
    [this.#following, this.#framed] = [true, nearby.survey.result !== null];
  }

  /** @param {{ at: Position, accuracy: number }} fix */
  draw({ at, accuracy }) {
    if (showsStreets()) this.#tiles.addTo(this.#map);
    else this.#tiles.remove();
    const drops = nearby.measured.slice(0, MAX_MARKS);
    // Placing the labels lays the page out many times, so it is not done for a change elsewhere on the page.
    const inputs = [at, nearby.survey.result, drops.map((drop) => drop.drop + eligibility(drop).tone).join()];
    if (inputs.every((input, index) => input === this.#drawn[index])) return;
    this.#drawn = inputs;

    const here = L.latLng(at.lat, at.lon);
    const lost = this.#following && !this.#map.getBounds().contains(here);
    const before = this.#marks;
    let hasNewArea = false;
    this.#marks = new Map();
    for (const drop of drops) {
      const area = nearby.areas.get(drop);
      const kept = before.get(drop.drop);
      const isSame = kept && (kept.ring instanceof AreaShape ? kept.ring.area : undefined) === area
        && Math.abs(kept.lon - at.lon) < 180;
      const mark = isSame ? kept : this.#addMark(drop, at);
      if (isSame) before.delete(drop.drop);
      else hasNewArea ||= Boolean(area);
      this.#marks.set(drop.drop, mark);
      const { ring, pin, label } = mark;
      if (ring instanceof L.Circle) ring.setLatLng(pinOf(drop, at)).setRadius(drop.radius);
      pin.setLatLng(pinOf(drop, at));
      render(title(drop), label);
      for (const element of [ring instanceof AreaShape ? ring.element : ring.getElement(), pin.getElement()]) {
        element?.setAttribute("data-tone", eligibility(drop).tone);
      }
    }
    for (const { ring, pin } of before.values()) [ring, pin].forEach((shape) => shape.remove());
    if (lost || (!this.#framed && nearby.survey.result) || (hasNewArea && this.#following)) this.frame();
    this.#accuracy.setLatLng(here).setRadius(accuracy);
    this.#me.setLatLng(here).bringToFront();
    this.#placeLabels();
  }

  /** @type {(drop: NearbyDrop, at: Position) => Mark} */
  #addMark(drop, at) {
    const area = nearby.areas.get(drop);
    const ring = area
      ? new AreaShape(this.#map, area, { className: "ring area", nearLon: at.lon })
      : L.circle(pinOf(drop, at), { className: "ring", radius: drop.radius, interactive: false });
    if (ring instanceof L.Circle) ring.addTo(this.#map).bringToBack();
    const pin = L.circleMarker(pinOf(drop, at), { className: "pin", radius: 4.5 }).addTo(this.#map);
    pin.on("click", () => document.getElementById(`drop-${drop.drop}`)?.scrollIntoView({ block: "center" }));
    return { ring, pin, label: document.createElement("bdi"), lon: at.lon };
  }

  /** Labels the nearest drops where a label fits and covers nothing. It prefers the side away from the claimant. */
  #placeLabels() {
    const controls = byId("map-frame").querySelectorAll(".leaflet-control, button");
    const marks = [...this.#marks.values()].map(({ pin, label }) => {
      const sides = /** @type {L.Direction[]} */ (["top", "bottom"]);
      return { pin, label, sides: pin.getLatLng().lat < this.#me.getLatLng().lat ? sides.reverse() : sides };
    });
    placeLabels(marks, byId("map"), [this.#me.getElement(), ...controls]);
  }
}

/**
 * A circle's centre, or the nearest point of an area's outline, on the claimant's side of the 180th meridian.
 * @type {(drop: NearbyDrop, at: Position) => L.LatLng}
 */
function pinOf(drop, at) {
  const { lat, lon } = drop.edge ?? drop;
  return L.latLng(lat, lon + 360 * Math.round((at.lon - lon) / 360));
}

/** @type {DropMap | null} */
let map = null;

/** Consent lasts for the tab. @type {() => boolean} */
const showsStreets = () => getItem("sessionStorage", "streets") !== null;

async function toggleStreets() {
  setItem("sessionStorage", "streets", !showsStreets() && (await showDialog("streets-dialog")) ? "yes" : null);
}

/** Leaflet fills `#map`, in `drawMap`. @type {() => unknown} */
export const mapFrame = () => html`
  <section id="map-frame" aria-label="Map" ?hidden=${!locator.fix}>
    <div id="map" role="group" aria-label="Drops around you. The list has the same drops."></div>
    <button id="streets" class="quiet" aria-pressed=${showsStreets()} @click=${toggleStreets}>Street map</button>
    <button id="recentre" class="quiet" aria-label="Centre the map on me" @click=${() => map?.frame()}>
      <svg class="icon" aria-hidden="true"><use href="#i-centre"/></svg>
    </button>
  </section>`;

export const streetsDialog = html`
  <dialog id="streets-dialog" aria-labelledby="streets-title">
    <form method="dialog">
      <h2 id="streets-title">Load the street map?</h2>
      <p>
        Its tiles come from OpenStreetMap's server, which then learns the area that you view, your IP address and this
        site's name. The map opens around you, so that area shows where you are to within a few streets.
      </p>
      <p>Claiming works without it.</p>
      <div class="buttons">
        <button value="no" class="quiet">No thanks</button>
        <button value="yes" class="primary">Load the map</button>
      </div>
    </form>
  </dialog>`;

export function drawMap() {
  if (locator.fix) (map ??= new DropMap()).draw(locator.fix);
}
