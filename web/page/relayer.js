// Every request that the page makes. None of these functions takes a position.
import { Failure } from "./failure.js";
import { hex } from "./format.js";
import { notify } from "./state.js";

/**
 * @typedef {object} Info
 * @property {number} chain_id
 * @property {string} registry
 * @property {number} now
 * @property {{ proximity?: string, attested?: string }} keys
 * @property {{ max_drops: number, max_body: number, max_page: number }} limits
 */

/**
 * @typedef {object} DropStatus
 * @property {number} drop
 * @property {"queued" | "sent" | "included" | "confirmed" | "refused" | "expired"} status
 * @property {number | null} [block]
 * @property {string | null} [code]
 * @property {string | null} [reason]
 */
/** @typedef {{ id: string, drops: DropStatus[] }} ClaimStatus */
/** @typedef {{ drop: number, name: string, block: number, confirmed: boolean }} ClaimRow */

/**
 * A rally's stop. Its texts are untrusted.
 * @typedef {object} Stop
 * @property {Omit<import("./calls.js").NearbyDrop, "inside" | "distance" | "bearing">} drop
 * @property {"open" | "printed" | "kiosk" | "guide"} presence
 * @property {string} description
 * @property {string | null} picture
 * @property {boolean} paused
 */
/**
 * @typedef {object} Rally
 * @property {number} chain_id
 * @property {string} registry
 * @property {number} now
 * @property {string} title
 * @property {string | null} language
 * @property {string | null} logo
 * @property {number} finish
 * @property {{ chain_id: number, address: string }} badge
 * @property {Stop[]} stops
 */
/** @typedef {{ code: string, redeemed_at: number | null, token: string, holder: string, badge: string }} Finished */

const TIMEOUT_MS = 30_000;
const DOWNLOAD_TIMEOUT_MS = 900_000;

/** @type {(ms: number) => Promise<void>} */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Shows that the relayer is unreachable, until a request next succeeds. @type {() => Failure} */
export function lostConnection() {
  const text = "The relayer does not answer. Claims that reached it go on, and the page keeps trying.";
  notify("connection", { title: "No connection", text });
  return new Failure({ code: "offline", reason: "the connection was lost; try again once it is back" });
}

/**
 * Paths are relative, so that a proxy may serve the page under a prefix.
 * @type {(path: string, body?: string, timeout?: number, limit?: number) => Promise<Uint8Array<ArrayBuffer>>}
 */
async function request(path, body, timeout = TIMEOUT_MS, limit = Infinity) {
  const post = body === undefined ? {} : { method: "POST", body, headers: { "content-type": "application/json" } };
  let response, bytes;
  try {
    response = await fetch(`v1/${path}`, { ...post, signal: AbortSignal.timeout(timeout) });
    bytes = await readUpTo(limit, response);
  } catch {
    throw lostConnection();
  }
  if (!bytes) throw new Failure({ code: "over_limit", reason: "the reply is larger than the page allows" });
  // An error that is not in the relayer's format comes from a proxy or a captive portal.
  const refusal = response.ok ? null : readRefusal(bytes);
  if (!response.ok && !refusal) throw lostConnection();
  notify("connection", null);
  if (refusal) throw refusal;
  return bytes;
}

/** Cancels a longer body. @type {(limit: number, response: Response) => Promise<Uint8Array<ArrayBuffer> | null>} */
async function readUpTo(limit, response) {
  const reader = response.body?.getReader();
  const chunks = [];
  let size = 0;
  while (reader) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    size += value.length;
    if (size > limit) return reader.cancel().then(() => null);
  }
  const bytes = new Uint8Array(size);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/** @type {(bytes: Uint8Array) => string} */
const text = (bytes) => new TextDecoder().decode(bytes);

/** @type {(bytes: Uint8Array) => Failure | null} */
function readRefusal(bytes) {
  try {
    const problem = JSON.parse(text(bytes));
    return typeof problem.code === "string" && typeof problem.reason === "string" ? new Failure(problem) : null;
  } catch {
    return null;
  }
}

/** @type {() => Promise<Info>} */
export const getInfo = async () => JSON.parse(text(await request("info")));

/** @type {(id: string, circuit?: "proximity" | "attested") => Promise<Uint8Array<ArrayBuffer>>} */
export const getKey = (id, circuit = "proximity") =>
  request(`keys/${circuit}?id=${id}`, undefined, DOWNLOAD_TIMEOUT_MS);

/**
 * The drops that touch `cells`, as the relayer wrote them.
 * @type {(cells: string[]) => Promise<{ pages: string[], now: number }>}
 */
export async function getDrops(cells) {
  const pages = [];
  for (let query = ""; ; ) {
    const page = text(await request(`cells/${cells.join(",")}${query}`));
    pages.push(page);
    const { next, now } = JSON.parse(page);
    if (!next) return { pages, now };
    query = `?after=${next}`;
  }
}

/** It names the drop, so ask only about one that is claimed. @type {(drop: number) => Promise<string | null>} */
export const getContentDigest = async (drop) => JSON.parse(text(await request(`drops/${drop}`))).content_digest;

/** It names the address, so ask only when the claimant acts. @type {(address: string) => Promise<ClaimRow[]>} */
export async function getClaims(address) {
  const rows = [];
  for (let query = ""; ; ) {
    const { claims, next } = JSON.parse(text(await request(`claims?claimant=${address}&limit=1000${query}`)));
    rows.push(...claims);
    if (!next) return rows;
    query = `&after=${encodeURIComponent(next)}`;
  }
}

/**
 * Posting a claim is idempotent, so it is safe to retry after a lost reply.
 * @type {(claim: string) => Promise<ClaimStatus>}
 */
export async function postClaim(claim) {
  for (let attempt = 1; ; attempt++) {
    try {
      return JSON.parse(text(await request("claims", claim)));
    } catch (error) {
      const transient = error instanceof Failure && ["offline", "rate_limited"].includes(error.code);
      if (!transient || attempt === 3) throw error;
      await pause(attempt * 1000);
    }
  }
}

/** @type {(id: string) => Promise<ClaimStatus>} */
export const getStatus = async (id) => JSON.parse(text(await request(`claims/${id}`)));

/**
 * The reply is encrypted to a key that only the worker holds.
 * @type {(signed: string, limit: number) => Promise<Uint8Array<ArrayBuffer>>}
 */
export const postUnlock = (signed, limit) => request("content/unlock", signed, DOWNLOAD_TIMEOUT_MS, limit);

/** @type {() => Promise<Rally>} */
export const getRally = async () => JSON.parse(text(await request("rally")));

/** Posting a finish again gives the same one. @type {(finish: string) => Promise<Finished>} */
export const postFinish = async (finish) => JSON.parse(text(await request("rally/finish", finish)));

/** Tells a kiosk to show its next code. Only a hash of the ticket is sent. @type {(ticket: string) => Promise<void>} */
export async function postScan(ticket) {
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(ticket)));
  await request(`rally/scans/0x${hex(hash)}`, "");
}
