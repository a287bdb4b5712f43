// Runs the wasm modules off the page's thread. web/src/host.rs defines the exports that it calls.
"use strict";

/**
 * @typedef {object} Exports
 * @property {WebAssembly.Memory} memory
 * @property {(length: number) => number} reserve
 * @property {(jsonLength: number) => number} call
 * @property {() => number} answer
 * @property {() => number} answer_length
 */

/** The most that one call of `getRandomValues` fills. */
const RANDOM_BYTES = 65536;

/**
 * Growth replaces the memory's buffer, so no view is kept.
 * @type {(wasm: Exports, start: number, length: number) => Uint8Array<ArrayBuffer>}
 */
const view = (wasm, start, length) => new Uint8Array(wasm.memory.buffer, start >>> 0, length >>> 0);

/** @typedef {{ json: string, payload: Uint8Array<ArrayBuffer> }} Reply */

/** @type {(wasm: Exports, request: string, payload: Uint8Array) => Reply} */
function call(wasm, request, payload) {
  const json = new TextEncoder().encode(request);
  const input = view(wasm, wasm.reserve(json.length + payload.length), json.length + payload.length);
  input.set(json);
  input.set(payload, json.length);
  const jsonLength = wasm.call(json.length);
  const answer = view(wasm, wasm.answer(), wasm.answer_length());
  return { json: new TextDecoder().decode(answer.subarray(0, jsonLength)), payload: answer.slice(jsonLength) };
}

/** @type {(code: string, reason: string) => { json: string, payload: Uint8Array }} */
const failed = (code, reason) => ({ json: JSON.stringify({ error: { code, reason } }), payload: new Uint8Array() });

/** @type {(module: string) => Promise<Exports>} */
async function load(module) {
  /** @type {(start: number, length: number) => void} */
  const random = (start, length) => {
    for (let done = 0; done < length; done += RANDOM_BYTES) {
      crypto.getRandomValues(view(wasm, start + done, Math.min(RANDOM_BYTES, length - done)));
    }
  };
  const { instance } = await WebAssembly.instantiateStreaming(fetch(module), { host: { random } });
  const wasm = /** @type {Exports} */ (instance.exports);
  return wasm;
}

/** @type {Record<string, Promise<Exports> | null>} */
const modules = {};

/** @param {MessageEvent<{ id: number, module: string, request: string, payload: Uint8Array }>} event */
self.onmessage = async ({ data: { id, module, request, payload } }) => {
  let wasm;
  try {
    wasm = await (modules[module] ??= load(module));
  } catch (error) {
    modules[module] = null;
    // A failed download is a TypeError. Anything else is the browser refusing the module.
    const failure = error instanceof TypeError && "WebAssembly" in self
      ? failed("offline", "the prover did not download; check your connection")
      : failed("no_wasm", "this browser does not run WebAssembly; use another, or leave Lockdown Mode for this site");
    self.postMessage({ id, ...failure });
    return;
  }
  try {
    const answer = call(wasm, request, payload);
    self.postMessage({ id, ...answer }, { transfer: [answer.payload.buffer] });
  } catch {
    self.postMessage({ id, ...failed("crashed", "the prover stopped, perhaps short of memory; reload the page") });
  }
};
