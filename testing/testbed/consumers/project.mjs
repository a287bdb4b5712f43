// Another author's project: the examples of docs/guides/contracts.md, the README's, one file that imports all that
// the docs offer, and tests that use the kit.
import assert from "node:assert/strict";
import { cpSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const root = join(import.meta.dirname, "../../..");
const tools = join(root, "node_modules/@foundry-rs");
const forgePackage = String(readdirSync(tools).find((name) => name.startsWith("forge-")));
export const forgeBinary = join(tools, forgePackage, "bin/forge");
/** Forge would download the compiler. The rest is its default. */
export const compiler = ["--offline", "--use", join(root, "scripts/solc")];

const docs = readFileSync(join(root, "docs/guides/contracts.md"), "utf8");
const examples = [...docs.matchAll(/```solidity\n(.*?^contract (\w+).*?)```/gms)].map(([, source, name]) => ({
  name,
  source,
  isTest: name.endsWith("Test"),
}));

/**
 * Writes the contracts to `folder`, and gives the examples' names.
 * @type {(folder: string) => string[]}
 */
export function writeContracts(folder) {
  mkdirSync(folder, { recursive: true });
  const offered = [...docs.matchAll(/^\| `([\w/]+\.sol)` \|/gm)].map(([, file]) => file);
  assert.equal(offered.length, 7);
  const imports = offered.map((file) => `import "geoclaim-contracts/${file}";\n`).join("");
  writeFileSync(join(folder, "All.sol"), `// SPDX-License-Identifier: MIT\npragma solidity ^0.8.24;\n${imports}`);
  const readme = /```solidity\n(.*?)```/s.exec(readFileSync(join(root, "README.md"), "utf8"));
  assert.ok(readme, "the README has a contract");
  writeFileSync(join(folder, "Readme.sol"), `// SPDX-License-Identifier: MIT\n${readme[1]}`);
  const contracts = examples.filter(({ isTest }) => !isTest);
  for (const { name, source } of contracts) writeFileSync(join(folder, `${name}.sol`), source);
  return contracts.map(({ name }) => name);
}

/**
 * Copies a file of `solidity/` to `folder`.
 * @type {(file: string, folder: string) => void}
 */
export const copySolidity = (file, folder) => cpSync(join(import.meta.dirname, "solidity", file), join(folder, file));

/**
 * Writes the guide's test and the kit's own to `folder`, whose sibling `src` holds the contracts.
 * @type {(folder: string) => void}
 */
export function writeTests(folder) {
  for (const file of ["TestKit.t.sol", "support/Vm.sol"]) {
    cpSync(join(root, "contracts/test", file), join(folder, file));
  }
  copySolidity("Names.t.sol", folder);
  for (const { name, source, isTest } of examples) if (isTest) writeFileSync(join(folder, `${name}.t.sol`), source);
}

/**
 * Checks that a run, which has succeeded, ran a test from each file of `writeTests`. Finding none is also a success.
 * @type {(report: string) => void}
 */
export function assertTestsRan(report) {
  const names = ["aStampTodayAndAnotherTomorrow", "aStartedPrankLastsThroughTheKit", "theOneImportBringsTheTypes"];
  for (const name of names) assert.match(report, new RegExp(`(PASS]|✔) test_${name}`));
}
