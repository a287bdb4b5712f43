// The console's map and its timeline.
import { svg } from "../codes.js";
import { byId, find, make, setText, showDialog } from "../dom.js";
import { count, time } from "../format.js";
import { streetTiles } from "../tiles.js";

/** @import { StopRow, Summary } from "./summary.js" */

/** With more stops than this, a label shows only on a tap. */
const MAX_LABELS = 30;
const PERIOD_SECONDS = 600;
const LEAST_PERIODS = 12;
const CHART = { width: 300, height: 80 };

export class StopMap {
  #map = L.map("map", { zoomControl: false, scrollWheelZoom: false, zoomSnap: 0.25, maxZoom: 19 });
  /** @type {Map<number, { bubble: L.CircleMarker, label: HTMLElement }>} */
  #marks = new Map();

  /** @param {StopRow[]} stops */
  constructor(stops) {
    // Each stop is drawn on the first one's side of the 180th meridian.
    /** @type {(stop: StopRow) => L.LatLng} */
    const place = ({ lat, lon }) => L.latLng(lat, lon + 360 * Math.round((stops[0].lon - lon) / 360));
    this.#map.attributionControl.setPrefix(false);
    L.control.zoom({ position: "bottomright" }).addTo(this.#map);
    this.#map.fitBounds(L.latLngBounds(stops.map(place)), { padding: [56, 44], maxZoom: 17 });
    for (const stop of stops) {
      // Leaflet reads a string as HTML, and leaves an element as it is.
      const label = make("bdi", {}, `${stop.stamps} · ${stop.name}`);
      const bubble = L.circleMarker(place(stop), { className: "bubble" }).addTo(this.#map);
      const permanent = stops.length <= MAX_LABELS;
      bubble.bindTooltip(label, { direction: "top", offset: [0, -8], permanent, className: "label" });
      this.#marks.set(stop.drop, { bubble, label });
    }
    const tiles = streetTiles();
    byId("tiles").onclick = async () => {
      const shown = !this.#map.hasLayer(tiles) && (await showDialog("streets-dialog"));
      byId("tiles").ariaPressed = String(shown);
      if (shown) tiles.addTo(this.#map);
      else tiles.remove();
    };
    new ResizeObserver(() => this.#map.invalidateSize()).observe(byId("map"));
  }

  /** A bubble's area grows with its stamps. @param {StopRow[]} stops */
  draw(stops) {
    const most = stops.reduce((most, { stamps }) => Math.max(most, stamps), 1);
    for (const { drop, name, stamps } of stops) {
      const mark = this.#marks.get(drop);
      mark?.bubble.setRadius(4 + 16 * Math.sqrt(stamps / most)).getTooltip()?.update();
      if (mark) setText(mark.label, `${stamps.toLocaleString("en")} · ${name}`);
    }
  }
}

/** @type {(timeline: Summary["timeline"]) => void} */
export function drawTimeline(timeline) {
  const [first, last] = [timeline[0]?.[0] ?? 0, timeline.at(-1)?.[0] ?? 0];
  const periods = Math.max(LEAST_PERIODS, (last - first) / PERIOD_SECONDS + 1);
  const most = Math.max(...timeline.map(([, stamps]) => stamps), 0);
  const step = CHART.width / periods;
  const bars = timeline.map(([start, stamps]) => {
    const height = Math.max(1, (CHART.height * stamps) / most);
    const x = ((start - first) / PERIOD_SECONDS) * step;
    return svg("rect", { x, y: CHART.height - height, width: step * 0.85, height });
  });
  find("timeline", SVGElement).replaceChildren(...bars);
  setText(byId("timeline-from"), most ? time(first) : "");
  setText(byId("timeline-to"), most ? time(first + periods * PERIOD_SECONDS) : "");
  const scale = `Each bar is ten minutes. The tallest has ${count(most, "stamp")}.`;
  setText(byId("timeline-text"), most ? scale : "No stamp has landed yet.");
}
