// What the tests of calls, logins and backends share: the installed package, each kind of signer, and viem.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { Wallet } from "ethers";
import { createPublicClient, createWalletClient, http } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { foundry } from "viem/chains";
import { install } from "../tarball.mjs";
import { fundedKey, rpc } from "../venue.mjs";

/** @import { Signer } from "geoclaim" */
/** @typedef {`0x${string}`} Hex */

export const geoclaimPackage = await install("app");

/** Imports another entry of the installed package, by its name. @type {(entry: string) => Promise<any>} */
function entry(name) {
  writeFileSync(`app/${name}.js`, `export * from "geoclaim/${name}";`);
  return import(pathToFileURL(`app/${name}.js`).href);
}

/** @type {typeof import("geoclaim/backend")} */
export const backend = await entry("backend");
/** @type {typeof import("geoclaim/abi")} */
export const abis = await entry("abi");

const node = { chain: foundry, transport: http(process.env.ETH_RPC_URL), pollingInterval: 50 };
export const chain = createPublicClient(node);
/** Pays for what a test sends without a relayer. */
export const sender = createWalletClient({ ...node, account: privateKeyToAccount(await fundedKey()) });

/** @type {(transaction: { to?: Hex, data: Hex }) => Promise<import("viem").TransactionReceipt>} */
export async function transact(transaction) {
  const receipt = await chain.waitForTransactionReceipt({ hash: await sender.sendTransaction(transaction) });
  assert.equal(receipt.status, "success");
  return receipt;
}

/** @type {(place: import("../venue.mjs").Place) => import("geoclaim").Position} */
export const at = ({ latitude, longitude }) => ({ lat: latitude, lon: longitude });

/** @type {() => { signer: Hex, address: Hex }} */
export function newKey() {
  const signer = generatePrivateKey();
  return { signer, address: privateKeyToAccount(signer).address };
}

/** A private key, viem, ethers and Anvil as an EIP-1193 wallet. @type {() => Promise<[string, Signer, Hex][]>} */
export async function eachKindOfSigner() {
  const [plain, viem, ethers] = [newKey(), newKey(), newKey()];
  const unlocked = (await rpc("eth_accounts")).at(-1);
  /** @type {(call: { method: string, params: unknown[] }) => Promise<unknown>} */
  const request = async ({ method, params }) =>
    (method === "eth_requestAccounts" ? [unlocked] : rpc(method, ...params));
  return [
    ["a private key", plain.signer, plain.address],
    ["viem", privateKeyToAccount(viem.signer), viem.address],
    ["ethers", new Wallet(ethers.signer), ethers.address],
    ["EIP-1193", { request }, unlocked],
  ];
}

/** A contract wallet that accepts every signature. `prompts` counts what its owner is asked to sign. */
export async function contractWallet() {
  const [{ address }, owner] = [newKey(), privateKeyToAccount(generatePrivateKey())];
  // It answers every call with ERC-1271's magic value.
  await rpc("anvil_setCode", address, "0x631626ba7e60e01b5f5260205ff3");
  return {
    address,
    prompts: 0,
    /** @param {never} data */
    signTypedData(data) {
      this.prompts++;
      return owner.signTypedData(data);
    },
  };
}
