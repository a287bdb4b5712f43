// One tap: prove, sign and submit every drop that is in range.
import { open } from "./content.js";
import { claimable } from "./eligibility.js";
import { asFailure, explain } from "./failure.js";
import { count } from "./format.js";
import { showHoldings, syncClaims, track } from "./holdings.js";
import { refresh } from "./nearby.js";
import { signerOf, useAccount } from "./signer.js";
import { changed, notify, state } from "./state.js";

/** @import { Failure } from "./failure.js" */
/** @import { NearbyDrop, Position, Relayer } from "./lib/index.js" */
/** @import { Account } from "./state.js" */

/** Upper bounds on a claim's JSON: for each drop, and for the rest with a ticket and a contract's signature. */
const BYTES = { drop: 900, rest: 10_000 };
/** Refusals that may end once the drops and the clock are read again. */
const STALE = ["policy_changed", "epoch_expired", "epoch_in_future", "signature_expired"];
const MAX_STALE_ROUNDS = 2;

/** @type {(work: string | null) => void} */
function show(work) {
  state.work = work;
  changed();
}

/** @type {(kind: Account["kind"]) => Promise<void>} */
export async function claimInRange(kind) {
  // Claims are public, so only what was offered at the tap is claimed, even if more drops appear meanwhile.
  const [offered, fix, relayer] = [claimable(), state.survey?.fix, state.relayer];
  if (state.work !== null || !relayer || !fix || fix.stale) return;
  notify("claim", null);
  show(kind === "wallet" ? "Waiting for your wallet…" : "Getting ready…");
  try {
    const account = await useAccount(kind);
    await refresh();
    showHoldings();
    await syncClaims(account.address);
    for (const { drop } of offered) markClaimed(drop);

    const still = new Set(claimable().map(({ drop }) => drop));
    const [drops, info] = [offered.filter(({ drop }) => still.has(drop)), relayer.info];
    const fitting = Math.floor((info.limits.max_body - BYTES.rest) / BYTES.drop);
    const size = Math.max(1, Math.min(info.limits.max_drops, fitting));
    for (let start = 0; start < drops.length; start += size) {
      const chunk = drops.slice(start, start + size);
      const which = drops.length > size ? `${start + chunk.length} of ${drops.length}` : count(chunk.length, "drop");
      await claimChunk(chunk, { relayer, account, at: fix.at, label: `Proving ${which}…` });
    }
    if (offered.some(({ drop }) => !state.holdings.has(drop))) {
      notify("claim", { title: "Not every drop could be claimed", text: "The list says why, under the drop." });
    }
  } catch (error) {
    notify("claim", { title: "The claim was not finished", text: explain(asFailure(error)) });
  } finally {
    show(null);
  }
}

/**
 * A drop that turns out to be claimed already, as after a lost reply, is shown as if this tap had claimed it.
 * @type {(drop: number) => void}
 */
function markClaimed(drop) {
  const held = state.holdings.get(drop);
  if (held) state.recent.add(drop);
  if (held?.stage === "confirmed" && held.sealed) open(drop, false);
}

/** @typedef {{ relayer: Relayer, account: Account, at: Position, label: string }} Tap */

/**
 * Claims as many of `drops` as can be: one that is refused does not hold up the rest.
 * @type {(drops: NearbyDrop[], tap: Tap) => Promise<void>}
 */
async function claimChunk(drops, tap) {
  for (let [rest, staleRounds] = [drops, 0]; rest.length > 0; ) {
    try {
      return await submit(rest, tap);
    } catch (error) {
      const failure = asFailure(error);
      if (STALE.includes(failure.code) && staleRounds++ < MAX_STALE_ROUNDS) {
        await refresh();
        continue;
      }
      const settled = await handleRefusal(failure, rest, tap);
      const left = rest.filter(({ drop }) => !settled.includes(drop));
      if (left.length === rest.length) throw failure;
      rest = left;
    }
  }
}

/** @type {(drops: NearbyDrop[], tap: Tap) => Promise<void>} */
async function submit(drops, { relayer, account, at, label }) {
  const signing = account.kind === "wallet" ? "Sign in your wallet…" : label;
  const steps = { proving: label, signing, sending: "Sending…" };
  const [signer, ticket] = [signerOf(account), state.ticket?.text];
  track(await relayer.claim({ drops, position: at, signer, ticket, onStep: (step) => show(steps[step]) }));
}

/**
 * Records a refusal against the drops that it is about, and returns them.
 * @type {(failure: Failure, drops: NearbyDrop[], tap: Tap) => Promise<number[]>}
 */
async function handleRefusal(failure, drops, { relayer, account }) {
  if (failure.claim !== null) {
    const earlier = await relayer.status(failure.claim);
    track(earlier);
    return earlier.drops.map(({ drop }) => drop);
  }
  const ticketIsTaken = ["ticket_in_use", "ticket_already_spent"].includes(failure.code);
  const refused = drops.filter(({ drop, presence }) => (ticketIsTaken ? presence === "ticket" : drop === failure.drop));
  for (const { drop } of refused) state.problems.set(drop, failure);
  if (failure.code === "already_claimed") await syncClaims(account.address);
  return refused.map(({ drop }) => drop);
}
