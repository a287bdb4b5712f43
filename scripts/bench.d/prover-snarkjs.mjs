// snarkjs's side of the prover benchmark: `prover-snarkjs.mjs DIR THREADS`. It speaks as prover/benches/worker does.
// The key and the witness are already in memory, so unlike its peers it does not pay for the witness.
import { readFileSync } from "node:fs";
import os from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { curves, groth16, zKey } from "snarkjs";

const [folder, threads] = process.argv.slice(2);

/** @type {(name: string) => { type: "mem", data: Uint8Array }} */
const load = (name) => ({ type: "mem", data: new Uint8Array(readFileSync(join(folder, name))) });

// snarkjs starts a worker for each processor that it sees, and keeps that curve in a global. With `singleThread` it
// would build a new curve in every call, which is not warm, so one is built here and left where it looks.
const [processor] = os.cpus();
os.cpus = () => Array(Number(threads)).fill(processor);
globalThis.curve_bn128 = await curves.getCurveFromName("bn128", { singleThread: threads === "1" });

for await (const line of createInterface({ input: process.stdin })) {
  const [circuit, , count] = line.split(" ");
  const [zkey, witness] = [load(`${circuit}.zkey`), load(`${circuit}.wtns`)];
  const times = [];
  let last;
  while (times.length < Number(count)) {
    const start = performance.now();
    last = await groth16.prove(zkey, witness);
    times.push(performance.now() - start);
  }
  if (!last || !(await groth16.verify(await zKey.exportVerificationKey(zkey), last.publicSignals, last.proof))) {
    throw new Error("snarkjs's proof does not verify");
  }
  console.log(JSON.stringify(times));
}
process.exit(0);
