// Starts the EthereumJS client on a Cancun chain of its own.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { makeBlock, makeBlocks } from "./engine.mjs";
import { OPERATOR } from "./operator.mjs";
import { hex, rpc } from "./rpc.mjs";
import { until } from "./wait.mjs";

const FORKS = "homestead eip150 eip155 eip158 byzantium constantinople petersburg istanbul berlin london".split(" ");
const GENESIS = {
  config: {
    chainId: 1337,
    ...Object.fromEntries(FORKS.map((fork) => [`${fork}Block`, 0])),
    terminalTotalDifficulty: 0,
    terminalTotalDifficultyPassed: true,
    shanghaiTime: 0,
    cancunTime: 0,
  },
  nonce: "0x0",
  timestamp: "0x0",
  difficulty: "0x0",
  gasLimit: hex(30_000_000),
  baseFeePerGas: hex(1e9),
  alloc: { [OPERATOR.address]: { balance: hex(2 ** 72) } },
};

/** The client does not say which port it got for 0. */
async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return port;
}

/** @param {import("./sandbox.mjs").Sandbox} sandbox */
export async function startEthereumjs(sandbox) {
  writeFileSync(join(sandbox.folder, "genesis.json"), JSON.stringify(GENESIS));
  const port = await freePort();
  const flags = [
    "--gethGenesis genesis.json --dataDir chain --saveReceipts",
    // With `--sync none` it opens no port for peers.
    "--isSingleNode --sync none --discDns false --discV4 false",
    `--rpc --rpcAddr 127.0.0.1 --rpcPort ${port}`,
    `--rpcEngine --rpcEngineAddr 127.0.0.1 --rpcEnginePort ${port} --rpcEngineAuth false`,
  ].flatMap((line) => line.split(" "));
  const cli = join(import.meta.dirname, "node_modules/.bin/ethereumjs");
  await sandbox.start("ethereumjs", [process.execPath, cli, ...flags]).printed(/Started JSON RPC Server/);
  const url = `http://127.0.0.1:${port}`;
  await until("ethereumjs to answer", 60, () => rpc(url, "eth_chainId").catch(() => null));
  // The first block brings the chain's clock to the present.
  await makeBlock(url);
  return { url, mining: makeBlocks(url) };
}
