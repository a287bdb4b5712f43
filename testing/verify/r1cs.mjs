// Reads a `.r1cs` file with snarkjs, and turns its rows into statements about integers.
import { createRequire } from "node:module";

const snarkjs = createRequire(import.meta.url)("snarkjs");

/** BN254's scalar modulus, a prime. */
export const P = 21888242871839275222246405745257275088548364400416034343698204186575808495617n;

/** Each wire's coefficient, between -P/2 and P/2. Wire 0 is 1. @typedef {Map<number, bigint>} Sum */
/** `a · b = c`. @typedef {{ a: Sum, b: Sum, c: Sum }} Row */
/** @typedef {{ rows: Row[], wires: number }} System */
/** The least and the greatest value. @typedef {[bigint, bigint]} Range */

/** Something that was to be proved, and was not. */
export class Unproved extends Error {}

/** @type {(holds: unknown, otherwise: string) => asserts holds} */
export const need = (holds, otherwise) => {
  if (!holds) throw new Unproved(otherwise);
};

/** @type {(value: bigint) => bigint} */
export const abs = (value) => (value < 0n ? -value : value);

/** @type {(value: bigint) => bigint} */
export const reduced = (value) => ((value % P) + P) % P;

/** @type {(path: string) => Promise<System>} */
export async function readSystem(path) {
  const { prime, nVars, nOutputs, nPubInputs, constraints } = await snarkjs.r1cs.exportJson(path);
  need(BigInt(prime) === P, "the file is not over BN254's scalar field");
  need(nOutputs + nPubInputs === 8, "the circuit does not have eight public signals");
  /** @type {(terms: Record<string, string>) => Sum} */
  const sum = (terms) => new Map(Object.entries(terms).map(([wire, text]) => {
    const value = BigInt(text);
    return [Number(wire), value > P / 2n ? value - P : value];
  }));
  /** @type {Record<string, string>[][]} */
  const rows = constraints;
  return { rows: rows.map(([a, b, c]) => ({ a: sum(a), b: sum(b), c: sum(c) })), wires: nVars };
}

/** Adds up sums, each times a factor. @type {(...terms: [factor: bigint, sum: Sum][]) => Sum} */
export function combined(...terms) {
  /** @type {Sum} */
  const total = new Map();
  for (const [factor, sum] of terms) {
    sum.forEach((weight, wire) => total.set(wire, (total.get(wire) ?? 0n) + factor * weight));
  }
  return new Map([...total].filter(([, weight]) => reduced(weight) !== 0n));
}

/** The sum that is just this wire. @type {(wire: number) => Sum} */
export const only = (wire) => new Map([[wire, 1n]]);

/** @type {(one: Sum, other: Sum) => Sum} */
export const minus = (one, other) => combined([1n, one], [-1n, other]);

/** Whether two sums are equal in the field, whatever their wires hold. @type {(one: Sum, other: Sum) => boolean} */
export const isSame = (one, other) => minus(one, other).size === 0;

/** Thousands of mutants share their rows, so each row's wires are listed once. @type {WeakMap<Row, number[]>} */
const listedWires = new WeakMap();

/** @type {(row: Row) => readonly number[]} */
export function wiresOf(row) {
  let wires = listedWires.get(row);
  if (!wires) listedWires.set(row, (wires = [...new Set([...row.a.keys(), ...row.b.keys(), ...row.c.keys()])]));
  return wires;
}

/** In a field, `w · w = w` holds only for 0 and 1. @type {(row: Row) => boolean} */
export const isBit = (row) => {
  const wires = wiresOf(row);
  return wires.length === 1 && wires[0] !== 0 && [row.a, row.b, row.c].every((sum) => sum.get(wires[0]) === 1n);
};

/** @type {(sum: Sum, ranges: Map<number, Range>) => Range} */
function rangeOf(sum, ranges) {
  return [...sum].reduce(([low, high], [wire, weight]) => {
    const ends = (ranges.get(wire) ?? [0n, 0n]).map((end) => end * weight);
    return weight < 0n ? [low + ends[1], high + ends[0]] : [low + ends[0], high + ends[1]];
  }, /** @type {Range} */ ([0n, 0n]));
}

/**
 * Bounds the wires, starting from the circle's signals and the bits. A row in which one unbounded wire is only added or
 * subtracted defines that wire as an integer. The solver checks each such bound later.
 * @param {System} system
 * @param {Map<number, Range>} given
 */
export function lift({ rows }, given) {
  const bits = rows.filter(isBit).map((row) => wiresOf(row)[0]);
  const ranges = new Map(given).set(0, [1n, 1n]);
  bits.forEach((bit) => ranges.set(bit, [0n, 1n]));
  /** @type {(Row & { defines?: number })[]} */
  const lifted = [];
  /** @type {Row[]} */
  const others = [];
  /** @type {(sum: Sum) => bigint} */
  const size = (sum) => rangeOf(sum, ranges).map(abs).reduce((a, b) => (a > b ? a : b));
  for (const row of rows.filter((row) => !isBit(row))) {
    const [free, ...more] = wiresOf(row).filter((wire) => !ranges.has(wire));
    if (more.length > 0) {
      others.push(row);
      continue;
    }
    const isLinear = row.b.size === 1 && row.b.get(0) === 1n;
    const isAdded = !row.b.has(free) && (isLinear || !row.a.has(free));
    const weight = isAdded ? (row.a.get(free) ?? 0n) - (row.c.get(free) ?? 0n) : 0n;
    const bound = size(row.a) * size(row.b) + size(row.c);
    if ((free !== undefined && abs(weight) !== 1n) || bound >= P / 4n) {
      others.push(row);
      continue;
    }
    if (free !== undefined) ranges.set(free, [-bound, bound]);
    lifted.push({ ...row, defines: free });
  }
  return { bits, lifted, others, ranges };
}

/**
 * Groups the bits that every sum holds in the same proportions, so that each group can stand as one integer.
 * A group is `dense` if its bits give every integer in its range.
 * @type {(bits: number[], rows: Row[]) => { weights: Sum, range: Range, dense: boolean }[]}
 */
export function runsOf(bits, rows) {
  const sums = rows.flatMap(({ a, b, c }) => [a, b, c]);
  /** @type {(bit: number) => bigint[]} */
  const column = (bit) => sums.map((sum) => sum.get(bit) ?? 0n);
  /** @type {{ unit: bigint[], weights: Sum }[]} */
  const runs = [];
  for (const bit of bits) {
    const own = column(bit);
    const at = own.findIndex((value) => value !== 0n);
    const fits = (/** @type {bigint[]} */ unit) => at >= 0 && unit[at] !== 0n
      && unit.every((value, index) => value * (own[at] / unit[at]) === own[index]);
    const run = runs.find(({ unit }) => fits(unit));
    if (run) run.weights.set(bit, own[at] / run.unit[at]);
    else runs.push({ unit: own, weights: new Map([[bit, 1n]]) });
  }
  return runs.map(({ weights }) => {
    const sizes = [...weights.values()].map(abs).sort((a, b) => Number(a - b));
    const dense = sizes.every((size, at) => size <= sizes.slice(0, at).reduce((a, b) => a + b, 1n));
    const range = rangeOf(weights, new Map([...weights.keys()].map((bit) => [bit, [0n, 1n]])));
    return { weights, range, dense };
  });
}
