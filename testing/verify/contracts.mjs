// Runs halmos on the Solidity in `contracts/`, and judges its results: each `check_` holds, and each `reach_` has a
// counterexample.
// The argument is the SMT solver's command.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";

/** The proofs deploy from here, and foundry.toml builds them here. */
const FOLDER = "target/verify";
const [HOLDS, COUNTEREXAMPLE] = [0, 1];

// `forge lint` leaves artifacts there that halmos cannot read.
rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
for (const name of ["DropRegistryV2", "RallyBadge"]) {
  const { creation } = JSON.parse(readFileSync(`contracts/artifacts/${name}.json`, "utf8"));
  writeFileSync(`${FOLDER}/${name}.json`, JSON.stringify({ bytecode: { object: creation } }));
}
// The tests' verifier, as the words of its key.
const verifier = readFileSync("contracts/test/generated/ProximityVerifier.sol", "utf8");
const key = [...verifier.matchAll(/hex"(\w{64})"/g)].map(([, word]) => word).join("");
writeFileSync(`${FOLDER}/Key.json`, JSON.stringify({ bytecode: { object: `0x${key}` } }));

const folder = "testing/verify/contracts";
const sources = readdirSync(folder).map((name) => readFileSync(`${folder}/${name}`, "utf8"));
const names = [...sources.join().matchAll(/function ((?:check|reach)_\w+)/g)].map(([, name]) => name);

for (const name of names) {
  const results = `${FOLDER}/results.json`;
  rmSync(results, { force: true });
  // With the bracket, so that it matches no other proof whose name starts with this one's.
  const flags = `--forge-build-out ${FOLDER}/out --match-test ^${name}\\( --early-exit --json-output ${results}`;
  const all = [...flags.split(" "), "--solver-timeout-assertion", "10m", "--solver-command", process.argv[2]];
  const started = performance.now();
  const { stdout, stderr } = spawnSync("halmos", all, { encoding: "utf8", maxBuffer: 1e9 });
  if (!existsSync(results)) throw new Error(`halmos gave no results:\n${stdout}${stderr}`);
  /** @type {{ exitcode: number, num_bounded_loops: number, num_paths: number[] }[]} */
  const [result, ...more] = Object.values(JSON.parse(readFileSync(results, "utf8")).test_results).flat();
  const isWhole = result?.num_bounded_loops === 0 || name.startsWith("check_bounded_");
  const isProof = name.startsWith("check_");
  const isRight = isProof ? result?.exitcode === HOLDS && isWhole : result?.exitcode === COUNTEREXAMPLE;
  if (!isRight || more.length > 0) throw new Error(`${name} is not shown:\n${stdout.slice(-1500)}${stderr}`);
  const seconds = Math.round((performance.now() - started) / 1000);
  console.log(`${name}: shown, over ${result.num_paths[0]} paths, in ${seconds} s.`);
}
