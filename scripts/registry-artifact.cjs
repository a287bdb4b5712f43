#!/usr/bin/env node
// Compiles the registry, the badge and the forwarder with the pinned solc, into the artifacts that the binary embeds
// and the Forge tests deploy. Beside each goes the compiler's input, which the binary embeds for `geoclaim sources`.
// The first registry, DropRegistry, is deployed and so frozen: its artifact and input are never written.
// The test kit gets the second registry's bytes as a Solidity file, since its users' tests may read no files.
//
//   scripts/registry-artifact.cjs                         write contracts/artifacts/*.json and the kit's file
//   scripts/registry-artifact.cjs --check                 fail if those are not what the sources give
//   scripts/registry-artifact.cjs --check DropRegistry    fail if the first registry is not what its input gives
//   scripts/registry-artifact.cjs --standard-json [NAME]  print the compiler's input
//
// NAME is DropRegistryV2 (the default), DropRegistry, RallyBadge or ERC2771Forwarder.
"use strict";
const fs = require("node:fs");
const path = require("node:path");

const ROOT = path.join(__dirname, "..");
/**
 * The registry is deployed once and called often, but more runs save no gas until its code is over the size limit.
 * Each rally deploys a badge, so that is optimised for size.
 * @type {Record<string, number>}
 */
const OPTIMIZER_RUNS = { DropRegistryV2: 800, RallyBadge: 1, ERC2771Forwarder: 10000 };
const FROZEN = "DropRegistry";
const KIT_CODE = path.join(ROOT, "contracts/solidity/testing/RegistryCode.sol");
/** 1,000 bytes under the limit of EIP-170. */
const MAX_CODE_BYTES = 23576;

/**
 * Adds a source and all that it imports.
 * @param {string} name
 * @param {Map<string, { content: string }>} sources
 * @returns {Map<string, { content: string }>}
 */
function collect(name, sources) {
  if (sources.has(name)) return sources;
  const content = fs.readFileSync(path.join(ROOT, name.startsWith("@") ? "node_modules" : "", name), "utf8");
  sources.set(name, { content });
  for (const [, target] of content.matchAll(/^import [^;]*"([^"]+)";/gm)) {
    collect(target.startsWith(".") ? path.posix.join(path.posix.dirname(name), target) : target, sources);
  }
  return sources;
}

/** @type {(name: string) => string} */
const sourceOf = (name) =>
  name === "ERC2771Forwarder" ? `@openzeppelin/contracts/metatx/${name}.sol` : `contracts/solidity/${name}.sol`;

/** @type {(name: string) => string} */
const artifactOf = (name) => path.join(ROOT, `contracts/artifacts/${name}.json`);

/** @type {(name: string) => string} */
function standardJson(name) {
  if (name === FROZEN) return fs.readFileSync(artifactOf(`${FROZEN}.input`), "utf8").trimEnd();
  const selected = ["evm.bytecode.object", "evm.deployedBytecode.object", "evm.deployedBytecode.immutableReferences"];
  return JSON.stringify({
    language: "Solidity",
    sources: Object.fromEntries(collect(sourceOf(name), new Map())),
    settings: {
      evmVersion: "cancun",
      viaIR: true,
      optimizer: { enabled: true, runs: OPTIMIZER_RUNS[name] },
      metadata: { bytecodeHash: "none" },
      outputSelection: { "*": { "": ["ast"] }, [sourceOf(name)]: { [name]: ["abi", ...selected] } },
    },
  });
}

/** @type {(name: string) => string} */
function artifact(name) {
  const solc = require(path.join(ROOT, "node_modules/solc"));
  const output = JSON.parse(solc.compile(standardJson(name)));
  /** @type {{ severity: string, formattedMessage: string, sourceLocation?: { file: string } }[]} */
  const messages = output.errors ?? [];
  const problems = messages.filter((e) => e.severity === "error" || !e.sourceLocation?.file.startsWith("@"));
  if (problems.length > 0) fail(problems.map((e) => e.formattedMessage).join(""));

  const { bytecode, deployedBytecode } = output.contracts[sourceOf(name)][name].evm;
  const size = deployedBytecode.object.length / 2;
  if (size > MAX_CODE_BYTES) fail(`${name} has ${size} bytes of code, and may have ${MAX_CODE_BYTES}.`);
  /** @type {Record<string, { start: number }[]>} */
  const places = deployedBytecode.immutableReferences;
  const immutables = Object.values(output.sources)
    .flatMap((source) => source.ast.nodes)
    .flatMap((contract) => contract.nodes ?? [])
    .filter((member) => member.id in places)
    .map((member) => [member.name, places[member.id].map((place) => place.start)]);
  const fields = {
    format: 1,
    compiler: solc.version().replace(".Emscripten.clang", ""),
    immutables: Object.fromEntries(immutables),
    creation: `0x${bytecode.object}`,
    runtime: `0x${deployedBytecode.object}`,
  };
  return `${JSON.stringify(fields, null, 2)}\n`;
}

/** @type {(creation: string) => string} */
function kitCode(creation) {
  const lines = creation.slice(2).replace(/.{1,110}/g, '\n    hex"$&"');
  return `// SPDX-License-Identifier: MIT OR Apache-2.0
// Written by scripts/registry-artifact.cjs. Do not edit.
pragma solidity ^0.8.24;

/// @dev The creation code in contracts/artifacts/DropRegistryV2.json. Its source compiles only through the IR.
// forgefmt: disable-next-item
bytes constant REGISTRY_CREATION_CODE =${lines};
`;
}

/**
 * Compiles a contract, and gives the path and the text of each file that holds the input or the result.
 * @type {(name: string) => [string, string][]}
 */
function outputs(name) {
  const json = artifact(name);
  /** @type {[string, string][]} */
  const files = [[artifactOf(name), json]];
  if (name !== FROZEN) files.push([artifactOf(`${name}.input`), `${standardJson(name)}\n`]);
  if (name === "DropRegistryV2") files.push([KIT_CODE, kitCode(JSON.parse(json).creation)]);
  return files;
}

/**
 * @param {string} message
 * @param {number} status
 * @returns {never}
 */
function fail(message, status = 1) {
  console.error(message);
  process.exit(status);
}

const [option, contract, ...rest] = process.argv.slice(2);
const names = contract === undefined ? Object.keys(OPTIMIZER_RUNS) : [contract];
const known = rest.length === 0 && names.every((name) => name === FROZEN || Object.hasOwn(OPTIMIZER_RUNS, name));
if (option === undefined) {
  for (const [file, text] of names.flatMap(outputs)) fs.writeFileSync(file, text);
} else if (option === "--standard-json" && known) {
  console.log(standardJson(names[0]));
} else if (option === "--check" && known) {
  for (const [file, text] of names.flatMap(outputs)) {
    if (fs.existsSync(file) && fs.readFileSync(file, "utf8") === text) continue;
    fail(`${file} is not what the sources give: run scripts/registry-artifact.cjs and commit the result.`);
  }
} else {
  const contracts = "DropRegistryV2 | DropRegistry | RallyBadge | ERC2771Forwarder";
  fail(`Usage: scripts/registry-artifact.cjs [--check | --standard-json] [${contracts}]`, 2);
}
