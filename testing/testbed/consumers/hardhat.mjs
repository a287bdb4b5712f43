// Installs the contracts' tarball in a new Hardhat project with npm, compiles the docs' gates, and runs the tests that
// use the kit, under Hardhat and then under Forge. It needs Node 22: scripts/test-install runs it, in an empty folder.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { assertTestsRan, compiler, forgeBinary, root, writeContracts, writeTests } from "./project.mjs";

const read = (/** @type {string} */ path) => JSON.parse(readFileSync(path, "utf8"));
const { hardhat } = read(join(root, "testing/testbed/nodes/package.json")).devDependencies;
const tarball = join(root, `dist/geoclaim-contracts-${read(join(root, "contracts/package.json")).version}.tgz`);
writeFileSync("package.json", '{ "name": "app", "version": "1.0.0", "type": "module" }');
execFileSync("npm", ["install", "--ignore-scripts", "--loglevel", "error", `hardhat@${hardhat}`, tarball]);

// Hardhat would download the compiler, and the guide's test imports from `src`. The rest is its default.
const { version } = read(join(root, "node_modules/solc/package.json"));
const config = { solidity: { version, path: join(root, "node_modules/solc/soljson.js") }, paths: { sources: "src" } };
writeFileSync("hardhat.config.js", `export default ${JSON.stringify(config)};`);
const names = writeContracts("src");
writeTests("test");
const env = { ...process.env, HOME: resolve("."), HARDHAT_DISABLE_TELEMETRY: "true", NO_COLOR: "1" };
/** @type {(program: string, ...words: string[]) => string} */
const run = (program, ...words) => execFileSync(program, words, { env, encoding: "utf8" });

run(process.execPath, "node_modules/.bin/hardhat", "build");
assert.equal(names.length, 3);
for (const name of names) assert(read(`artifacts/src/${name}.sol/${name}.json`).bytecode.length > 100, name);
assertTestsRan(run(process.execPath, "node_modules/.bin/hardhat", "test", "solidity"));

writeFileSync("foundry.toml", "[profile.default]\nlibs = ['node_modules']\n");
assertTestsRan(run(forgeBinary, "test", ...compiler));
