// Names the area circuit's wires. A wrong number here makes a proof fail, since the proofs check each wire's role.
import { FIRST_PRIVATE } from "./field-rows.mjs";
import { combined, only } from "./r1cs.mjs";

/** @import { Sum } from "./r1cs.mjs" */

/** The public signals. */
export const [OUT, ROOT, ATTESTED, NONCE] = [1, 2, 3, 8];
/** The signals that no row may mention: two zeros, C and the epoch. */
export const UNCONSTRAINED = [4, 5, 6, 7];

export const DEPTH = 10;
/** The map's limits in microdegrees. The bits hold a coordinate plus its limit, which is never negative. */
export const [MAX_LON, MAX_LAT] = [180_000_000n, 90_000_000n];
export const [LON_BITS, LAT_BITS, CROSS_BITS] = [29, 28, 56];
const POINT_BITS = LON_BITS + LAT_BITS;

/** The number that some bits spell, lowest first. @type {(first: number, width: number) => Sum} */
const binary = (first, width) => new Map(Array.from({ length: width }, (_, bit) => [first + bit, 1n << BigInt(bit)]));

/** A point's signed coordinates, in microdegrees. @type {(index: number) => { lon: Sum, lat: Sum }} */
function point(index) {
  const first = FIRST_PRIVATE + index * POINT_BITS;
  return {
    lon: combined([1n, binary(first, LON_BITS)], [-MAX_LON, only(0)]),
    lat: combined([1n, binary(first + LON_BITS, LAT_BITS)], [-MAX_LAT, only(0)]),
  };
}

export const CORNERS = [0, 1, 2].map(point);
export const POSITION = point(3);
/** The first bit of the three cross products. */
export const CROSSES = FIRST_PRIVATE + 4 * POINT_BITS;
export const INVERSE = CROSSES + 3 * CROSS_BITS;
export const BLIND = INVERSE + 1;
export const COMMITMENT = BLIND + 1;
/** The first of three children at each level, from the leaves up. */
export const CHILDREN = COMMITMENT + 1;
/** The first of the levels' digests. The last level's is `ROOT`. */
export const PARENTS = CHILDREN + 3 * DEPTH;
