// Checks the shape of the area circuit's rows that hold only in the field: the inverse, the path and the commitment.
import { ATTESTED, BLIND, CHILDREN, COMMITMENT, DEPTH, INVERSE, NONCE } from "./area-wires.mjs";
import { PARENTS, POSITION, ROOT, UNCONSTRAINED } from "./area-wires.mjs";
import { FIRST_PRIVATE, FieldRows } from "./field-rows.mjs";
import { readHash } from "./poseidon.mjs";
import { combined, isSame, minus, need, only } from "./r1cs.mjs";

/** @import { Hash } from "./poseidon.mjs" */
/** @import { Sum, System } from "./r1cs.mjs" */

/**
 * @typedef {object} AreaRows
 * @property {Sum} inverted A sum that has an inverse, and so is not 0.
 * @property {Sum} leaf One of the first level's inputs.
 * @property {Hash[]} levels Each digest is one of the next level's inputs, and the last is the root signal.
 * @property {Hash} commitment Its digest is N, unless `attested` is 0.
 */

/**
 * Reads `(node − first) · (node − second) · (node − third) = 0`, which takes two rows, and returns the node.
 * In a field, this holds exactly if the node is one of the three children.
 * @type {(rows: FieldRows, children: Sum[]) => Sum}
 */
function readChoice(rows, [first, second, third]) {
  const { a, b, c } = rows.next();
  const node = combined([1n, a], [1n, first]);
  const [product] = c.keys();
  const isProduct = product >= FIRST_PRIVATE && isSame(c, only(product));
  need(isProduct && isSame(b, minus(node, second)), "a node is not compared with the first two children");
  rows.claim(product);
  rows.zeroProduct(c, minus(node, third), "a node need not be one of its level's children");
  return node;
}

/**
 * Fails unless these are all the rows that are not about integers, and every wire has one role. So these rows have a
 * solution for any siblings and any blind, and constrain no signal but the root and N.
 * @type {(system: System) => AreaRows}
 */
export function readAreaRows(system) {
  const rows = new FieldRows(system, new Map());
  // No row can bound or fix a signal that is claimed here.
  [ATTESTED, NONCE, ...UNCONSTRAINED].forEach((signal) => rows.claim(signal));

  const { a, b: inverted, c } = rows.next();
  need(isSame(a, rows.hint(INVERSE)) && isSame(c, only(0)), "no row requires an inverse");

  /** @type {Sum[]} */
  const nodes = [];
  /** @type {Hash[]} */
  const levels = [];
  for (let level = 0; level < DEPTH; level++) {
    const children = [0, 1, 2].map((child) => rows.hint(CHILDREN + 3 * level + child));
    nodes.push(readChoice(rows, children));
    need(level === 0 || isSame(nodes[level], only(levels[level - 1].digest)), "a node is not the last level's digest");
    levels.push(readHash(rows, children, level + 1 < DEPTH ? PARENTS + level : ROOT));
  }

  const commitment = readHash(rows, [POSITION.lat, POSITION.lon, rows.hint(BLIND)], COMMITMENT);
  rows.zeroProduct(minus(only(NONCE), only(COMMITMENT)), only(ATTESTED), "`attested` does not tie N to the digest");
  rows.finish();
  need(rows.isBounded(inverted) && rows.isBounded(nodes[0]), "the inverted sum or the leaf holds a free wire");
  return { inverted, leaf: nodes[0], levels, commitment };
}
