// Draws an area on a Leaflet map, as one shape without seams. An outline can have over 100,000 corners, so each view
// gets only what it can show.

/** @import { Area, Position } from "geoclaim" */
/** @typedef {{ corners: Position[], box: L.LatLngBounds }} Ring */

/** Corners that are closer than this to the last one are left out. */
const DETAIL_PIXELS = 1;
/** A ring that is smaller than this is drawn as a dot, and each square of this size gets one dot. */
const DOT_PIXELS = 4;
/** How far beyond the view the shape is drawn, as a part of the view's size. */
const MARGIN = 0.5;
/** How often a long edge may be halved to follow its curve. */
const MAX_HALVINGS = 16;

export class AreaShape {
  #map;
  #polygon;
  /** @type {Ring[]} */
  #rings;

  /**
   * `nearLon` chooses the side of the 180th meridian on which each ring is drawn.
   * @param {L.Map} map
   * @param {Area} area
   * @param {{ className: string, nearLon?: number }} options
   */
  constructor(map, area, { className, nearLon }) {
    const outline = area.outline();
    const side = nearLon ?? outline[0][0].lon;
    this.area = area;
    this.#map = map;
    this.#rings = outline.map((corners) => moveNear(corners, side));
    /** The box around the whole area. */
    this.bounds = this.#rings.reduce((all, { box }) => all.extend(box), L.latLngBounds([]));
    this.#polygon = L.polygon([], { className, fillRule: "nonzero", interactive: false });
    this.#polygon.addTo(map).bringToBack();
    map.on("moveend", this.#draw, this);
    // A map that has no view yet gets one later, and then `moveend` draws.
    if (map.getZoom() !== undefined) this.#draw();
  }

  /** @returns {Element | undefined} */
  get element() {
    return this.#polygon.getElement();
  }

  remove() {
    this.#map.off("moveend", this.#draw, this);
    this.#polygon.remove();
  }

  #draw() {
    const view = this.#map.getBounds().pad(MARGIN);
    const lon = 360 / (256 * 2 ** this.#map.getZoom());
    /** A pixel's height and width in degrees. */
    const pixel = { lat: lon * Math.cos((view.getCenter().lat * Math.PI) / 180), lon };
    const dot = { lat: DOT_PIXELS * pixel.lat, lon: DOT_PIXELS * pixel.lon };
    /** @type {Map<string, Position[]>} */
    const dots = new Map();
    const rings = [];
    for (const { corners, box } of this.#rings) {
      if (!view.intersects(box)) continue;
      if (box.getNorth() - box.getSouth() > dot.lat || box.getEast() - box.getWest() > dot.lon) {
        rings.push(trace(corners, pixel, view));
      } else if (isAnticlockwise(corners)) {
        // A small clockwise ring is a hole, and is too small to see.
        const square = `${Math.round(box.getSouth() / dot.lat)},${Math.round(box.getWest() / dot.lon)}`;
        if (!dots.has(square)) dots.set(square, dotAt(corners[0], pixel));
      }
    }
    const shown = [...rings, ...dots.values()];
    this.#polygon.setLatLngs(shown.map((ring) => ring.map(({ lat, lon }) => L.latLng(lat, lon))));
  }
}

/** @type {(corners: Position[], side: number) => Ring} */
function moveNear(corners, side) {
  let [south, west, north, east] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { lat, lon } of corners) {
    south = Math.min(south, lat);
    north = Math.max(north, lat);
    west = Math.min(west, lon);
    east = Math.max(east, lon);
  }
  const turn = 360 * Math.round((side - (west + east) / 2) / 360);
  return {
    corners: turn === 0 ? corners : corners.map(({ lat, lon }) => ({ lat, lon: lon + turn })),
    box: L.latLngBounds([south, west + turn], [north, east + turn]),
  };
}

/** @type {(corners: Position[]) => boolean} */
function isAnticlockwise(corners) {
  const [first] = corners;
  let twiceArea = 0;
  for (let index = 2; index < corners.length; index++) {
    const [from, to] = [corners[index - 1], corners[index]];
    twiceArea += (from.lon - first.lon) * (to.lat - first.lat) - (from.lat - first.lat) * (to.lon - first.lon);
  }
  return twiceArea > 0;
}

/** An anticlockwise square of two pixels. @type {(at: Position, pixel: Position) => Position[]} */
const dotAt = ({ lat, lon }, pixel) => [[-1, -1], [-1, 1], [1, 1], [1, -1]]
  .map(([up, right]) => ({ lat: lat + up * pixel.lat, lon: lon + right * pixel.lon }));

/**
 * The corners of a ring that the view can tell apart.
 * @type {(all: Position[], pixel: Position, view: L.LatLngBounds) => Position[]}
 */
function trace(all, pixel, view) {
  const kept = [all[0]];
  /**
   * An edge is straight in degrees, so on the map a long one is a curve.
   * @type {(from: Position, to: Position, halvings: number) => void}
   */
  const addEdge = (from, to, halvings) => {
    const slope = Math.tan((Math.min(85, Math.max(Math.abs(from.lat), Math.abs(to.lat))) * Math.PI) / 180);
    const bulge = Math.abs(((to.lon - from.lon) / pixel.lon) * (to.lat - from.lat) * (Math.PI / 180) * (slope / 8));
    if (bulge < DETAIL_PIXELS || halvings === 0 || !view.intersects([[from.lat, from.lon], [to.lat, to.lon]])) {
      return void kept.push(to);
    }
    const middle = { lat: (from.lat + to.lat) / 2, lon: (from.lon + to.lon) / 2 };
    addEdge(from, middle, halvings - 1);
    addEdge(middle, to, halvings - 1);
  };
  for (let index = 1; index <= all.length; index++) {
    const [last, next] = [kept[kept.length - 1], all[index % all.length]];
    const pixels = Math.max(Math.abs(next.lat - last.lat) / pixel.lat, Math.abs(next.lon - last.lon) / pixel.lon);
    if (pixels >= DETAIL_PIXELS) addEdge(last, next, MAX_HALVINGS);
  }
  return kept;
}
