// Files of shapes, for drops and stops that are areas.
import { writeFileSync } from "node:fs";

/** @typedef {{ latitude: number, longitude: number }} Place */

let files = 0;

/**
 * Writes a polygon whose corners are metres north and east of `at`.
 * @type {(at: Place, rings: number[][][]) => string}
 */
function polygon({ latitude, longitude }, rings) {
  const degree = 111_150;
  const across = degree * Math.cos((latitude * Math.PI) / 180);
  /** @type {(corner: number[]) => string} */
  const text = ([north, east]) => `${(longitude + east / across).toFixed(6)} ${(latitude + north / degree).toFixed(6)}`;
  const file = `shape-${++files}.wkt`;
  writeFileSync(file, `POLYGON(${rings.map((ring) => `(${[...ring, ring[0]].map(text)})`)})`);
  return file;
}

/** @type {(half: number, north?: number) => number[][]} */
const square = (half, north = 0) => [[-1, -1], [-1, 1], [1, 1], [1, -1]].map(([y, x]) => [north + y * half, x * half]);

/** A square of 400 m around `at`, with a pond of 80 m whose middle is 100 m north. @type {(at: Place) => string} */
export const park = (at) => polygon(at, [square(200), square(40, 100)]);

/**
 * An island that reaches about `metres` from `at`, with a jagged coast.
 * @type {(at: Place, metres: number, corners: number) => string}
 */
export const island = (at, metres, corners) => polygon(at, [Array.from({ length: corners }, (_, index) => {
  const angle = (2 * Math.PI * index) / corners;
  const radius = metres * (1 + 0.1 * Math.sin(7 * angle) + 0.02 * Math.sin(90 * angle)) + 2 * (index % 2);
  return [radius * Math.sin(angle), radius * Math.cos(angle)];
})]);
