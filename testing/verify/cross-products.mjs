// Proves with z3, over the reals, that the signs of three cross products tell whether a point lies in a triangle.
// The corners are (ax, ay), (bx, by) and (cx, cy), and the point is (px, py). x is the longitude, and y the latitude.
import { MAX_LAT, MAX_LON } from "./area-wires.mjs";
import { declare, prove, within } from "./solver.mjs";

export const COORDINATES = ["ax", "ay", "bx", "by", "cx", "cy", "px", "py"];
export const ON_THE_MAP = COORDINATES.map((name) =>
  within(name, name.endsWith("x") ? [-MAX_LON, MAX_LON] : [-MAX_LAT, MAX_LAT]));

/** Each edge's cross product with the point, for some way to multiply. @type {(times: string) => string[]} */
export const crosses = (times) => ["ab", "bc", "ca"].map(([from, to]) =>
  `(- (${times} (- ${to}x ${from}x) (- py ${from}y)) (${times} (- ${to}y ${from}y) (- px ${from}x)))`);

/** No cross product is negative, and not all are 0. @type {(times: string) => string[]} */
export const passesTheTest = (times) =>
  [...crosses(times).map((cross) => `(>= ${cross} 0)`), `(> (+ ${crosses(times).join(" ")}) 0)`];

/** The most that the cross products add up to on the map: its width times its height. */
export const LARGEST_SUM = 2n * MAX_LON * 2n * MAX_LAT;
/** @type {(times: string) => string} */
export const isSmall = (times) => `(<= (+ ${crosses(times).join(" ")}) ${LARGEST_SUM})`;

/** `wa`, `wb` and `wc` weigh the corners. */
const REALS = declare([...COORDINATES, "wa", "wb", "wc"], "Real");
/** Twice the triangle's signed area, by the shoelace formula. */
const SHOELACE = "(- (+ (* ax by) (* bx cy) (* cx ay)) (* bx ay) (* cx by) (* ax cy))";
const ANTICLOCKWISE = `(> ${SHOELACE} 0)`;
/** What "in the triangle" means: the point is a weighted mean of the corners, and no weight is negative. */
const CONVEX_COMBINATION = [
  "(and (>= wa 0) (>= wb 0) (>= wc 0))",
  "(= (+ wa wb wc) 1)",
  ...["x", "y"].map((axis) => `(= p${axis} (+ (* wa a${axis}) (* wb b${axis}) (* wc c${axis})))`),
];

/** A point that passes the test is in the triangle, which is anticlockwise and not flat. */
export function passingMeansInside() {
  const [ab, bc, ca] = crosses("*");
  prove("a triangle that passes may be flat or clockwise", REALS, passesTheTest("*"), [ANTICLOCKWISE]);
  const weights = [["wa", bc], ["wb", ca], ["wc", ab]].map(([name, cross]) => `(= ${name} (/ ${cross} ${SHOELACE}))`);
  prove("a point that passes may lie outside", REALS, [...passesTheTest("*"), ...weights], CONVEX_COMBINATION);
}

/** A point in an anticlockwise triangle on the map passes the test, with cross products that are small. */
export function insideMeansPassing() {
  prove("a point inside may fail", REALS, [ANTICLOCKWISE, ...CONVEX_COMBINATION], passesTheTest("*"));
  prove("the cross products may be too large", REALS, ON_THE_MAP, [isSmall("*")]);
}
