// The browser benchmark: `proving.mjs GEOCLAIM DIR ROUNDS`. In each round each prover gets a fresh browser context,
// in alternating order, so that a change in the machine's load falls on both alike.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { cpus } from "node:os";
import { basename, extname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { launch } from "../tests/browser/chromium.mjs";

const [geoclaim, folder, rounds] = [resolve(process.argv[2]), process.argv[3], Number(process.argv[4])];
const root = fileURLToPath(new URL("../..", import.meta.url));
const snarkjs = join(root, "node_modules/snarkjs/build");
const TARGET = 2;
const PROOFS = 48;
const CENTRE = [35.6595, 139.7005];
const AT = [35.6597, 139.7006];

/** @type {(program: string[], line: string) => string} */
const run = ([program, ...words], line) =>
  execFileSync(program, [...words, ...line.split(" ")], { cwd: folder, encoding: "utf8", stdio: "pipe" });

function prepare() {
  console.error("Running a ceremony, so that both prove with the same key.");
  run([geoclaim], "keys r1cs --circuit proximity --out circuit.r1cs");
  for (const step of [
    "powersoftau new bn128 7 0.ptau",
    "powersoftau contribute 0.ptau 1.ptau -e=benchmark",
    "powersoftau prepare phase2 1.ptau final.ptau",
    "groth16 setup circuit.r1cs final.ptau 0.zkey",
    "zkey contribute 0.zkey circuit.zkey -e=benchmark",
  ]) {
    run([process.execPath, join(snarkjs, "cli.cjs")], step);
  }
  run([geoclaim], "keys import --circuit proximity circuit.zkey --out keys");
  const statement = `statement --target ${CENTRE} --radius 50 --drop-id drop-1 --policy 1 --epoch 7 --nonce n`;
  writeFileSync(join(folder, "public.json"), run([geoclaim], statement));
  run([geoclaim], `prove --keys keys --public public.json --at ${AT} --witness-out witness.wtns`);
}

/** Serves the built page's files, the keys and snarkjs on loopback. */
async function serve() {
  const folders = [join(root, "web/dist"), folder, join(folder, "keys"), snarkjs];
  const types = new Map([[".js", "text/javascript"], [".wasm", "application/wasm"], ["", "text/html"]]);
  const server = createServer(({ url = "" }, response) => {
    const path = url.startsWith("/lib/") ? join("lib", basename(url)) : basename(url);
    const file = path && folders.map((each) => join(each, path)).find(existsSync);
    response.setHeader("content-type", types.get(extname(url)) ?? "application/octet-stream");
    response.end(file ? readFileSync(file) : "");
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}/`;
}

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
    const key = { type: "mem", data: await load("circuit.zkey") };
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

prepare();
const [url, browser] = [await serve(), await launch()];
/** Ours, and snarkjs's. @type {[Times[], Times[]]} */
const results = [[], []];
for (let round = 0; round < rounds; round++) {
  for (const side of round % 2 ? [1, 0] : [0, 1]) {
    const page = await browser.newPage();
    await page.goto(url);
    const times = await page.evaluate(measure, { ours: side === 0, count: PROOFS, at: AT, centre: CENTRE });
    await page.close();
    results[side].push(times);
    writeFileSync(join(folder, "proof.json"), JSON.stringify(times.proof));
    run([geoclaim], "verify --vkey keys/verification_key.json --public public.json --proof proof.json");
  }
}
console.log(`Chromium ${browser.version()}, ${cpus().length} × ${cpus()[0].model}. Medians of ${rounds} rounds.\n`);
await browser.close();

/**
 * What is timed, its samples in one round, and whether the target applies.
 * @type {[string, (times: Times) => number[], boolean][]}
 */
const ROWS = [
  ["Load the prover and the key, and make the first proof", ({ first }) => [first], true],
  ["Each of the next three proofs", ({ proofs }) => proofs.slice(0, 3), true],
  ["A warm proof", ({ proofs }) => proofs.slice(-16), true],
  ["A warm proof, then verifying it", ({ checked }) => checked, false],
];
/** @type {(samples: number[]) => number} */
const median = (samples) => samples.toSorted((a, b) => a - b)[samples.length >> 1];

console.log("| What | geoclaim | snarkjs | Ratio | Target |\n|---|--:|--:|--:|---|");
for (const [label, samples, targeted] of ROWS) {
  const [ours, theirs] = results.map((side) => median(side.flatMap(samples)));
  assert(ours > 0 && theirs > 0);
  const verdict = !targeted ? "" : theirs / ours >= TARGET ? `${TARGET}×, met` : `${TARGET}×, MISSED`;
  if (verdict.endsWith("MISSED")) process.exitCode = 1;
  const figures = [`${ours.toFixed(1)} ms`, `${theirs.toFixed(1)} ms`, `${(theirs / ours).toFixed(1)}×`];
  console.log(`| ${[label, ...figures, verdict].join(" | ")} |`);
}
