// A real Safe on Anvil, for the Rust tests. Two of its three owners, who are Anvil's own accounts, must sign.
//
//   node testing/testbed/safe.mjs deploy RPC_URL         prints the Safe's address
//   node testing/testbed/safe.mjs execute RPC_URL FILE   executes a Transaction Builder's file, and prints its gas
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import * as ethers from "ethers";

const [task, url, file] = process.argv.slice(2);
const provider = new ethers.JsonRpcProvider(url, undefined, { cacheTimeout: -1, pollingInterval: 50 });
const owners = (await provider.listAccounts()).slice(1, 4);
const { ZeroAddress } = ethers;

/** @param {string} path */
function factory(path) {
  const artifact = createRequire(import.meta.url)(`@safe-global/safe-smart-account/build/artifacts/contracts/${path}`);
  return new ethers.ContractFactory(artifact.abi, artifact.bytecode, owners[0]);
}
const safeFactory = factory("SafeL2.sol/SafeL2.json");

async function deploy() {
  const singleton = await (await safeFactory.deploy()).waitForDeployment();
  const proxy = await (await factory("proxies/SafeProxy.sol/SafeProxy.json").deploy(singleton)).waitForDeployment();
  const setup = safeFactory.attach(await proxy.getAddress()).getFunction("setup");
  await (await setup(owners, 2, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress)).wait();
  return proxy.getAddress();
}

async function execute() {
  const { version, chainId, meta, transactions } = JSON.parse(readFileSync(file, "utf8"));
  assert.deepEqual([version, chainId, transactions.length], ["1.0", `${(await provider.getNetwork()).chainId}`, 1]);
  const { to, value, data } = transactions[0];
  assert.deepEqual([to, value], [ethers.getAddress(to), "0"]);

  const safe = safeFactory.attach(meta.createdFromSafeAddress);
  const call = [to, value, data, 0, 0, 0, 0, ZeroAddress, ZeroAddress];
  const hash = await safe.getFunction("getTransactionHash")(...call, await safe.getFunction("nonce")());
  const signers = owners.slice(0, 2).sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
  const signatures = [];
  for (const owner of signers) {
    const { r, s, v } = ethers.Signature.from(await owner.signMessage(ethers.getBytes(hash)));
    // A Safe knows a signed message from a signed hash by a `v` that is higher by 4.
    signatures.push(r, s, ethers.toBeHex(v + 4));
  }
  return (await (await safe.getFunction("execTransaction")(...call, ethers.concat(signatures))).wait()).gasUsed;
}

console.log(`${await (task === "deploy" ? deploy() : execute())}`);
provider.destroy();
