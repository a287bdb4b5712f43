// Proves with z3 that a circuit's rows are the relation of docs/design/circuits.md, for every circle within the limits.
import { execFileSync } from "node:child_process";
import { P, Unproved, lift, need, runsOf, wiresOf } from "./r1cs.mjs";

/** @import { Range, Row, Sum, System } from "./r1cs.mjs" */

/** The public signals' wires. */
export const [OUT, LAT, LON, RADIUS_SQUARED, COS, CONTEXT, EPOCH, NONCE] = [1, 2, 3, 4, 5, 6, 7, 8];
export const USER_LON = 119;
/** The claimant's latitude is the centre's, plus the first 18 bits in two's complement. @type {Sum} */
export const NORTH = new Map(Array.from({ length: 18 }, (_, bit) => [9 + bit, (bit < 17 ? 1n : -1n) << BigInt(bit)]));
const LARGEST_RADIUS = 90_443n;
const SOLVER_SECONDS = 120;

/** @type {(value: bigint) => string} */
const int = (value) => (value < 0n ? `(- ${-value})` : String(value));
/** @type {(name: string, range: Range) => string} */
const within = (name, [low, high]) => `(<= ${int(low)} ${name} ${int(high)})`;
/** @type {(names: string[]) => string} */
const declare = (names) => names.map((name) => `(declare-const ${name} Int)`).join("");

/**
 * Fails unless every goal follows from the facts. A solver that gives up is an error, and no refutation.
 * @type {(what: string, preamble: string, facts: string[], goals: string[]) => void}
 */
function prove(what, preamble, facts, goals) {
  const assumed = preamble + facts.map((fact) => `(assert ${fact})`).join("\n");
  // The first query shows that the facts can hold, since anything follows from a contradiction.
  const input = ["false", ...goals].map((goal) => `${assumed}(assert (not ${goal}))(check-sat)(reset)`).join("\n");
  const output = execFileSync("z3", ["-in", `-T:${SOLVER_SECONDS}`], { input, encoding: "utf8" });
  const [possible, ...answers] = output.trim().split("\n");
  if (answers.includes("sat") || possible === "unsat") throw new Unproved(what);
  if (possible !== "sat" || answers.join() !== goals.map(() => "unsat").join()) throw new Error(`z3 gave ${output}`);
}

/**
 * The relation, for the position `user_lat`, `user_lon`. Nonlinear integer arithmetic is undecidable, so `times` is any
 * function, and each proof adds the facts about multiplication that it needs.
 */
const RELATION = `
  (declare-fun times (Int Int) Int)
  (define-fun north () Int (- user_lat w${LAT}))
  (define-fun apart () Int (abs (- user_lon w${LON})))
  (define-fun gap () Int (ite (<= apart (- 360000000 apart)) apart (- 360000000 apart)))
  (define-fun east () Int (div (times gap w${COS}) 1000000))
  (define-fun slack () Int (- w${RADIUS_SQUARED} (times north north) (times east east)))
  (define-fun inside () Bool (and (<= apart 360000000) (>= slack 0)))`;

export class Relation {
  /**
   * @param {System} system
   * @param {Map<number, Range>} limits Those of the circle's four signals.
   */
  constructor(system, limits) {
    const { bits, lifted, others, ranges } = lift(system, limits);
    this.rows = lifted;
    this.others = others;
    this.ranges = ranges;
    this.runs = runsOf(bits, lifted);
    this.bits = bits;
    this.used = new Set(system.rows.flatMap(wiresOf));
    const wires = [...new Set([...limits.keys(), OUT, USER_LON, ...lifted.flatMap(({ defines }) => defines ?? [])])];
    const runs = this.runs.map((_, index) => `r${index}`);
    this.preamble = declare([...wires.map((wire) => `w${wire}`), ...runs, "user_lat", "user_lon"]);
    this.circle = [...limits].map(([wire, range]) => within(`w${wire}`, range));
    this.inRange = this.runs.map(({ range }, index) => within(runs[index], range));
  }

  /** A sum in which each run of bits is one integer. @type {(sum: Sum) => string} */
  #term(sum) {
    const wires = [...sum].filter(([wire]) => !this.bits.includes(wire));
    const terms = wires.map(([wire, weight]) => (wire === 0 ? int(weight) : `(* ${int(weight)} w${wire})`));
    this.runs.forEach(({ weights }, index) => {
      const unit = sum.get([...weights.keys()][0]) ?? 0n;
      need([...weights].every(([bit, weight]) => (sum.get(bit) ?? 0n) === unit * weight), "a sum splits a run of bits");
      if (unit !== 0n) terms.push(`(* ${int(unit)} r${index})`);
    });
    return `(+ 0 ${terms.join(" ")})`.replace("(+ 0 )", "0");
  }

  /** Each row's product is right where its second factor is 0, 1 or -1. @type {() => string[]} */
  #unitLemmas() {
    return this.rows.flatMap((row) => {
      const [a, b] = [this.#term(row.a), this.#term(row.b)];
      return ["0", "1", "(- 1)"].map((known) => `(=> (= ${b} ${known}) (= (times ${a} ${b}) (* ${known} ${a})))`);
    });
  }

  /** @type {(row: Row, times?: string) => string} */
  #equation({ a, b, c }, times = "times") {
    return `(= (${times} ${this.#term(a)} ${this.#term(b)}) ${this.#term(c)})`;
  }

  /** Each row that holds in the field holds over the integers, since its two sides differ by less than the modulus. */
  noRowWraps() {
    // A bound that holds for all reals holds for the integers, and for reals z3 always has an answer.
    const [known, overReals] = [[...this.circle, ...this.inRange], this.preamble.replaceAll("Int", "Real")];
    for (const row of this.rows) {
      const [a, b, c] = [row.a, row.b, row.c].map((sum) => this.#term(sum));
      const range = row.defines === undefined ? null : this.ranges.get(row.defines);
      // A wire that its row defines is taken as the integer that satisfies it. It is small, so no other one does.
      const goal = range ? within(`w${row.defines}`, range) : within(`(- (* ${a} ${b}) ${c})`, [1n - P, P - 1n]);
      prove("a row may wrap the field", overReals, range ? [...known, this.#equation(row, "*")] : known, [goal]);
      if (range) known.push(goal);
    }
  }

  /** Every witness lies inside. */
  isSound() {
    const position = [`(= user_lat (+ w${LAT} ${this.#term(NORTH)}))`, `(= user_lon w${USER_LON})`];
    const facts = [...this.circle, ...this.inRange, ...this.rows.map((row) => this.#equation(row))];
    need([...NORTH.keys()].every((bit) => this.bits.includes(bit)), "the latitude is not made of bits");
    const goals = ["inside", `(= w${OUT} 1)`];
    prove("a witness may lie outside", this.preamble + RELATION, [...facts, ...this.#unitLemmas(), ...position], goals);
  }

  /** Every position inside has a witness, which is the honest prover's. */
  isComplete() {
    // The verifier chooses these, so no row may constrain them. N is the other rows' business, if there are any.
    const isFree = [CONTEXT, EPOCH].every((wire) => !this.used.has(wire)) && !this.ranges.has(NONCE);
    need(isFree && [LAT, LON, RADIUS_SQUARED, COS].every((wire) => !this.bits.includes(wire)), "a signal is not free");
    const hints = ["north", "gap", "east", `(mod (times gap w${COS}) 1000000)`, "slack", "(ite (= gap apart) 0 1)"];
    hints.push(`(ite (< user_lon w${LON}) 1 0)`);
    need(this.runs.length === hints.length && this.runs.every(({ dense }) => dense), "a hint's bits miss a value");
    const [defining, checked] = [true, false].map((wanted) =>
      this.rows.filter(({ defines }) => (defines !== undefined) === wanted).map((row) => this.#equation(row)));
    const position = ["(<= (abs user_lat) 90000000)", "(<= (abs user_lon) 180000000)"];
    const facts = [...this.circle, ...position, "inside", ...hints.map((hint, index) => `(= r${index} ${hint})`)];
    const goals = [...this.inRange, ...checked, `(= w${USER_LON} user_lon)`, `(= w${OUT} 1)`];
    const least = int(this.ranges.get(COS)?.[0] ?? 0n);
    /** A square lies above its tangents, here at 0 and at the largest radius. @type {(times: string) => string[]} */
    const bounds = (times) => [
      `(=> (and (>= gap 0) (>= w${COS} ${least})) (>= (${times} gap w${COS}) (* ${least} gap)))`,
      ...["north", "east"].flatMap((x) => [0n, LARGEST_RADIUS, -LARGEST_RADIUS].map((at) =>
        `(>= (${times} ${x} ${x}) (- (* ${int(2n * at)} ${x}) ${at * at}))`)),
    ];
    prove("a lemma is false", declare(["gap", "north", "east", `w${COS}`]).replaceAll("Int", "Real"), [], bounds("*"));
    facts.push(...defining, ...bounds("times"), ...this.#unitLemmas());
    prove("a position inside may have no witness", this.preamble + RELATION, facts, goals);
  }
}
