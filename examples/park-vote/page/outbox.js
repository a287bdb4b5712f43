// Keeps a signed claim until it has ended, so that a reload or a lost reply loses nothing. It is safe to send twice.
import { CallError, GeoclaimError } from "geoclaim";
import { signOut } from "./account.js";

/** @typedef {import("viem").LocalAccount} Signer */
/** @typedef {{ claim: string, call: { to: string, data: string } }} Entry */

const slot = (/** @type {Signer} */ signer) => `outbox/${signer.address}`;

/** @param {Signer} signer @param {Entry} entry */
export const keep = (signer, entry) => localStorage.setItem(slot(signer), JSON.stringify(entry));

/** @param {Signer} signer @returns {Entry | null} */
export const waiting = (signer) => JSON.parse(localStorage.getItem(slot(signer)) ?? "null");

/**
 * Sends the claim that is waiting, and returns once it and its call are on chain. One tab does so at a time.
 * @param {import("geoclaim").Relayer} relayer @param {Signer} signer
 */
export const deliver = (relayer, signer) =>
  navigator.locks.request(slot(signer), async () => {
    const entry = waiting(signer);
    if (!entry) return;
    try {
      const { id } = await relayer.send(entry.claim);
      await relayer.wait(id).catch(async (error) => {
        // The visit stands even if its call was never mined, and can then have another call.
        if (!(error instanceof CallError) || error.code === "call_reverted") throw error;
        await relayer.sendCall({ claim: entry.claim, signer, call: entry.call });
        await relayer.wait(id);
      });
      localStorage.removeItem(slot(signer));
    } catch (error) {
      const refusal = error instanceof GeoclaimError ? error : null;
      if (refusal?.code === "invalid_token") signOut();
      else if (!refusal?.temporary) localStorage.removeItem(slot(signer));
      throw error;
    }
  });
