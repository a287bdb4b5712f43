// What the benchmarks against snarkjs share. Each is run as `NAME.mjs GEOCLAIM DIR ROUNDS`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { cpus } from "node:os";
import { basename, extname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { launch } from "../tests/browser/chromium.mjs";

const program = resolve(process.argv[2]);
export const folder = process.argv[3];
export const rounds = Number(process.argv[4]);
const root = fileURLToPath(new URL("../..", import.meta.url));
const snarkjs = join(root, "node_modules/snarkjs/build");

/** @type {(program: string[], line: string) => string} */
const run = ([program, ...words], line) =>
  execFileSync(program, [...words, ...line.split(" ")], { cwd: folder, encoding: "utf8", stdio: "pipe" });

/** Runs a command in the folder. @type {(line: string) => string} */
export const geoclaim = (line) => run([program], line);

/** Makes `CIRCUIT.zkey` for snarkjs, and imports it into `keys`. @type {(circuit: string, power: number) => void} */
export function runCeremony(circuit, power) {
  console.error("Running a ceremony, so that both prove with the same key.");
  geoclaim(`keys r1cs --circuit ${circuit} --out circuit.r1cs`);
  for (const step of [
    `powersoftau new bn128 ${power} 0.ptau`,
    "powersoftau contribute 0.ptau 1.ptau -e=benchmark",
    "powersoftau prepare phase2 1.ptau final.ptau",
    "groth16 setup circuit.r1cs final.ptau 0.zkey",
    `zkey contribute 0.zkey ${circuit}.zkey -e=benchmark`,
  ]) {
    run([process.execPath, join(snarkjs, "cli.cjs")], step);
  }
  geoclaim(`keys import --circuit ${circuit} ${circuit}.zkey --out keys`);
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

export const url = await serve();
export const browser = await launch();

/** @type {(samples: number[]) => number} */
export const median = (samples) => samples.toSorted((a, b) => a - b)[samples.length >> 1];

/**
 * Prints a table of both provers' times. In each round each gets a fresh browser context, in alternating order, so that
 * a change in the machine's load falls on both alike. Each run's last proof must verify under `verifyingKey`.
 * @template {{ proof: unknown }} Times
 * @param {(page: import("playwright-core").Page, ours: boolean) => Promise<Times>} measure
 * @param {string} verifyingKey
 * @param {[label: string, samples: (times: Times) => number[], target?: number][]} rows
 */
export async function compare(measure, verifyingKey, rows) {
  /** Ours, and snarkjs's. @type {[Times[], Times[]]} */
  const results = [[], []];
  for (let round = 0; round < rounds; round++) {
    for (const side of round % 2 ? [1, 0] : [0, 1]) {
      const page = await browser.newPage();
      await page.goto(url);
      const times = await measure(page, side === 0);
      await page.close();
      results[side].push(times);
      writeFileSync(join(folder, "proof.json"), JSON.stringify(times.proof));
      geoclaim(`verify --vkey keys/${verifyingKey} --public public.json --proof proof.json`);
    }
  }
  console.log(`\nChromium ${browser.version()}, ${cpus().length} × ${cpus()[0].model}. Medians of ${rounds} rounds.\n`);
  console.log("| What | geoclaim | snarkjs | Ratio | Target |\n|---|--:|--:|--:|---|");
  for (const [label, samples, target] of rows) {
    const [ours, theirs] = results.map((side) => median(side.flatMap(samples)));
    assert(ours > 0 && theirs > 0);
    const verdict = !target ? "" : theirs / ours >= target ? `${target}×, met` : `${target}×, MISSED`;
    if (verdict.endsWith("MISSED")) process.exitCode = 1;
    const figures = [`${ours.toFixed(1)} ms`, `${theirs.toFixed(1)} ms`, `${(theirs / ours).toFixed(1)}×`];
    console.log(`| ${[label, ...figures, verdict].join(" | ")} |`);
  }
}
