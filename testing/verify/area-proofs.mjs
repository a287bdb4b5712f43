// What is proved of the area circuit.
import { readAreaRows } from "./area-rows.mjs";
import { insideMeansPassing, passingMeansInside } from "./cross-products.mjs";
import { isPoseidon } from "./poseidon.mjs";
import { Triangle } from "./triangle.mjs";

/** @import { Proof } from "./mutants.mjs" */

export const ACCOUNTED = "every row and wire has one role, and the verifier's signals are free";
export const WRAPS = "no row of the geometry wraps the field";
export const SOUND = "every witness lies inside a triangle that is not flat, and out is 1";
export const COMPLETE = "every position inside an anticlockwise triangle on the map has a witness";
export const INJECTIVE = "no two triangles have the same leaf";
export const PACKED = "the leaf packs the corners that were tested";
export const PATH = "ten levels of Poseidon lead from the leaf to the root";
export const HASHED = "unless attested is 0, N is the hash of the position that was tested";

/** @type {Record<string, Proof>} */
export const AREA_PROOFS = {
  [ACCOUNTED]: (system) => void readAreaRows(system),
  [WRAPS](system) {
    // This fails if a row of the geometry cannot be bounded, since that row is then among those that it reads.
    readAreaRows(system);
    new Triangle(system).noRowWraps();
  },
  [SOUND](system) {
    new Triangle(system).isSound(readAreaRows(system).inverted);
    passingMeansInside();
  },
  [COMPLETE](system) {
    new Triangle(system).isComplete(readAreaRows(system).inverted);
    insideMeansPassing();
  },
  [INJECTIVE]: (system) => new Triangle(system).isInjective(readAreaRows(system).leaf),
  [PACKED]: (system) => new Triangle(system).isPacked(readAreaRows(system).leaf),
  [PATH]: (system) => readAreaRows(system).levels.forEach(isPoseidon),
  [HASHED]: (system) => isPoseidon(readAreaRows(system).commitment),
};
