import { issuePass } from "geoclaim/backend";
import { claim } from "./claim.js";

/**
 * Claims as a page does, and then signs a pass, which takes backend.wasm.
 * @type {typeof claim}
 */
export async function claimAndIssue(task) {
  const outcome = await claim(task);
  const { address } = outcome;
  if (!address) return outcome;
  const request = { signer: "11".repeat(32), drop: 1, claimant: address };
  const pass = await issuePass({ chain_id: 1, registry: address, now: 1 }, request);
  return { ...outcome, address: JSON.parse(pass).claimant };
}
