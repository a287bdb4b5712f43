// The rows of a circuit whose wires are all bounded, as statements about integers for z3.
import { P, lift, need, runsOf } from "./r1cs.mjs";
import { declare, int, prove, within } from "./solver.mjs";

/** @import { Range, Row, Sum, System } from "./r1cs.mjs" */

/** In a statement, `w5` is wire 5, and `r0` is the first run of bits. */
export class IntegerRows {
  /**
   * @param {System} system
   * @param {Map<number, Range>} limits The signals that the verifier keeps within a range.
   * @param {number[]} named Wires that a statement may name even if no row defines them.
   */
  constructor(system, limits, named) {
    const { bits, lifted, others, ranges } = lift(system, limits);
    this.rows = lifted;
    this.others = others;
    this.ranges = ranges;
    this.runs = runsOf(bits, lifted);
    this.bits = bits;
    const wires = [...new Set([...limits.keys(), ...named, ...lifted.flatMap(({ defines }) => defines ?? [])])];
    const runs = this.runs.map((_, index) => `r${index}`);
    this.preamble = declare([...wires.map((wire) => `w${wire}`), ...runs]);
    this.inLimits = [...limits].map(([wire, range]) => within(`w${wire}`, range));
    this.inRange = this.runs.map(({ range }, index) => within(runs[index], range));
  }

  /** A sum in which each run of bits is one integer. @type {(sum: Sum) => string} */
  term(sum) {
    const wires = [...sum].filter(([wire]) => !this.bits.includes(wire));
    need(wires.every(([wire]) => this.ranges.has(wire)), "a sum holds a wire that is not bounded");
    const terms = wires.map(([wire, weight]) => (wire === 0 ? int(weight) : `(* ${int(weight)} w${wire})`));
    this.runs.forEach(({ weights }, index) => {
      const unit = sum.get([...weights.keys()][0]) ?? 0n;
      need([...weights].every(([bit, weight]) => (sum.get(bit) ?? 0n) === unit * weight), "a sum splits a run of bits");
      if (unit !== 0n) terms.push(`(* ${int(unit)} r${index})`);
    });
    return `(+ 0 ${terms.join(" ")})`.replace("(+ 0 )", "0");
  }

  /** @type {(row: Row, times?: string) => string} */
  equation({ a, b, c }, times = "times") {
    return `(= (${times} ${this.term(a)} ${this.term(b)}) ${this.term(c)})`;
  }

  /** Each row's product is right where its second factor is 0, 1 or -1. @type {() => string[]} */
  unitLemmas() {
    return this.rows.flatMap((row) => {
      const [a, b] = [this.term(row.a), this.term(row.b)];
      return ["0", "1", "(- 1)"].map((known) => `(=> (= ${b} ${known}) (= (times ${a} ${b}) (* ${known} ${a})))`);
    });
  }

  /**
   * The rows' equations. An honest prover satisfies the `defining` ones by computing the wire that each defines.
   * @type {() => { defining: string[], checked: string[] }}
   */
  equations() {
    const [defining, checked] = [true, false].map((wanted) =>
      this.rows.filter(({ defines }) => (defines !== undefined) === wanted).map((row) => this.equation(row)));
    return { defining, checked };
  }

  /**
   * Facts that give each run of bits a value, in order. The caller must prove `inRange`: bits for them then exist.
   * @type {(hints: string[]) => string[]}
   */
  assign(hints) {
    need(this.runs.length === hints.length && this.runs.every(({ dense }) => dense), "a hint's bits miss a value");
    return hints.map((hint, index) => `(= r${index} ${hint})`);
  }

  /** Each row that holds in the field holds over the integers, since its two sides differ by less than the modulus. */
  noRowWraps() {
    // A bound that holds for all reals holds for the integers, and for reals z3 always has an answer.
    const [known, overReals] = [[...this.inLimits, ...this.inRange], this.preamble.replaceAll("Int", "Real")];
    for (const row of this.rows) {
      const [a, b, c] = [row.a, row.b, row.c].map((sum) => this.term(sum));
      const range = row.defines === undefined ? null : this.ranges.get(row.defines);
      // A wire that its row defines is taken as the integer that satisfies it. It is small, so no other one does.
      const goal = range ? within(`w${row.defines}`, range) : within(`(- (* ${a} ${b}) ${c})`, [1n - P, P - 1n]);
      prove("a row may wrap the field", overReals, range ? [...known, this.equation(row, "*")] : known, [goal]);
      if (range) known.push(goal);
    }
  }
}
