// Runs requests in the wasm modules, on whichever thread it is loaded. web/modules/host.rs defines their exports.

export interface Job {
  name: string;
  /** Only the first job for a module's name carries the module. */
  module?: WebAssembly.Module;
  request: string;
  payload: Uint8Array<ArrayBuffer>;
}

export interface Reply {
  json: string;
  payload: Uint8Array<ArrayBuffer>;
}

interface Exports {
  memory: WebAssembly.Memory;
  reserve(length: number): number;
  call(jsonLength: number): number;
  answer(): number;
  answer_length(): number;
}

/** The most that one call of `getRandomValues` fills. */
const RANDOM_BYTES = 65536;
const instances: Record<string, Promise<Exports>> = {};

/** When the memory grows its buffer is replaced, so each use makes a new view. */
const view = (wasm: Exports, start: number, length: number): Uint8Array<ArrayBuffer> =>
  new Uint8Array(wasm.memory.buffer, start >>> 0, length >>> 0);

async function instantiate(module: WebAssembly.Module): Promise<Exports> {
  const random = (start: number, length: number): void => {
    for (let done = 0; done < length; done += RANDOM_BYTES) {
      crypto.getRandomValues(view(wasm, start + done, Math.min(RANDOM_BYTES, length - done)));
    }
  };
  const wasm = (await WebAssembly.instantiate(module, { host: { random } })).exports as unknown as Exports;
  return wasm;
}

export async function run({ name, module, request, payload }: Job): Promise<Reply> {
  try {
    if (module) instances[name] ??= instantiate(module);
    const [wasm, json] = [await instances[name], new TextEncoder().encode(request)];
    const input = view(wasm, wasm.reserve(json.length + payload.length), json.length + payload.length);
    input.set(json);
    input.set(payload, json.length);
    const jsonLength = wasm.call(json.length);
    const answer = view(wasm, wasm.answer(), wasm.answer_length());
    return { json: new TextDecoder().decode(answer.subarray(0, jsonLength)), payload: answer.slice(jsonLength) };
  } catch {
    const error = { code: "crashed", reason: "the prover stopped, perhaps short of memory; reload the page" };
    return { json: JSON.stringify({ error }), payload: new Uint8Array() };
  }
}
