// Another author's contracts: the examples of docs/guides/contracts.md, the README's,
// and one file that imports all that the docs offer.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const root = join(import.meta.dirname, "../../..");

/**
 * Writes them to `folder`, and gives the examples' names.
 * @type {(folder: string) => string[]}
 */
export function writeContracts(folder) {
  const docs = readFileSync(join(root, "docs/guides/contracts.md"), "utf8");
  mkdirSync(folder, { recursive: true });
  const offered = [...docs.matchAll(/^\| `([\w/]+\.sol)` \|/gm)].map(([, file]) => file);
  assert.equal(offered.length, 5);
  const imports = offered.map((file) => `import "geoclaim-contracts/${file}";\n`).join("");
  writeFileSync(join(folder, "All.sol"), `// SPDX-License-Identifier: MIT\npragma solidity ^0.8.24;\n${imports}`);
  const readme = /```solidity\n(.*?)```/s.exec(readFileSync(join(root, "README.md"), "utf8"));
  assert.ok(readme, "the README has a contract");
  writeFileSync(join(folder, "Readme.sol"), `// SPDX-License-Identifier: MIT\n${readme[1]}`);
  return [...docs.matchAll(/```solidity\n(.*?^contract (\w+).*?)```/gms)].map(([, source, name]) => {
    writeFileSync(join(folder, `${name}.sol`), source);
    return name;
  });
}
