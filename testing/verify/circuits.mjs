// Proves the circuits from their `.r1cs` files, and shows that a proof fails for a circuit that is changed.
// `circuits.mjs DIR`, where DIR holds proximity.r1cs, attested.r1cs and area.r1cs.
// docs/design/verification.md says what this shows.
import { join } from "node:path";
import { areaMutants } from "./area-mutants.mjs";
import { AREA_PROOFS } from "./area-proofs.mjs";
import { circleMutants, circleProofs } from "./circle-proofs.mjs";
import { Unproved, readSystem } from "./r1cs.mjs";

/** @import { Mutant, Proof } from "./mutants.mjs" */
/** @import { System } from "./r1cs.mjs" */

/** @type {Record<string, { proofs: Record<string, Proof>, mutants: (system: System) => Iterable<Mutant> }>} */
const CIRCUITS = {
  proximity: { proofs: circleProofs(false), mutants: (system) => circleMutants(system, false) },
  attested: { proofs: circleProofs(true), mutants: (system) => circleMutants(system, true) },
  area: { proofs: AREA_PROOFS, mutants: areaMutants },
};

for (const [name, { proofs, mutants }] of Object.entries(CIRCUITS)) {
  const system = await readSystem(join(process.argv[2], `${name}.r1cs`));
  for (const [claim, proof] of Object.entries(proofs)) {
    proof(system);
    console.log(`${name}: ${claim}.`);
  }

  let refuted = 0;
  for (const [change, proof, mutant] of mutants(system)) {
    try {
      proof(mutant);
    } catch (error) {
      if (!(error instanceof Unproved)) throw error;
      refuted++;
      continue;
    }
    throw new Error(`${name}: "${proof.name}" is still proved when ${change}`);
  }
  console.log(`${name}: a proof fails for each of ${refuted} changes.`);
}
// snarkjs leaves its workers running.
process.exit();
