// The chain's node, which cli/tests/it/page starts.
import assert from "node:assert/strict";

/** @type {(method: string, ...params: unknown[]) => Promise<any>} */
export async function rpc(method, ...params) {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
  const headers = { "content-type": "application/json" };
  const { result, error } = await (await fetch(String(process.env.ETH_RPC_URL), { method: "POST", headers, body })).json();
  assert.equal(error, undefined);
  return result;
}
