// The changes to the area circuit for which a proof must fail.
import { ACCOUNTED, AREA_PROOFS, COMPLETE, HASHED, INJECTIVE, PACKED, PATH, SOUND, WRAPS } from "./area-proofs.mjs";
import { ATTESTED, BLIND, CHILDREN, CORNERS, CROSSES, CROSS_BITS, DEPTH, INVERSE } from "./area-wires.mjs";
import { MAX_LAT, MAX_LON, NONCE, OUT, PARENTS, POSITION, ROOT, UNCONSTRAINED } from "./area-wires.mjs";
import { LARGEST_SUM } from "./cross-products.mjs";
import { reweighted, rewired, rewritten, withRow, withoutRow } from "./mutants.mjs";
import { P, combined, minus, only } from "./r1cs.mjs";

/** @import { Mutant, Span } from "./mutants.mjs" */
/** @import { Sum, System } from "./r1cs.mjs" */
/** @typedef {Generator<[change: string, unprovedClaim: string, System]>} Changes */

/** The rows are the bits, six for the cross products, the inverse, the levels, the commitment, N's and out's. */
const [BIT_ROWS, INVERSE_ROW, CHOICE_ROWS, HASH_ROWS] = [396, 402, 2, 261];
/** The first row of a level, or for `DEPTH`, of the commitment. @type {(level: number) => number} */
const levelRow = (level) => INVERSE_ROW + 1 + level * (CHOICE_ROWS + HASH_ROWS);
const NONCE_ROW = levelRow(DEPTH) + HASH_ROWS;
const OUT_ROW = NONCE_ROW + 1;
/** @type {(first: number, count?: number) => Span} */
const span = (first, count = 1) => [first, first + count];
/** @type {Span} */
const AFTER_BITS = [BIT_ROWS, Infinity];
const LEAF_ROWS = span(levelRow(0), CHOICE_ROWS);
const COMMITMENT_ROWS = span(levelRow(DEPTH), HASH_ROWS);

/** A coordinate's bits, lowest first. @type {(coordinate: Sum) => number[]} */
const bitsOf = (coordinate) => [...coordinate.keys()].filter((wire) => wire !== 0);

/**
 * Adds `extra` to each sum that holds `wire`, times that wire's weight.
 * @type {(system: System, wire: number, extra: Sum, rows: Span) => System}
 */
const shifted = (system, wire, extra, rows) =>
  rewritten(system, (sum) => combined([1n, sum], [sum.get(wire) ?? 0n, extra]), rows);

/** @type {(system: System) => Changes} */
function* geometryChanges(system) {
  for (const edge of [0, 1, 2]) {
    const lowest = CROSSES + edge * CROSS_BITS;
    /** @type {(change: (weight: bigint) => bigint) => System} */
    const top = (change) => reweighted(system, [lowest + CROSS_BITS - 1], change, AFTER_BITS);
    // With this weight on the top bit, the largest cross product is one short of what the largest triangle needs.
    const short = LARGEST_SUM - (1n << BigInt(CROSS_BITS - 1));
    yield [`cross product ${edge} has a top bit of half the field`, WRAPS, top(() => P / 2n)];
    yield [`cross product ${edge} may be negative`, SOUND, top((weight) => -weight)];
    yield [`cross product ${edge} has 55 bits`, COMPLETE, top(() => 0n)];
    yield [`cross product ${edge} stops one short`, COMPLETE, top((weight) => (weight < 0n ? -short : short))];
    yield [`cross product ${edge} may be -1`, SOUND, shifted(system, lowest, combined([-1n, only(0)]), AFTER_BITS)];
    yield [`edge ${edge} counts as outside`, COMPLETE, shifted(system, lowest, only(0), AFTER_BITS)];
    const bits = Array.from({ length: CROSS_BITS }, (_, bit) => lowest + bit);
    yield [`the inverse omits cross product ${edge}`, COMPLETE, reweighted(system, bits, () => 0n, span(INVERSE_ROW))];
  }
  yield ["a flat triangle has an inverse", SOUND, shifted(system, CROSSES, only(0), span(INVERSE_ROW))];
  yield ["the inverse times the area is 0", SOUND, reweighted(system, [0], () => 0n, span(INVERSE_ROW))];
  for (const [index, coordinate] of [...CORNERS, POSITION].flatMap(({ lon, lat }) => [lon, lat]).entries()) {
    const top = bitsOf(coordinate).slice(-1);
    yield [`coordinate ${index} has a huge top bit`, WRAPS, reweighted(system, top, () => P / 2n, AFTER_BITS)];
    yield [`coordinate ${index} has a negative top bit`, SOUND, reweighted(system, top, (it) => -it, AFTER_BITS)];
    const moved = shifted(system, bitsOf(coordinate)[0], only(0), [BIT_ROWS, INVERSE_ROW]);
    yield [`coordinate ${index} is tested a microdegree away`, SOUND, moved];
  }
  yield ["out is -1", SOUND, reweighted(system, [OUT], (weight) => -weight, span(OUT_ROW))];
}

/** @type {(system: System) => Changes} */
function* treeChanges(system) {
  for (const [index, bits] of CORNERS.flatMap(({ lon, lat }) => [lon, lat]).map(bitsOf).entries()) {
    yield [`the leaf leaves out coordinate ${index}`, INJECTIVE, reweighted(system, bits, () => 0n, LEAF_ROWS)];
    if (index === 0) continue;
    yield [`coordinate ${index} overlaps by a bit`, INJECTIVE, reweighted(system, bits, (it) => it / 2n, LEAF_ROWS)];
  }
  const highest = bitsOf(CORNERS[2].lat);
  yield ["the leaf passes the modulus", INJECTIVE, reweighted(system, highest, (it) => it << 83n, LEAF_ROWS)];
  const lowest = bitsOf(CORNERS[0].lon)[0];
  yield ["the leaf is one too large", PACKED, shifted(system, lowest, only(0), LEAF_ROWS)];
  yield ["the leaf holds a free wire", PACKED, shifted(system, lowest, only(BLIND), LEAF_ROWS)];
  for (let level = 0; level < DEPTH; level++) {
    const child = CHILDREN + 3 * level;
    const hashRows = span(levelRow(level) + CHOICE_ROWS, HASH_ROWS);
    const choiceRows = span(levelRow(level), CHOICE_ROWS);
    yield [`level ${level} hashes a child twice`, PATH, rewired(system, child + 2, child, hashRows)];
    yield [`level ${level} has a wrong constant`, PATH, reweighted(system, [0], (it) => it + 1n, span(hashRows[0]))];
    yield [`level ${level} compares with a free wire`, PATH, rewired(system, child + 2, BLIND, choiceRows)];
    if (level === 0) continue;
    yield [`level ${level} starts from a sibling`, PATH, rewired(system, PARENTS + level - 1, child - 1, choiceRows)];
  }
  yield ["the last digest is not the root", PATH, rewired(system, ROOT, UNCONSTRAINED[0], AFTER_BITS)];
}

/** @type {(system: System) => Changes} */
function* commitmentChanges(system) {
  const { lon, lat } = POSITION;
  const [lonBit, latBit] = [lon, lat].map((coordinate) => bitsOf(coordinate)[0]);
  /** @type {(bit: number, extra: Sum) => System} */
  const added = (bit, extra) => shifted(system, bit, extra, COMMITMENT_ROWS);
  /** @type {(sum: Sum) => Sum} */
  const swap = (sum) => combined([1n, sum], [(sum.get(latBit) ?? 0n) - (sum.get(lonBit) ?? 0n), minus(lon, lat)]);
  yield ["the coordinates are swapped", HASHED, rewritten(system, swap, COMMITMENT_ROWS)];
  yield ["the longitude is unsigned", HASHED, added(lonBit, combined([MAX_LON, only(0)]))];
  yield ["the latitude is unsigned", HASHED, added(latBit, combined([MAX_LAT, only(0)]))];
  yield ["a corner's latitude is hashed", HASHED, added(latBit, minus(CORNERS[0].lat, lat))];
  const top = bitsOf(lon).slice(-1);
  yield ["the longitude's top bit is left out", HASHED, reweighted(system, top, () => 0n, COMMITMENT_ROWS)];
  yield ["the blind is left out", HASHED, reweighted(system, [BLIND], () => 0n, COMMITMENT_ROWS)];
  yield ["the prover chooses whether N is checked", HASHED, rewired(system, ATTESTED, BLIND, span(NONCE_ROW))];
  yield ["N is checked even if attested is 0", HASHED, rewired(system, ATTESTED, 0, span(NONCE_ROW))];
}

/** @type {(system: System) => Changes} */
function* rowChanges(system) {
  const bit = only(bitsOf(POSITION.lon)[0]);
  for (const signal of [ROOT, ATTESTED, ...UNCONSTRAINED, NONCE]) {
    const leak = { a: bit, b: bit, c: only(signal) };
    yield [`signal ${signal} follows from the position`, ACCOUNTED, withRow(system, leak)];
  }
  yield ["the blind is the inverse", ACCOUNTED, withRow(system, { a: only(BLIND), b: only(0), c: only(INVERSE) })];
  yield ["the longitude must be even", COMPLETE, withRow(system, { a: bit, b: only(0), c: new Map() })];
  yield ["a wire is added", ACCOUNTED, { ...system, wires: system.wires + 1 }];
  for (const index of system.rows.keys()) {
    const isGeometry = index <= INVERSE_ROW || index === OUT_ROW;
    const hashClaim = index < levelRow(DEPTH) ? PATH : HASHED;
    yield [`row ${index} is removed`, isGeometry ? SOUND : hashClaim, withoutRow(system, index)];
  }
}

/** @type {(system: System) => Generator<Mutant>} */
export function* areaMutants(system) {
  for (const changes of [geometryChanges, treeChanges, commitmentChanges, rowChanges]) {
    for (const [change, claim, mutant] of changes(system)) yield [change, AREA_PROOFS[claim], mutant];
  }
}
