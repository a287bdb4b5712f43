// Proves with z3 that a circuit's rows are the relation of docs/design/circuits.md, for every circle within the limits.
import { IntegerRows } from "./integer-rows.mjs";
import { need, wiresOf } from "./r1cs.mjs";
import { declare, int, prove } from "./solver.mjs";

/** @import { Range, Sum, System } from "./r1cs.mjs" */

/** The public signals' wires. */
export const [OUT, LAT, LON, RADIUS_SQUARED, COS, CONTEXT, EPOCH, NONCE] = [1, 2, 3, 4, 5, 6, 7, 8];
export const USER_LON = 119;
/** The claimant's latitude is the centre's, plus the first 18 bits in two's complement. @type {Sum} */
export const NORTH = new Map(Array.from({ length: 18 }, (_, bit) => [9 + bit, (bit < 17 ? 1n : -1n) << BigInt(bit)]));
const LARGEST_RADIUS = 90_443n;

/**
 * The relation, for the position `user_lat`, `user_lon`. Nonlinear integer arithmetic is undecidable, so `times` is any
 * function, and each proof adds the facts about multiplication that it needs.
 */
const RELATION = `
  ${declare(["user_lat", "user_lon"])}
  (declare-fun times (Int Int) Int)
  (define-fun north () Int (- user_lat w${LAT}))
  (define-fun apart () Int (abs (- user_lon w${LON})))
  (define-fun gap () Int (ite (<= apart (- 360000000 apart)) apart (- 360000000 apart)))
  (define-fun east () Int (div (times gap w${COS}) 1000000))
  (define-fun slack () Int (- w${RADIUS_SQUARED} (times north north) (times east east)))
  (define-fun inside () Bool (and (<= apart 360000000) (>= slack 0)))`;

export class Relation extends IntegerRows {
  /**
   * @param {System} system
   * @param {Map<number, Range>} limits Those of the circle's four signals.
   */
  constructor(system, limits) {
    super(system, limits, [OUT, USER_LON]);
    this.used = new Set(system.rows.flatMap(wiresOf));
  }

  /** Every witness lies inside. */
  isSound() {
    const position = [`(= user_lat (+ w${LAT} ${this.term(NORTH)}))`, `(= user_lon w${USER_LON})`];
    const facts = [...this.inLimits, ...this.inRange, ...this.rows.map((row) => this.equation(row))];
    need([...NORTH.keys()].every((bit) => this.bits.includes(bit)), "the latitude is not made of bits");
    const goals = ["inside", `(= w${OUT} 1)`];
    prove("a witness may lie outside", this.preamble + RELATION, [...facts, ...this.unitLemmas(), ...position], goals);
  }

  /** Every position inside has a witness, which is the honest prover's. */
  isComplete() {
    // The verifier chooses these, so no row may constrain them. N is the other rows' business, if there are any.
    const isFree = [CONTEXT, EPOCH].every((wire) => !this.used.has(wire)) && !this.ranges.has(NONCE);
    need(isFree && [LAT, LON, RADIUS_SQUARED, COS].every((wire) => !this.bits.includes(wire)), "a signal is not free");
    const hints = ["north", "gap", "east", `(mod (times gap w${COS}) 1000000)`, "slack", "(ite (= gap apart) 0 1)"];
    hints.push(`(ite (< user_lon w${LON}) 1 0)`);
    const { defining, checked } = this.equations();
    const position = ["(<= (abs user_lat) 90000000)", "(<= (abs user_lon) 180000000)"];
    const facts = [...this.inLimits, ...position, "inside", ...this.assign(hints)];
    const goals = [...this.inRange, ...checked, `(= w${USER_LON} user_lon)`, `(= w${OUT} 1)`];
    const least = int(this.ranges.get(COS)?.[0] ?? 0n);
    /** A square lies above its tangents, here at 0 and at the largest radius. @type {(times: string) => string[]} */
    const bounds = (times) => [
      `(=> (and (>= gap 0) (>= w${COS} ${least})) (>= (${times} gap w${COS}) (* ${least} gap)))`,
      ...["north", "east"].flatMap((x) => [0n, LARGEST_RADIUS, -LARGEST_RADIUS].map((at) =>
        `(>= (${times} ${x} ${x}) (- (* ${int(2n * at)} ${x}) ${at * at}))`)),
    ];
    prove("a lemma is false", declare(["gap", "north", "east", `w${COS}`], "Real"), [], bounds("*"));
    facts.push(...defining, ...bounds("times"), ...this.unitLemmas());
    prove("a position inside may have no witness", this.preamble + RELATION, facts, goals);
  }
}
