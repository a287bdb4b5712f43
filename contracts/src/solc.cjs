// Makes npm's solc answer as the native compiler does: `node solc.cjs PACKAGE_DIR --version|--standard-json`.
// Other options only widen the search for imports, and callers put every source in the input.
"use strict";

/** @type {{ version(): string, compile(input: string): string }} */
const solc = require(process.argv[2]);

if (process.argv.includes("--version")) {
  process.stdout.write(`solc, the solidity compiler commandline interface\nVersion: ${solc.version()}\n`);
} else if (process.argv.includes("--standard-json")) {
  /** @type {Buffer[]} */
  const chunks = [];
  process.stdin.on("data", (chunk) => chunks.push(chunk));
  process.stdin.on("end", () => process.stdout.write(solc.compile(Buffer.concat(chunks).toString("utf8"))));
} else {
  process.stderr.write("This solc takes only --version and --standard-json.\n");
  process.exitCode = 2;
}
