// Runs the job on each node that is named, or on all. scripts/test-nodes starts this.
import { constants } from "node:os";
import { startEthereumjs } from "./ethereumjs.mjs";
import { Geoclaim } from "./geoclaim.mjs";
import { startHardhat } from "./hardhat.mjs";
import { job } from "./job.mjs";
import { Sandbox } from "./sandbox.mjs";

/**
 * `mining` rejects if the harness fails to make a block.
 *
 * @type {Record<string, (sandbox: Sandbox) => Promise<{ url: string, mining?: Promise<void> }>>}
 */
const NODES = {
  "hardhat": (sandbox) => startHardhat(sandbox, "l1"),
  "hardhat-op": (sandbox) => startHardhat(sandbox, "op"),
  "hardhat-amsterdam": (sandbox) => startHardhat(sandbox, "amsterdam"),
  "ethereumjs": startEthereumjs,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(NODES);
if (!names.every((name) => Object.hasOwn(NODES, name))) {
  console.error(`Usage: scripts/test-nodes [${Object.keys(NODES).join(" | ")}]…`);
  process.exit(2);
}

/** @type {Sandbox} */
let sandbox;
let interrupted = false;
for (const signal of /** @type {const} */ (["SIGHUP", "SIGINT", "SIGTERM"])) {
  process.on(signal, () => {
    interrupted = true;
    sandbox.close().finally(() => process.exit(128 + constants.signals[signal]));
  });
}

for (const name of names) {
  if (interrupted) break;
  sandbox = new Sandbox();
  try {
    const { url, mining } = await NODES[name](sandbox);
    const done = job(new Geoclaim(sandbox, url));
    console.log(`${name}: ${await Promise.race([done, mining ?? done])}`);
  } catch (error) {
    process.exitCode = 1;
    const reason = error instanceof Error ? error.message : error;
    if (!interrupted) console.error([`${name}: FAILED: ${reason}`, ...sandbox.logs()].join("\n"));
  } finally {
    await sandbox.close();
  }
}
