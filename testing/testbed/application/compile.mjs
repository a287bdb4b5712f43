// Prints the creation code of Tally.sol.
import { readFileSync } from "node:fs";
import solc from "solc";

/** @type {(path: string) => string} */
const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const input = {
  language: "Solidity",
  sources: { "Tally.sol": { content: read("Tally.sol") } },
  settings: { evmVersion: "cancun", outputSelection: { "Tally.sol": { Tally: ["evm.bytecode.object"] } } },
};
/** @type {(path: string) => { contents: string }} */
const library = (path) => ({ contents: read(`../../../node_modules/${path}`) });
const output = JSON.parse(solc.compile(JSON.stringify(input), { import: library }));
if (!output.contracts) throw new Error(JSON.stringify(output.errors));
process.stdout.write(output.contracts["Tally.sol"].Tally.evm.bytecode.object);
