#!/usr/bin/env node
// Writes the JavaScript package's ABIs, web/package/lib/abi.ts, from the Solidity.
//
//   scripts/package-abi.mjs            write the file
//   scripts/package-abi.mjs --check    fail if it is not what the sources give
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import solc from "solc";

const FILE = join(import.meta.dirname, "../web/package/lib/abi.ts");
/** Each export, with its contract and its comment. */
const EXPORTS = [
  ["registryAbi", "DropRegistryV2", "The second registry. The first has the same, but for areas, passes and visits."],
  ["badgeAbi", "RallyBadge", "A rally's badge, which is an ERC-721 token."],
  ["forwarderAbi", "ERC2771Forwarder", "OpenZeppelin's `ERC2771Forwarder`, through which a claim's call goes."],
];

/** Compiles the sources of the contract's artifact, as far as the ABI. @type {(name: string) => object[]} */
function abiOf(name) {
  const script = join(import.meta.dirname, "registry-artifact.cjs");
  const input = JSON.parse(execFileSync(process.execPath, [script, "--standard-json", name], { encoding: "utf8" }));
  input.settings.outputSelection = { "*": { [name]: ["abi"] } };
  const { contracts, errors } = JSON.parse(solc.compile(JSON.stringify(input)));
  if (!contracts) throw new Error(`${name} does not compile: ${JSON.stringify(errors)}`);
  return Object.values(contracts).flatMap((source) => source[name]?.abi ?? []);
}

/** Only a compiler reads `internalType`. @type {(entry: object) => string} */
const line = (entry) => `  ${JSON.stringify(entry, (key, value) => (key === "internalType" ? undefined : value))},\n`;

const text = [
  "// `geoclaim/abi`. Written by scripts/package-abi.mjs. Do not edit.\n/* eslint-disable max-len */\n",
  ...EXPORTS.map(([name, contract, comment]) =>
    `/** ${comment} */\nexport const ${name} = [\n${abiOf(contract).map(line).join("")}] as const;\n`),
].join("\n");

const options = process.argv.slice(2).join(" ");
if (options === "") {
  writeFileSync(FILE, text);
} else if (options !== "--check") {
  console.error("Usage: scripts/package-abi.mjs [--check]");
  process.exitCode = 2;
} else if (readFileSync(FILE, "utf8") !== text) {
  console.error(`${FILE} is not what the sources give: run scripts/package-abi.mjs and commit the result.`);
  process.exitCode = 1;
}
