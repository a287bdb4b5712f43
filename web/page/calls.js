// The page's side of the prover's worker, and the types of the requests in web/src/session.rs and extras.rs.
import { Failure } from "./failure.js";

/** @typedef {[lat: number, lon: number]} At */
/** @typedef {{ chain_id: number, registry: string }} Domain */
/** @typedef {{ drops: number[], valid_from: number, valid_until: number, reusable: boolean }} TicketTerms */

/**
 * A drop, with its distance and bearing from the claimant's position.
 * @typedef {object} NearbyDrop
 * @property {number} drop
 * @property {string} name Untrusted text.
 * @property {number} lat
 * @property {number} lon
 * @property {number} radius
 * @property {"open" | "ticket" | "attested"} presence
 * @property {number | null} opens_at
 * @property {number | null} closes_at
 * @property {number | null} cap
 * @property {number} claims
 * @property {boolean} closed
 * @property {string | null} content_digest
 * @property {boolean} inside
 * @property {number} distance Metres to the centre.
 * @property {number} bearing Degrees clockwise from north.
 */

/**
 * Each request's arguments and answer. `claim` and `unlock` give the typed data to sign, and `open` a file's name.
 * @typedef {{
 *   load_key: [{}, null],
 *   cells: [{ at: At }, { own: string, around: string[] }],
 *   set_drops: [{ pages: string[] }, number],
 *   survey: [{ at: At }, NearbyDrop[]],
 *   read_ticket: [{ text: string }, { domain: Domain, terms: TicketTerms }],
 *   key: [{ secret: string | null }, { secret: string, address: string }],
 *   claim: [
 *     { domain: Domain, claimant: string, at: At, drops: number[], ticket: string | null, now: number },
 *     string,
 *   ],
 *   sign_claim: [{ signer: Signing }, string],
 *   unlock: [{ domain: Domain, claimant: string, drop: number, digest: string, now: number }, string],
 *   sign_unlock: [{ signer: Signing }, string],
 *   open: [{}, string],
 *   stamp_key: [{ card: string, domain: Domain, drop: number }, { secret: string, address: string }],
 *   stamp: [
 *     { card: string, domain: Domain, drop: number, at: At, ticket?: string, attestation?: string, now: number },
 *     string,
 *   ],
 *   finish: [{ card: string, domain: Domain, badge: object, holder: string | null, drops: number[] }, string],
 *   track: [{ fix: { time_ms: number, at: At, accuracy: number, speed: number | null } | null }, null],
 *   vouch: [{ stop: unknown, now: number }, { lat: number, lon: number, blind: string, commitment: string }],
 *   prove: [{ signals: string, at: At }, object],
 * }} Calls
 */
/**
 * A device's key, or what a wallet made of the typed data.
 * @typedef {{ secret: string } | { signature: string }} Signing
 */
/** @typedef {{ json: string, payload: Uint8Array<ArrayBuffer> }} Answer */

/** The requests of the module that is loaded only when one is made. */
const EXTRAS = ["unlock", "sign_unlock", "open", "track", "vouch"];

/** @type {Worker | null} */
let worker = null;
let lastId = 0;
/** @type {Map<number, { resolve: (answer: Answer) => void, reject: (failure: Failure) => void }>} */
const waiting = new Map();

/** @returns {Worker} */
function start() {
  const started = new Worker(new URL("worker.js", import.meta.url));
  started.onmessage = (/** @type {MessageEvent<Answer & { id: number }>} */ { data }) => {
    waiting.get(data.id)?.resolve(data);
    waiting.delete(data.id);
  };
  // The worker catches all of its own errors, so this is its script failing to arrive.
  started.onerror = () => {
    started.terminate();
    worker = null;
    const failure = new Failure({ code: "offline", reason: "the prover did not download; check your connection" });
    for (const { reject } of waiting.values()) reject(failure);
    waiting.clear();
  };
  return started;
}

/**
 * Runs a request that takes or gives bytes beside its JSON. It hands `payload` over to the worker.
 * @template {keyof Calls} Name
 * @param {Name} name
 * @param {Calls[Name][0]} parameters
 * @param {Uint8Array<ArrayBuffer>} payload
 * @returns {Promise<[Calls[Name][1], Uint8Array<ArrayBuffer>]>}
 */
export async function exchange(name, parameters, payload) {
  /** @type {Answer} */
  const answer = await new Promise((resolve, reject) => {
    const module = EXTRAS.includes(name) ? "extras.wasm" : "geoclaim.wasm";
    const message = { id: ++lastId, module, request: JSON.stringify({ [name]: parameters }), payload };
    waiting.set(message.id, { resolve, reject });
    (worker ??= start()).postMessage(message, [payload.buffer]);
  });
  const { ok, error } = JSON.parse(answer.json);
  if (error) throw new Failure(error);
  return [ok, answer.payload];
}

/**
 * @template {keyof Calls} Name
 * @param {Name} name
 * @param {Calls[Name][0]} parameters
 * @returns {Promise<Calls[Name][1]>}
 */
export async function call(name, parameters) {
  return (await exchange(name, parameters, new Uint8Array()))[0];
}
