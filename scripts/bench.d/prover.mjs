// The prover benchmark's driver: `prover.mjs DIR ROUNDS`, where DIR holds the executables that ./prover built.
// Every round takes a few samples of everything, so that a change in the machine's load falls on all alike.
import { spawn, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const [folder, rounds] = [process.argv[2], Number(process.argv[3])];
const CIRCUITS = ["proximity", "attested"];
const THREADS = [1, 2];
const MAX_COLD_MB = 64;

/** @type {(path: string) => string} */
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const snarkjs = [process.execPath, here("../../node_modules/snarkjs/build/cli.cjs")];
const geoclaim = join(folder, "geoclaim");

/** @type {(command: string[]) => { stdout: string, stderr: string, ms: number }} */
function run([program, ...args]) {
  const start = performance.now();
  const { status, error, stdout, stderr } = spawnSync(program, args, { cwd: folder, encoding: "utf8" });
  if (status !== 0) throw new Error(`${program} ${args.join(" ")} failed: ${error ?? stdout + stderr}`);
  return { stdout, stderr, ms: performance.now() - start };
}

/** Peak resident memory in MB, from GNU's or BSD's `time`. @type {(command: string[]) => number} */
function peakMemory(command) {
  if (process.platform === "darwin") {
    return Number(/(\d+) +maximum resident/.exec(run(["/usr/bin/time", "-l", ...command]).stderr)?.[1]) / 1e6;
  }
  return (Number(run(["/usr/bin/time", "-f", "%M", ...command]).stderr.trim().split("\n").at(-1)) * 1024) / 1e6;
}

/** Starts a worker, which ends when this process does. @type {(command: string[], threads: number) => Worker} */
function start([program, ...args], threads) {
  const env = { ...process.env, RAYON_NUM_THREADS: String(threads) };
  const child = spawn(program, args, { env, stdio: ["pipe", "pipe", "inherit"] });
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return async (request) => {
    child.stdin.write(`${request}\n`);
    const { value, done } = await answers.next();
    if (done) throw new Error(`${program} stopped at "${request}"`);
    return JSON.parse(value);
  };
}
/** @typedef {(request: string) => Promise<number[]>} Worker */

console.error("Running a ceremony, so that snarkjs and geoclaim prove with the same keys.");
run([join(folder, "worker"), "export", "."]);
for (const step of [
  "powersoftau new bn128 12 0.ptau",
  "powersoftau contribute 0.ptau 1.ptau -e=benchmark",
  "powersoftau prepare phase2 1.ptau final.ptau",
  ...[...CIRCUITS, "area"].flatMap((name) => [
    `groth16 setup ${name}.r1cs final.ptau 0.zkey`,
    `zkey contribute 0.zkey ${name}.zkey -e=benchmark`,
  ]),
]) {
  run([...snarkjs, ...step.split(" ")]);
}
run([geoclaim, "keys", "import", "--circuit", "proximity", "proximity.zkey", "--out", "keys"]);
const at = readFileSync(join(folder, "proximity.at"), "utf8");
const cold = {
  ours: [geoclaim, "prove", "--keys", "keys", "--public", "proximity.json", "--at", at],
  snarkjs: [...snarkjs, "groth16", "prove", "proximity.zkey", "proximity.wtns", "proof.json", "public.json"],
};

/** @typedef {{ take: () => Promise<number[]> | number[], samples: number[] }} Series */
/** @type {Series[]} */
const everything = [];
/** @type {(take: Series["take"]) => Series} */
const series = (take) => everything[everything.push({ take, samples: [] }) - 1];

/** What was timed, ours, the peer, its name and the target. @type {[string, Series, Series?, string?, number?][]} */
const rows = [];
/** @type {(worker: Worker, request: string) => Series} */
const ask = (worker, request) => series(() => worker(request));

// The headline is the code that runs without AVX-512, whatever this processor has.
const portable = start([join(folder, "worker-portable"), "serve", folder], 1);
for (const circuit of CIRCUITS) {
  const [warm, first] = [ask(portable, `${circuit} prove 12`), ask(portable, `${circuit} prove-first 6`)];
  const stock = ask(portable, `${circuit} stock-prove 4`);
  rows.push(
    [`Warm ${circuit} proof, portable, 1 thread`, warm, stock, "ark-groth16", 3.5],
    [`First ${circuit} proof, portable, 1 thread`, first, stock, "ark-groth16", 2.5],
  );
}
const [warmArea, stockArea] = [ask(portable, "area prove 4"), ask(portable, "area stock-prove 2")];
rows.push(
  ["Warm area proof, portable, 1 thread", warmArea, stockArea, "ark-groth16", 3.5],
  ["First area proof, portable, 1 thread", ask(portable, "area prove-first 1"), stockArea, "ark-groth16"],
  // At most 1.1 times the time.
  ["Warm proof in 20,000 triangles", ask(portable, "large-area prove 4"), warmArea, "in 10 triangles", 0.91],
);
for (const threads of THREADS) {
  const ours = start([join(folder, "worker"), "serve", folder], threads);
  const stock = threads === 1 ? ours : start([join(folder, "worker-parallel"), "serve", folder], threads);
  const theirs = start([process.execPath, here("prover-snarkjs.mjs"), folder, String(threads)], threads);
  const on = threads === 1 ? "1 thread" : `${threads} threads`;

  for (const circuit of CIRCUITS) {
    const [label, warm] = [`Warm ${circuit} proof, ${on}`, ask(ours, `${circuit} prove 12`)];
    rows.push(
      [label, warm, ask(stock, `${circuit} stock-prove 4`), "ark-groth16", 3],
      [label, warm, ask(stock, `${circuit} stock-prove-matrices 4`), "ark-groth16, matrices ready"],
      [label, warm, ask(theirs, `${circuit} prove 2`), "snarkjs", 15],
      [`First ${circuit} proof, ${on}`, ask(ours, `${circuit} prove-first 3`)],
      [`Tables for ${circuit}, ${on}`, ask(ours, `${circuit} tables 1`)],
    );
  }
  const [label, warm] = [`Warm area proof, ${on}`, ask(ours, "area prove 3")];
  rows.push(
    [label, warm, ask(stock, "area stock-prove 1"), "ark-groth16"],
    [label, warm, ask(theirs, "area prove 1"), "snarkjs"],
    [`Tables for area, ${on}`, ask(ours, "area tables 1")],
  );
  const alone = ask(ours, "proximity verify 1");
  rows.push(
    [`Each of 64 together, ${on}`, ask(ours, "proximity verify-together 2"), alone, "one by one", 2.5],
    [`The same, one bad, ${on}`, ask(ours, "proximity verify-one-bad 1"), alone, "one by one"],
    [`The same, all bad, ${on}`, ask(ours, "proximity verify-all-bad 1"), alone, "one by one"],
  );
  if (threads === 1) {
    rows.push(
      ["Verify one proof", alone, ask(stock, "proximity stock-verify 3"), "ark-groth16"],
      ["Read and check a proof's points", ask(ours, "proximity read 1")],
    );
  }
}
const [coldOurs, coldTheirs] = [cold.ours, cold.snarkjs].map((command) => series(() => [run(command).ms]));
rows.push(["Cold `geoclaim prove`", coldOurs, coldTheirs, "snarkjs groth16 prove", 20]);

console.error(`Taking ${rounds} rounds of samples, after two to warm up.`);
for (let round = -2; round < rounds; round++) {
  for (const { take, samples } of everything) {
    const taken = await take();
    if (round >= 0) samples.push(...taken);
  }
}

/** @type {(series: Series, fraction: number) => number} */
const quantile = ({ samples }, fraction) => samples.toSorted((a, b) => a - b)[Math.floor(fraction * samples.length)];
let missed = false;
/** @type {(target: string, met: boolean) => string} */
function verdict(target, met) {
  missed ||= !met;
  return `${target}: ${met ? "met" : "MISSED"}`;
}

const table = [["Median", "ms", "Peer", "Peer's ms", "Ratio", "Ratio of minima", "Target"]];
for (const [label, ours, peer, name = "", target] of rows) {
  const ratio = (/** @type {number} */ fraction) => (peer ? quantile(peer, fraction) / quantile(ours, fraction) : NaN);
  const figures = [quantile(ours, 0.5), peer ? quantile(peer, 0.5) : NaN, ratio(0.5), ratio(0)];
  const [ms, ...compared] = figures.map((figure) => (Number.isNaN(figure) ? "" : figure.toPrecision(3)));
  table.push([label, ms, name, ...compared, target ? verdict(`${target}×`, ratio(0.5) >= target) : ""]);
}
const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
table.splice(1, 0, widths.map((width) => "-".repeat(width)));
console.log(`${cpus()[0].model}, ${cpus().length} processors, Node ${process.version}, ${rounds} rounds\n`);
for (const row of table) console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`);

const [oursMb, theirsMb] = [cold.ours, cold.snarkjs].map(peakMemory);
const memory = verdict(`under ${MAX_COLD_MB} MB`, oursMb < MAX_COLD_MB);
console.log(`\nPeak memory, cold: ${oursMb.toFixed(1)} MB, beside snarkjs's ${theirsMb.toFixed(0)} MB (${memory}).`);
process.exit(missed ? 1 : 0);
