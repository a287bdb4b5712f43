// Stands in for a consensus client: makes blocks through the Engine API.
import assert from "node:assert/strict";
import { hex, rpc } from "./rpc.mjs";
import { until } from "./wait.mjs";

const ZERO = `0x${"00".repeat(32)}`;
const FEE_RECIPIENT = `0x${"fe".repeat(20)}`;

const now = () => Math.floor(Date.now() / 1000);

/** @param {string} hash */
const choice = (hash) => ({ headBlockHash: hash, safeBlockHash: hash, finalizedBlockHash: hash });

/** Makes a block, as soon as the wall clock has passed the last one's time. @param {string} url */
export async function makeBlock(url) {
  const parent = await rpc(url, "eth_getBlockByNumber", "latest", false);
  await until("the next second", 10, () => now() > Number(parent.timestamp));
  const { payloadId } = await rpc(url, "engine_forkchoiceUpdatedV3", choice(parent.hash), {
    timestamp: hex(now()),
    prevRandao: ZERO,
    suggestedFeeRecipient: FEE_RECIPIENT,
    withdrawals: [],
    parentBeaconBlockRoot: ZERO,
  });
  const { executionPayload } = await rpc(url, "engine_getPayloadV3", payloadId);
  const executed = await rpc(url, "engine_newPayloadV3", executionPayload, [], ZERO);
  assert.equal(executed.status, "VALID", `engine_newPayloadV3: ${JSON.stringify(executed)}`);
  const { payloadStatus } = await rpc(url, "engine_forkchoiceUpdatedV3", choice(executionPayload.blockHash));
  assert.equal(payloadStatus.status, "VALID", `engine_forkchoiceUpdatedV3: ${JSON.stringify(payloadStatus)}`);
}

/** Makes blocks until a request fails, as one does once the node has stopped. @param {string} url */
export async function makeBlocks(url) {
  for (;;) await makeBlock(url);
}
