// Installs the contracts' tarball in a new Hardhat project with npm, and compiles the docs' gates. It needs Node 22:
// scripts/test-install runs it, in an empty folder.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { root, writeContracts } from "./project.mjs";

const read = (/** @type {string} */ path) => JSON.parse(readFileSync(path, "utf8"));
const { hardhat } = read(join(root, "testing/testbed/nodes/package.json")).devDependencies;
const tarball = join(root, `dist/geoclaim-contracts-${read(join(root, "contracts/package.json")).version}.tgz`);
writeFileSync("package.json", '{ "name": "app", "version": "1.0.0", "type": "module" }');
execFileSync("npm", ["install", "--ignore-scripts", "--loglevel", "error", `hardhat@${hardhat}`, tarball]);

// Hardhat would download the compiler. The rest is its default.
const solidity = { version: read(join(root, "node_modules/solc/package.json")).version };
const path = join(root, "node_modules/solc/soljson.js");
writeFileSync("hardhat.config.js", `export default ${JSON.stringify({ solidity: { ...solidity, path } })};`);
const names = writeContracts("contracts");
const env = { ...process.env, HOME: resolve("."), HARDHAT_DISABLE_TELEMETRY: "true" };
execFileSync(process.execPath, ["node_modules/.bin/hardhat", "build"], { env, stdio: "inherit" });

assert.equal(names.length, 2);
for (const name of names) assert(read(`artifacts/contracts/${name}.sol/${name}.json`).bytecode.length > 100, name);
