// What is proved of the two circuits for circles, and the changes to them for which a proof must fail.
import { readFileSync } from "node:fs";
import { FieldRows } from "./field-rows.mjs";
import { reweighted, withRow, withoutRow } from "./mutants.mjs";
import { isPoseidon, readHash } from "./poseidon.mjs";
import { P, combined, need, only } from "./r1cs.mjs";
import { CONTEXT, COS, LAT, LON, NONCE, NORTH, RADIUS_SQUARED, Relation, USER_LON } from "./relation.mjs";

/** @import { Mutant, Proof } from "./mutants.mjs" */
/** @import { Range, System } from "./r1cs.mjs" */
/** @typedef {Map<number, Range>} Limits */

const registry = readFileSync(new URL("../../contracts/solidity/Drops.sol", import.meta.url), "utf8");
/** One of the registry's own limits. @type {(name: string) => bigint} */
function limit(name) {
  const [, digits = ""] = new RegExp(`constant ${name} = ([\\de_]+);`).exec(registry) ?? [];
  return BigInt(parseFloat(digits.replaceAll("_", "")));
}
/** @type {Limits} */
const LIMITS = new Map([
  [LAT, [-limit("MAX_LAT"), limit("MAX_LAT")]],
  [LON, [-limit("MAX_LON"), limit("MAX_LON")]],
  [RADIUS_SQUARED, [limit("MIN_RADIUS_SQUARED"), limit("MAX_RADIUS_SQUARED")]],
  [COS, [limit("MIN_COS"), limit("MAX_COS")]],
]);
/** Both circuits start with the bits' rows, and then the relation's six. */
const [BIT_ROWS, RELATION_ROWS] = [110, 116];
/** The wires of the top bits of three hints. */
const TOP = { gap: 46, remainder: 83, slack: 116 };
const BLIND = USER_LON + 1;

const WRAPS = "no row wraps the field";
const SOUND = "every witness lies inside";
const COMPLETE = "every position inside has a witness";
const HASHED = "N is fixed as the hash of the position that was tested";

/** @type {(isAttested: boolean, limits?: Limits) => Record<string, Proof>} */
export function circleProofs(isAttested, limits = LIMITS) {
  /** @type {Record<string, Proof>} */
  const shared = {
    [WRAPS](system) {
      const relation = new Relation(system, limits);
      // Poseidon's rows are meant to wrap, and its own proof takes all that are left.
      const isAll = relation.rows.length === RELATION_ROWS - BIT_ROWS && (isAttested || relation.others.length === 0);
      need(isAll, "a row cannot be bounded");
      relation.noRowWraps();
    },
    [SOUND]: (system) => new Relation(system, limits).isSound(),
    [COMPLETE]: (system) => new Relation(system, limits).isComplete(),
  };
  if (!isAttested) return shared;
  return {
    ...shared,
    [HASHED](system) {
      const rows = new FieldRows(system, limits);
      const lat = combined([1n, only(LAT)], [1n, NORTH]);
      const hash = readHash(rows, [lat, only(USER_LON), rows.hint(BLIND)], NONCE);
      rows.finish();
      isPoseidon(hash);
    },
  };
}

/** @type {(system: System, isAttested: boolean) => Generator<Mutant>} */
export function* circleMutants(system, isAttested) {
  const proofs = circleProofs(isAttested);
  /** @type {(signal: number, range: Range) => Record<string, Proof>} */
  const widened = (signal, range) => circleProofs(isAttested, new Map([...LIMITS, [signal, range]]));
  /** @type {(wire: number, change: (weight: bigint) => bigint, first?: number) => System} */
  const changed = (wire, change, first = BIT_ROWS) => reweighted(system, [wire], change, [first, Infinity]);

  yield ["the slack's top bit weighs half the field", proofs[WRAPS], changed(TOP.slack, () => P / 2n)];
  yield ["the cosine may be any field element", widened(COS, [0n, P])[WRAPS], system];
  yield ["the remainder reaches a million", proofs[SOUND], changed(TOP.remainder, (weight) => weight + 1n)];
  yield ["the slack may be negative", proofs[SOUND], changed(TOP.slack, (weight) => -weight)];
  yield ["the gap reaches past half a turn", proofs[SOUND], changed(TOP.gap, (weight) => weight * 1024n)];
  yield ["the remainder stops one short", proofs[COMPLETE], changed(TOP.remainder, (weight) => weight - 1n)];
  yield ["the radius may be 10.3 km", widened(RADIUS_SQUARED, [80n, 2n ** 33n])[COMPLETE], system];
  yield ["the centre may lie past 85°", widened(COS, [80_000n, 1_000_000n])[COMPLETE], system];
  const leak = { a: only(USER_LON), b: only(USER_LON), c: only(CONTEXT) };
  yield ["a signal follows from the position", proofs[COMPLETE], withRow(system, leak)];
  for (const index of system.rows.keys()) {
    yield [`row ${index} is removed`, proofs[index < RELATION_ROWS ? SOUND : HASHED], withoutRow(system, index)];
  }
  if (!isAttested) return;
  yield ["the longitude is negated", proofs[HASHED], changed(USER_LON, (weight) => -weight, RELATION_ROWS)];
  yield ["a bit of the latitude is left out", proofs[HASHED], changed(9, () => 0n, RELATION_ROWS)];
}
