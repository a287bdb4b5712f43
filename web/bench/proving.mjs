// Proofs for a circle in the browser, beside snarkjs: `proving.mjs GEOCLAIM DIR ROUNDS`.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { browser, compare, folder, geoclaim, runCeremony } from "./site.mjs";

const TARGET = 2;
const PROOFS = 48;
const CENTRE = [35.6595, 139.7005];
const AT = [35.6597, 139.7006];

/** @typedef {{ first: number, proofs: number[], checked: number[], proof: unknown }} Times */

/**
 * Runs in the browser. The first time includes loading the prover and the key.
 * @param {{ ours: boolean, count: number, at: number[], centre: number[] }} job
 * @returns {Promise<Times>}
 */
async function measure({ ours, count, at, centre }) {
  /** @type {(name: string) => Promise<Uint8Array>} */
  const load = async (name) => new Uint8Array(await (await fetch(name)).arrayBuffer());
  const signals = await (await fetch("public.json")).text();
  const verifyingKey = await (await fetch("verification_key.json")).json();
  const witness = { type: "mem", data: await load("witness.wtns") };

  const start = performance.now();
  /** @type {() => Promise<unknown>} */
  let prove;
  /** @type {() => Promise<unknown>} */
  let proveAndCheck;
  if (ours) {
    const { call, exchange, load: start } = await import(`${location.origin}/lib/prover.js`);
    void start("prover");
    await exchange("", "load_key", {}, await load("proximity.key"));
    prove = () => call("prove", { signals, at });
    // A claim, as the page makes it: the prover verifies each proof before it lets it out.
    const [[lat, lon], [radius_squared, cos_scaled]] = [centre, JSON.parse(signals).slice(3, 5).map(Number)];
    const address = `0x${"11".repeat(20)}`;
    const drop = {
      ...{ drop: 1, name: "", lat, lon, radius: 50, radius_squared, cos_scaled, creator: address, policy_version: 1 },
      ...{ presence: "open", epoch_rule: "issued", issued_epoch: 7, claims: 0, closed: false },
    };
    await call("add_drops", { texts: [JSON.stringify({ drops: [drop] })] });
    const domain = { chain_id: 1, registry: address };
    proveAndCheck = () => call("claim", { domain, claimant: address, at, drops: [1], ticket: null, now: 0 });
  } else {
    await new Promise((onload) => {
      document.head.append(Object.assign(document.createElement("script"), { src: "snarkjs.min.js", onload }));
    });
    const { groth16 } = /** @type {any} */ (window).snarkjs;
    const key = { type: "mem", data: await load("proximity.zkey") };
    prove = async () => (await groth16.prove(key, witness)).proof;
    proveAndCheck = async () => {
      if (!(await groth16.verify(verifyingKey, JSON.parse(signals), await prove()))) throw new Error("a bad proof");
    };
  }
  await prove();
  const first = performance.now() - start;

  /** @type {(job: () => Promise<unknown>, count: number) => Promise<number[]>} */
  const time = async (job, count) => {
    const times = [];
    while (times.length < count) {
      const before = performance.now();
      await job();
      times.push(performance.now() - before);
    }
    return times;
  };
  return { first, proofs: await time(prove, count), checked: await time(proveAndCheck, 8), proof: await prove() };
}

runCeremony("proximity", 7);
const statement = `statement --target ${CENTRE} --radius 50 --drop-id drop-1 --policy 1 --epoch 7 --nonce n`;
writeFileSync(join(folder, "public.json"), geoclaim(statement));
geoclaim(`prove --keys keys --public public.json --at ${AT} --witness-out witness.wtns`);

const job = { count: PROOFS, at: AT, centre: CENTRE };
await compare((page, ours) => page.evaluate(measure, { ours, ...job }), "verification_key.json", [
  ["Load the prover and the key, and make the first proof", ({ first }) => [first], TARGET],
  ["Each of the next three proofs", ({ proofs }) => proofs.slice(0, 3), TARGET],
  ["A warm proof", ({ proofs }) => proofs.slice(-16), TARGET],
  ["A warm proof, then verifying it", ({ checked }) => checked],
]);
await browser.close();
