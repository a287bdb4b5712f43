// Shows that some rows fix a wire as Poseidon of three sums.
import { randomBytes } from "node:crypto";
import { poseidon3 } from "poseidon-lite/poseidon3";
import { FIRST_PRIVATE } from "./field-rows.mjs";
import { P, need, reduced, wiresOf } from "./r1cs.mjs";

/** @import { FieldRows } from "./field-rows.mjs" */
/** @import { Row, Sum } from "./r1cs.mjs" */

/**
 * Rows that each fix one wire, from the inputs' wires to the digest.
 * @typedef {{ inputs: Sum[], steps: { row: Row, fixes: number }[], digest: number }} Hash
 */

/** @type {(value: bigint, power: bigint) => bigint} */
const raised = (value, power) =>
  (power === 0n ? 1n : (raised((value * value) % P, power / 2n) * (power % 2n ? value : 1n)) % P);

/** The wires of some sums, without the constant. @type {(sums: Sum[]) => number[]} */
const variablesOf = (sums) => sums.flatMap((sum) => [...sum.keys()]).filter((wire) => wire !== 0);

/**
 * Reads rows until one fixes `digest`. Each must fix exactly one new wire, from the inputs' wires and those fixed
 * since. So the rows always have exactly one solution, in which the digest is a polynomial in the inputs' wires.
 * @type {(rows: FieldRows, inputs: Sum[], digest: number) => Hash}
 */
export function readHash(rows, inputs, digest) {
  const known = new Set([0, ...variablesOf(inputs)]);
  /** @type {Hash["steps"]} */
  const steps = [];
  while (steps.at(-1)?.fixes !== digest) {
    const row = rows.next();
    const unknown = wiresOf(row).filter((wire) => !known.has(wire));
    const fixes = unknown[0];
    need(unknown.length === 1 && !row.a.has(fixes) && !row.b.has(fixes), "a row does not fix exactly one new wire");
    need(row.c.get(fixes) !== 0n, "a row gives its new wire no weight");
    need(fixes >= FIRST_PRIVATE || fixes === digest, "a row fixes a signal other than the digest");
    rows.claim(fixes);
    known.add(fixes);
    steps.push({ row, fixes });
  }
  return { inputs, steps, digest };
}

/**
 * Solves the rows from a random field element on each of the inputs' wires, bits included. The digest's degree and
 * Poseidon's are at most 5⁶⁴, so if they differ, they agree at a random point with a chance under 2⁻¹⁰⁰.
 * @type {(hash: Hash) => void}
 */
export function isPoseidon({ inputs, steps, digest }) {
  /** Each wire's value, and its degree in the inputs' wires. */
  const known = new Map([[0, [1n, 0n]]]);
  for (const wire of variablesOf(inputs)) known.set(wire, [BigInt(`0x${randomBytes(64).toString("hex")}`) % P, 1n]);
  /** A sum's value and degree, without the wire that is yet to be fixed. @type {(sum: Sum) => bigint[]} */
  const evaluate = (sum) => [...sum].reduce(([total, most], [wire, weight]) => {
    const [value, degree] = known.get(wire) ?? [0n, 0n];
    return [reduced(total + weight * value), degree > most ? degree : most];
  }, [0n, 0n]);
  for (const { row, fixes } of steps) {
    const [[left, one], [right, other], [rest, third]] = [row.a, row.b, row.c].map(evaluate);
    const weight = reduced(row.c.get(fixes) ?? 0n);
    const value = reduced((left * right - rest) * (weight === 1n ? 1n : raised(weight, P - 2n)));
    known.set(fixes, [value, one + other > third ? one + other : third]);
  }
  const [value, degree] = known.get(digest) ?? [];
  const expected = poseidon3(inputs.map((input) => evaluate(input)[0]));
  need(value === expected && degree <= 5n ** 64n, "a digest is not Poseidon of its inputs");
}
