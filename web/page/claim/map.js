// The map. It draws circles by itself, and fetches street tiles only once the claimant has agreed.
import { getItem, setItem } from "geoclaim/engine";
import { html, render } from "lit-html";
import { title } from "../format.js";
import { placeLabels } from "../map-labels.js";
import { streetTiles } from "../tiles.js";
import { byId, showDialog } from "../view.js";
import { eligibility } from "./eligibility.js";
import { locator, nearby } from "./state.js";

/** @import { NearbyDrop, Position } from "geoclaim" */
/** @typedef {{ ring: L.Circle, pin: L.CircleMarker, label: HTMLElement }} Mark */

const ZOOM = { zoomSnap: 0.25, minZoom: 3, maxZoom: 19 };
const MAX_MARKS = 300;
/** The first view holds the nearest drop, and up to this many that are no further than this. */
const FIRST_VIEW = { drops: 6, metres: 400 };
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
      bounds.extend(centre(drop, at).toBounds(2 * Math.min(drop.radius, FIRST_VIEW.metres)));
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
    if (lost || (!this.#framed && nearby.survey.result)) this.frame();

    const before = this.#marks;
    this.#marks = new Map();
    for (const drop of drops) {
      const mark = before.get(drop.drop) ?? this.#addMark(drop);
      before.delete(drop.drop);
      this.#marks.set(drop.drop, mark);
      mark.ring.setLatLng(centre(drop, at)).setRadius(drop.radius);
      mark.pin.setLatLng(centre(drop, at));
      render(title(drop), mark.label);
      for (const shape of [mark.ring, mark.pin]) shape.getElement()?.setAttribute("data-tone", eligibility(drop).tone);
    }
    for (const { ring, pin } of before.values()) [ring, pin].forEach((shape) => shape.remove());
    this.#accuracy.setLatLng(here).setRadius(accuracy);
    this.#me.setLatLng(here).bringToFront();
    this.#placeLabels();
  }

  /** @type {(drop: NearbyDrop) => Mark} */
  #addMark({ drop, lat, lon, radius }) {
    const ring = L.circle([lat, lon], { className: "ring", radius, interactive: false }).addTo(this.#map);
    const pin = L.circleMarker([lat, lon], { className: "pin", radius: 4.5 }).addTo(this.#map);
    pin.on("click", () => document.getElementById(`drop-${drop}`)?.scrollIntoView({ block: "center" }));
    return { ring: ring.bringToBack(), pin, label: document.createElement("bdi") };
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

/** The centre on the claimant's side of the 180th meridian. @type {(drop: NearbyDrop, at: Position) => L.LatLng} */
const centre = ({ lat, lon }, at) => L.latLng(lat, lon + 360 * Math.round((at.lon - lon) / 360));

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
