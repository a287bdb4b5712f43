// The harness's own requests to a node.

/** @param {string} url @param {string} method @param {unknown[]} params @returns {Promise<any>} */
export async function rpc(url, method, ...params) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
    signal: AbortSignal.timeout(120_000),
  });
  const { result, error } = await response.json();
  if (error) throw new Error(`${method}: ${JSON.stringify(error)}`);
  return result;
}

/** @param {number} number */
export const hex = (number) => `0x${number.toString(16)}`;

/**
 * What `action` gives, and the gas of each transaction that was mined while it ran.
 *
 * @template T
 * @param {string} url @param {() => Promise<T>} action @returns {Promise<[T, number[]]>}
 */
export async function metered(url, action) {
  const before = Number(await rpc(url, "eth_blockNumber"));
  const result = await action();
  const after = Number(await rpc(url, "eth_blockNumber"));
  const gas = [];
  for (let number = before + 1; number <= after; number++) {
    const { transactions } = await rpc(url, "eth_getBlockByNumber", hex(number), false);
    for (const hash of transactions) gas.push(Number((await rpc(url, "eth_getTransactionReceipt", hash)).gasUsed));
  }
  return [result, gas];
}
