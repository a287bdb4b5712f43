// A small picture of an area with north up, and of the device's position on it. It needs no map library and no tiles.
import { html, nothing, svg } from "lit-html";

/** @import { Area, Position } from "geoclaim" */
/**
 * @typedef {object} Sketch
 * @property {string} path The outline, as SVG path data.
 * @property {(at: Position) => [x: number, y: number]} project
 * @property {number} across The longer side of the box around the area, in metres.
 * @property {Position} marker A position inside the area: the middle of its largest triangle.
 */

/** In the picture's own units, each of which is about half a pixel on a phone. */
const FRAME = { width: 600, height: 360, margin: 30 };
const METRES_PER_DEGREE = 111_195;

/** @type {WeakMap<Area, Sketch>} */
const sketches = new WeakMap();

/** @type {(area: Area) => Position} */
function middleOfLargestTriangle(area) {
  /** @type {(corners: Position[]) => number} */
  const size = ([a, b, c]) => (b.lon - a.lon) * (c.lat - a.lat) - (b.lat - a.lat) * (c.lon - a.lon);
  const [a, b, c] = area.triangles().reduce((largest, next) => (size(next) > size(largest) ? next : largest));
  return { lat: (a.lat + b.lat + c.lat) / 3, lon: (a.lon + b.lon + c.lon) / 3 };
}

/** An outline can have over 100,000 values, too many to pass to `Math.min`. @type {(values: number[]) => number[]} */
const range = (values) => [Math.min, Math.max].map((pick) => values.reduce((kept, next) => pick(kept, next)));

/** The whole turns, in degrees, that bring `lon` nearest to `side`. @type {(side: number, lon: number) => number} */
const turnTo = (side, lon) => 360 * Math.round((side - lon) / 360);

/** @type {(area: Area) => Sketch} */
function makeSketch(area) {
  const marker = middleOfLargestTriangle(area);
  const rings = area.outline().map((ring) => {
    const [west, east] = range(ring.map(({ lon }) => lon));
    const turn = turnTo(marker.lon, (west + east) / 2);
    return ring.map(({ lat, lon }) => ({ lat, lon: lon + turn }));
  });
  const [south, north] = range(rings.flat().map(({ lat }) => lat));
  const [west, east] = range(rings.flat().map(({ lon }) => lon));
  const middle = { lat: (south + north) / 2, lon: (west + east) / 2 };
  const squeeze = Math.cos((middle.lat * Math.PI) / 180);
  const width = (east - west) * squeeze;
  const height = north - south;
  const scale = Math.min((FRAME.width - 2 * FRAME.margin) / width, (FRAME.height - 2 * FRAME.margin) / height);
  /** @type {Sketch["project"]} */
  const place = ({ lat, lon }) => [
    Math.round(FRAME.width / 2 + (lon - middle.lon) * squeeze * scale),
    Math.round(FRAME.height / 2 - (lat - middle.lat) * scale),
  ];
  // A ring that is too small to see becomes one point, which the round end of the stroke shows as a dot.
  const trace = (/** @type {Position[]} */ ring) =>
    `M${ring.map((corner) => place(corner).join()).filter((point, n, all) => point !== all[n - 1]).join(" ")}Z`;
  return {
    path: rings.map(trace).join(""),
    project: ({ lat, lon }) => place({ lat, lon: lon + turnTo(middle.lon, lon) }),
    across: Math.max(width, height) * METRES_PER_DEGREE,
    marker,
  };
}

/** It is made once for each area. @type {(area: Area) => Sketch} */
export function sketchOf(area) {
  const sketch = sketches.get(area) ?? makeSketch(area);
  sketches.set(area, sketch);
  return sketch;
}

/** `at` is marked if it is within the picture. @type {(area: Area, label: string, at?: Position) => unknown} */
export function areaPicture(area, label, at) {
  const { path, project } = sketchOf(area);
  const [x, y] = at ? project(at) : [-1, -1];
  const isInView = x >= 0 && x <= FRAME.width && y >= 0 && y <= FRAME.height;
  return html`
    <svg class="sketch" viewBox="0 0 ${FRAME.width} ${FRAME.height}" role="img" aria-label=${label}>
      <path d=${path} />${isInView ? svg`<circle cx=${x} cy=${y} r="12" />` : nothing}
    </svg>`;
}
