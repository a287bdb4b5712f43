// Proves both circuits from their `.r1cs` files, and shows that each proof fails for a circuit that is changed.
// `circuits.mjs DIR`, where DIR holds proximity.r1cs and attested.r1cs.
// docs/design/verification.md says what this shows.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fixesTheCommitment } from "./commitment.mjs";
import { P, Unproved, need, readSystem } from "./r1cs.mjs";
import { CONTEXT, COS, LAT, LON, RADIUS_SQUARED, Relation, USER_LON } from "./relation.mjs";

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

/** @type {Record<string, (system: System, limits: Limits, isAttested: boolean) => void>} */
const PROOFS = {
  "no row wraps the field"(system, limits, isAttested) {
    const relation = new Relation(system, limits);
    // Poseidon's rows are meant to wrap, and its own proof takes all that are left.
    const isAll = relation.rows.length === RELATION_ROWS - BIT_ROWS && (isAttested || relation.others.length === 0);
    need(isAll, "a row cannot be bounded");
    relation.noRowWraps();
  },
  "every witness lies inside": (system, limits) => new Relation(system, limits).isSound(),
  "every position inside has a witness": (system, limits) => new Relation(system, limits).isComplete(),
  "N is fixed as the hash of the position that was tested"(system, limits) {
    const { others, ranges } = new Relation(system, limits);
    fixesTheCommitment(others, (wire) => ranges.has(wire), system.wires);
  },
};
const [WRAPS, SOUND, COMPLETE, HASHED] = Object.keys(PROOFS);

/**
 * With one wire's coefficients changed, in the rows from `first` on.
 * @type {(system: System, wire: number, change: (weight: bigint) => bigint, first?: number) => System}
 */
const reweighted = (system, wire, change, first = BIT_ROWS) => ({
  ...system,
  rows: system.rows.map((row, index) => {
    const [a, b, c] = [row.a, row.b, row.c].map((sum) =>
      new Map([...sum].map(([own, weight]) => [own, own === wire && index >= first ? change(weight) : weight])));
    return { a, b, c };
  }),
});

for (const name of ["proximity", "attested"]) {
  const [system, isAttested] = [await readSystem(join(process.argv[2], `${name}.r1cs`)), name === "attested"];
  for (const proof of isAttested ? [WRAPS, SOUND, COMPLETE, HASHED] : [WRAPS, SOUND, COMPLETE]) {
    PROOFS[proof](system, LIMITS, isAttested);
    console.log(`${name}: ${proof}.`);
  }

  /** @type {(signal: number, range: Range) => Limits} */
  const widened = (signal, range) => new Map([...LIMITS, [signal, range]]);
  /** Each change, and the proof that must then fail. @type {[string, string, System, Limits?][]} */
  const mutants = [
    ["the slack's top bit weighs half the field", WRAPS, reweighted(system, TOP.slack, () => P / 2n)],
    ["the cosine may be any field element", WRAPS, system, widened(COS, [0n, P])],
    ["the remainder reaches a million", SOUND, reweighted(system, TOP.remainder, (weight) => weight + 1n)],
    ["the slack may be negative", SOUND, reweighted(system, TOP.slack, (weight) => -weight)],
    ["the gap reaches past half a turn", SOUND, reweighted(system, TOP.gap, (weight) => weight * 1024n)],
    ["the remainder stops one short", COMPLETE, reweighted(system, TOP.remainder, (weight) => weight - 1n)],
    ["the radius may be 10.3 km", COMPLETE, system, widened(RADIUS_SQUARED, [80n, 2n ** 33n])],
    ["the centre may lie past 85°", COMPLETE, system, widened(COS, [80_000n, 1_000_000n])],
  ];
  const leak = { a: new Map([[USER_LON, 1n]]), b: new Map([[USER_LON, 1n]]), c: new Map([[CONTEXT, 1n]]) };
  mutants.push(["a signal follows from the position", COMPLETE, { ...system, rows: [...system.rows, leak] }]);
  system.rows.forEach((_, index) => {
    const without = { ...system, rows: system.rows.toSpliced(index, 1) };
    mutants.push([`row ${index} is removed`, index < RELATION_ROWS ? SOUND : HASHED, without]);
  });
  if (isAttested) {
    mutants.push(["the longitude is negated", HASHED, reweighted(system, USER_LON, (it) => -it, RELATION_ROWS)]);
    mutants.push(["a bit of the latitude is left out", HASHED, reweighted(system, 9, () => 0n, RELATION_ROWS)]);
  }
  for (const [change, proof, mutant, limits = LIMITS] of mutants) {
    try {
      PROOFS[proof](mutant, limits, isAttested);
    } catch (error) {
      if (error instanceof Unproved) continue;
      throw error;
    }
    throw new Error(`${name}: "${proof}" is still proved when ${change}`);
  }
  console.log(`${name}: a proof fails for each of ${mutants.length} changes.`);
}
// snarkjs leaves its workers running.
process.exit();
