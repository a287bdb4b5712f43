// Starts Hardhat's node, which mines each transaction at once.
import { join } from "node:path";

/** @param {import("./sandbox.mjs").Sandbox} sandbox @param {string} network One of hardhat.config.js. */
export async function startHardhat(sandbox, network) {
  const cli = join(import.meta.dirname, "node_modules/.bin/hardhat");
  const command = [process.execPath, cli, "node", "--network", network, "--hostname", "127.0.0.1", "--port", "0"];
  // Hardhat runs only from the folder where it is installed.
  const node = sandbox.start("hardhat", command, { HARDHAT_DISABLE_TELEMETRY: "true" }, import.meta.dirname);
  const [, url] = await node.printed(/server at (http:\/\/127\.0\.0\.1:\d+)\//);
  return { url };
}
