// Proves with z3 what the area circuit's integer rows say about the triangle, the position and the leaf.
import { CORNERS, LAT_BITS, LON_BITS, MAX_LAT, MAX_LON, OUT, POSITION } from "./area-wires.mjs";
import { COORDINATES, ON_THE_MAP, crosses, isSmall, passesTheTest } from "./cross-products.mjs";
import { IntegerRows } from "./integer-rows.mjs";
import { P } from "./r1cs.mjs";
import { declare, int, prove, within } from "./solver.mjs";

/** @import { Sum, System } from "./r1cs.mjs" */

/** `times` is any function, so what is proved holds for multiplication. `cross-products.mjs` takes it from there. */
const GEOMETRY = `(declare-fun times (Int Int) Int)${declare(COORDINATES)}`;
const CORNER_COORDINATES = COORDINATES.slice(0, 6);

/** A coordinate, moved so that none on the map is negative. @type {(name: string) => string} */
const offset = (name) => `(+ ${name} ${name.endsWith("x") ? MAX_LON : MAX_LAT})`;
/** A triangle's leaf in an area's tree: the six offset coordinates side by side, with the first lowest. */
const PACKED = CORNER_COORDINATES.reduceRight((higher, name) =>
  `(+ ${offset(name)} (* ${int(1n << BigInt(name.endsWith("x") ? LON_BITS : LAT_BITS))} ${higher}))`, "0");

export class Triangle extends IntegerRows {
  /** @param {System} system */
  constructor(system) {
    super(system, new Map(), [OUT]);
    const sums = [...CORNERS, POSITION].flatMap(({ lon, lat }) => [lon, lat]);
    /** What each of `COORDINATES` is in a witness. */
    this.coordinates = sums.map((sum) => this.term(sum));
    this.named = COORDINATES.map((name, index) => `(= ${name} ${this.coordinates[index]})`);
  }

  /** Every witness passes the test of cross products. @param {Sum} inverted A sum that is not 0 in the field. */
  isSound(inverted) {
    const rows = [...this.rows.map((row) => this.equation(row)), `(distinct ${this.term(inverted)} 0)`];
    const facts = [...this.inRange, ...this.named, ...rows, ...this.unitLemmas()];
    prove("a witness may lie outside", this.preamble + GEOMETRY, facts, [...passesTheTest("times"), `(= w${OUT} 1)`]);
  }

  /** All points on the map that pass the test have a witness. @param {Sum} inverted A sum that needs an inverse. */
  isComplete(inverted) {
    const { defining, checked } = this.equations();
    const hints = this.assign([...COORDINATES.map(offset), ...crosses("times")]);
    const given = [...ON_THE_MAP, ...passesTheTest("times"), isSmall("times")];
    const facts = [...given, ...hints, ...defining, ...this.unitLemmas()];
    const goals = [...this.inRange, ...this.named, ...checked, within(this.term(inverted), [1n, P - 1n])];
    prove("a position inside may have no witness", this.preamble + GEOMETRY, facts, goals);
  }

  /** Two witnesses whose leaves are equal in the field have the same corners. @param {Sum} leaf */
  isInjective(leaf) {
    /** The same statement, of a second witness. @type {(text: string) => string} */
    const twin = (text) => text.replaceAll(/\b[rw]\d+\b/g, "$&_twin");
    const [preamble, packed] = [this.preamble + twin(this.preamble), this.term(leaf)];
    const same = this.coordinates.slice(0, CORNER_COORDINATES.length).map((own) => `(= ${own} ${twin(own)})`);
    // By the first goal, leaves that are equal in the field are equal as integers.
    const goals = [within(packed, [0n, P - 1n]), `(=> (= ${packed} ${twin(packed)}) (and ${same.join(" ")}))`];
    prove("two triangles may have one leaf", preamble, [...this.inRange, ...this.inRange.map(twin)], goals);
  }

  /** The leaf is the one that an area's tree holds for these corners. @param {Sum} leaf */
  isPacked(leaf) {
    const goal = `(= ${this.term(leaf)} ${PACKED})`;
    prove("the leaf is packed otherwise", this.preamble + GEOMETRY, [...this.inRange, ...this.named], [goal]);
  }
}
