// Reads, in order, the rows of a circuit that are not statements about integers, and accounts for every wire.
import { isSame, lift, need, only } from "./r1cs.mjs";

/** @import { Range, Row, Sum, System } from "./r1cs.mjs" */

/** Wire 0 is 1, and the eight public signals follow it. */
export const FIRST_PRIVATE = 9;

/** Each wire gets exactly one role: it is bounded, or chosen by the prover or the verifier, or fixed by one row. */
export class FieldRows {
  #rows;
  #ranges;
  #read = 0;
  /** For each wire, 1 once it has a role. */
  #hasRole;

  /**
   * @param {System} system
   * @param {Map<number, Range>} limits The signals that the verifier keeps within a range.
   */
  constructor(system, limits) {
    const { others, ranges } = lift(system, limits);
    this.#rows = others;
    this.#ranges = ranges;
    this.#hasRole = new Uint8Array(system.wires);
    for (const wire of ranges.keys()) this.claim(wire);
  }

  /** @type {(sum: Sum) => boolean} */
  isBounded(sum) {
    return [...sum.keys()].every((wire) => this.#ranges.has(wire));
  }

  /** Gives a wire its role, and fails if it has one already. @type {(wire: number) => void} */
  claim(wire) {
    need(this.#hasRole[wire] === 0, "a wire has two roles, or does not exist");
    this.#hasRole[wire] = 1;
  }

  /** Claims a wire that may hold any field element. @type {(wire: number) => Sum} */
  hint(wire) {
    this.claim(wire);
    return only(wire);
  }

  /** @type {() => Row} */
  next() {
    need(this.#read < this.#rows.length, "a row is missing");
    return this.#rows[this.#read++];
  }

  /** Reads a row that must be `a · b = 0`. @type {(a: Sum, b: Sum, otherwise: string) => void} */
  zeroProduct(a, b, otherwise) {
    const row = this.next();
    need(isSame(row.a, a) && isSame(row.b, b) && isSame(row.c, new Map()), otherwise);
  }

  /** Fails unless every row has been read, and every private wire has a role. */
  finish() {
    need(this.#read === this.#rows.length, "a row is left over");
    need(!this.#hasRole.includes(0, FIRST_PRIVATE), "a wire is left over");
  }
}
