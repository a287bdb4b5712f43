// The chain's node, which cli/tests/it/page starts.
import assert from "node:assert/strict";
import { catchUp } from "./proxy.mjs";

/** @type {(method: string, ...params: unknown[]) => Promise<any>} */
export async function rpc(method, ...params) {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
  const headers = { "content-type": "application/json" };
  const response = await fetch(String(process.env.ETH_RPC_URL), { method: "POST", headers, body });
  const { result, error } = await response.json();
  assert.equal(error, undefined);
  return result;
}

/** The chain's time, plus `seconds`, as a file or a flag takes it. @type {(seconds: number) => Promise<string>} */
export async function later(seconds) {
  const { timestamp } = await rpc("eth_getBlockByNumber", "latest", false);
  return new Date((Number(timestamp) + seconds) * 1000).toISOString().replace(".000", "");
}

/** Moves the chain's clock, and waits for `relayer`. @type {(seconds: number, relayer: string) => Promise<void>} */
export async function passTime(seconds, relayer) {
  await rpc("evm_increaseTime", seconds);
  await rpc("evm_mine");
  await catchUp(relayer);
}
