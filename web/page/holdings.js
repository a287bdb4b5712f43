// The account's claims: kept on the device, so that a visit sends no address, and polled until they end.
import { pause } from "./browser.js";
import { open } from "./content.js";
import { Failure, asFailure } from "./failure.js";
import { changed, notify, state } from "./state.js";
import { getItem, setItem } from "./storage.js";

/** @import { ClaimStatus } from "./lib/index.js" */
/** @import { Holding } from "./state.js" */

const POLL_MS = { first: 700, step: 200, longest: 5000 };

/** The key of the stored list that `state.holdings` mirrors. */
let storageKey = "";
/** @type {Set<string>} */
const followed = new Set();

/** Shows the claims of the present account on the present registry, and follows any that had not ended. */
export function showHoldings() {
  if (!state.relayer || !state.account) return;
  const { chain_id, registry } = state.relayer.info;
  const name = ["claims", chain_id, registry, state.account.address].join("/").toLowerCase();
  if (name === storageKey) return;
  storageKey = name;
  state.holdings = new Map(stored().map((holding) => [holding.drop, holding]));
  for (const each of [state.recent, state.problems, state.contents]) each.clear();
  for (const { drop, stage, claim } of state.holdings.values()) {
    if (stage === "confirmed" || claim === null) continue;
    state.recent.add(drop);
    void follow(claim);
  }
  changed();
}

/** A damaged list loses nothing: the chain has the claims, and the next tap reads them. @type {() => Holding[]} */
function stored() {
  try {
    /** @type {Holding[]} */
    const holdings = JSON.parse(getItem("localStorage", storageKey) ?? "[]");
    return holdings.filter(({ drop, name }) => Number.isInteger(drop) && typeof name === "string");
  } catch {
    return [];
  }
}

function save() {
  setItem("localStorage", storageKey, JSON.stringify([...state.holdings.values()]));
  changed();
}

/** What is known of a drop beside its claim. @type {(drop: number) => Pick<Holding, "drop" | "name" | "sealed">} */
function describe(drop) {
  const seen = state.survey?.nearby.find((it) => it.drop === drop);
  if (seen) return { drop, name: seen.name, sealed: seen.content_digest !== null };
  const { name = "", sealed = null } = state.holdings.get(drop) ?? {};
  return { drop, name, sealed };
}

/** Updates the holdings from the claims on chain. @type {(address: string) => Promise<void>} */
export async function syncClaims(address) {
  const [asked, settled] = [storageKey, [...state.holdings.values()].filter((it) => it.stage === "confirmed")];
  const rows = await state.relayer?.claims(address);
  if (!rows || asked !== storageKey) return;
  const listed = new Set(rows.map((row) => row.drop));
  for (const { drop } of settled) if (!listed.has(drop)) state.holdings.delete(drop);
  for (const { drop, name, block, confirmed } of rows) {
    if (state.holdings.has(drop) || !confirmed) continue;
    state.holdings.set(drop, { ...describe(drop), name, stage: "confirmed", claim: null, block });
  }
  save();
}

/** Records a claim that the relayer has accepted, and follows it. @type {(status: ClaimStatus) => void} */
export function track(status) {
  if (record(status)) void follow(status.id);
}

/** Whether some drop is still pending. @type {(status: Pick<ClaimStatus, "id" | "drops">) => boolean} */
function record({ id, drops }) {
  for (const { drop, status, block = null, code, reason } of drops) {
    const before = state.holdings.get(drop);
    // A drop that failed here may since have gone into a later claim.
    if (status === "refused" || status === "expired") {
      if (before && before.claim !== id) continue;
      state.holdings.delete(drop);
      state.problems.set(drop, new Failure({ code: code ?? status, reason: reason ?? "the claim failed; try again" }));
      if (before) notify("claim", { title: "A claim did not go through", text: "The list says why, under the drop." });
      continue;
    }
    const holding = { ...describe(drop), stage: status, claim: id, block };
    state.holdings.set(drop, holding);
    state.recent.add(drop);
    state.problems.delete(drop);
    if (status === "confirmed" && before?.stage !== "confirmed" && holding.sealed) open(drop, false);
  }
  save();
  return drops.some(({ status }) => ["queued", "sent", "included"].includes(status));
}

/** @type {(id: string) => Promise<void>} */
async function follow(id) {
  const started = storageKey;
  if (followed.has(id)) return;
  followed.add(id);
  for (let [round, pending] = [0, true]; pending; round++) {
    await pause(Math.min(POLL_MS.first + round * POLL_MS.step, POLL_MS.longest));
    const status = await state.relayer?.status(id).catch(asFailure);
    if (!status || storageKey !== started) break;
    if (!(status instanceof Failure)) pending = record(status);
    else if (status.code === "unknown_claim") pending = record(lostClaimStatus(id));
  }
  followed.delete(id);
}

/**
 * The status of a claim whose relayer has lost its database.
 * @type {(id: string) => Pick<ClaimStatus, "id" | "drops">}
 */
function lostClaimStatus(id) {
  const reason = "the relayer no longer knows this claim; claim again";
  const lost = [...state.holdings.values()].filter((it) => it.claim === id && it.stage !== "confirmed");
  return { id, drops: lost.map(({ drop }) => ({ drop, status: "expired", reason })) };
}
