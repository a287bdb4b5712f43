// The console's map of stamps by stop.
import { observable } from "geoclaim/engine";
import { html, render } from "lit-html";
import { AreaShape } from "../area-shape.js";
import { placeLabels } from "../map-labels.js";
import { streetTiles } from "../tiles.js";
import { byId, showDialog } from "../view.js";

/** @import { Area } from "geoclaim" */
/** @import { Areas } from "geoclaim/engine" */
/** @import { Labelled } from "../map-labels.js" */
/** @import { StopRow } from "./summary.js" */

const ZOOM = { zoomSnap: 0.25, maxZoom: 19 };

const streets = observable({ isShown: false });

class StopMap {
  #map = L.map("map", { ...ZOOM, zoomControl: false, scrollWheelZoom: false, fadeAnimation: false });
  #tiles = streetTiles();
  /** In the order of the stops. @type {Labelled[]} */
  #marks = [];
  /** @type {AreaShape[]} */
  #shapes = [];
  /** The stops that were last drawn, and their positions and loaded areas as a text. @type {StopRow[]} */
  #stops = [];
  #places = "";
  /** @type {L.CircleMarker | null} */
  #tapped = null;

  constructor() {
    this.#map.attributionControl.setPrefix(false);
    L.control.zoom({ position: "bottomright" }).addTo(this.#map);
    this.#map.on("moveend", () => this.#placeLabels());
    new ResizeObserver(() => this.#map.invalidateSize()).observe(byId("map"));
  }

  /** A bubble's area grows with its stamps. @type {(stops: StopRow[], areas: Areas) => void} */
  draw(stops, areas) {
    if (streets.isShown) this.#tiles.addTo(this.#map);
    else this.#tiles.remove();
    const loaded = [...new Set(stops.flatMap((stop) => areas.get(stop) ?? []))];
    // Behind the sheet of tickets the map has no size to fit the stops into.
    if ((stops === this.#stops && loaded.length === this.#shapes.length) || byId("map").clientWidth === 0) return;
    this.#stops = stops;
    const places = [...stops.map(({ lat, lon }) => [lat, lon]), ...loaded.map(({ root }) => root)].join();
    if (places !== this.#places) this.#place(stops, loaded);
    this.#places = places;
    const most = stops.reduce((most, { stamps }) => Math.max(most, stamps), 1);
    stops.forEach(({ name, stamps }, index) => {
      const { pin, label } = this.#marks[index];
      render(html`${stamps.toLocaleString("en")} · <bdi>${name}</bdi>`, label);
      pin.setRadius(4 + 16 * Math.sqrt(stamps / most));
    });
    this.#placeLabels();
  }

  /** Of the stops in view, the one that was last tapped comes first, and then the busiest. */
  #placeLabels() {
    const view = this.#map.getBounds();
    const rank = (/** @type {Labelled} */ { pin }) =>
      (pin === this.#tapped ? 100 : pin.getRadius()) * Number(view.contains(pin.getLatLng()));
    const marks = [...this.#marks].sort((a, b) => rank(b) - rank(a));
    placeLabels(marks, byId("map"), [...byId("map").querySelectorAll(".leaflet-control")]);
  }

  /** Replaces the marks and the areas, and shows them all. @type {(stops: StopRow[], areas: Area[]) => void} */
  #place(stops, areas) {
    // Each stop is drawn on the first one's side of the 180th meridian.
    const places = stops.map(({ lat, lon }) => L.latLng(lat, lon + 360 * Math.round((stops[0].lon - lon) / 360)));
    for (const { pin } of this.#marks.splice(0)) pin.remove();
    for (const shape of this.#shapes) shape.remove();
    this.#shapes = areas.map((area) => new AreaShape(this.#map, area, { className: "area", nearLon: stops[0].lon }));
    const bounds = this.#shapes.reduce((all, shape) => all.extend(shape.bounds), L.latLngBounds(places));
    this.#map.invalidateSize();
    this.#map.fitBounds(bounds, { padding: [56, 44], maxZoom: 17, animate: false });
    this.#marks = places.map((place) => {
      const pin = L.circleMarker(place, { className: "bubble" }).addTo(this.#map);
      pin.on("click", () => {
        this.#tapped = pin;
        this.#placeLabels();
      });
      return { pin, label: document.createElement("span"), sides: ["top", "bottom"] };
    });
  }
}

/** @type {StopMap | undefined} */
let map;

/** @type {(stops: StopRow[], areas: Areas) => void} */
export const drawMap = (stops, areas) => (map ??= new StopMap()).draw(stops, areas);

async function toggleStreets() {
  streets.isShown = !streets.isShown && (await showDialog("streets-dialog"));
}

/** Leaflet fills `#map`, in `drawMap`. @type {(underMap: unknown) => unknown} */
export const mapPanel = (underMap) => html`
  <section class="panel">
    <div class="heading">
      <h2>Stamps by stop</h2>
      <button id="tiles" class="link" aria-pressed=${streets.isShown} @click=${toggleStreets}>Street map</button>
    </div>
    <div id="map" role="group" aria-label="Stamps on a map. The list of stops has the same figures."></div>
    ${underMap}
  </section>`;

export const streetsDialog = html`
  <dialog id="streets-dialog" aria-labelledby="streets-title">
    <form method="dialog">
      <h2 id="streets-title">Show the street map?</h2>
      <p>It comes from OpenStreetMap, which then learns your network address and where the rally is.</p>
      <div class="buttons"><button class="quiet">No</button><button class="primary" value="yes">Show it</button></div>
    </form>
  </dialog>`;
