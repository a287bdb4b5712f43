// Loads the wasm modules, and types the requests of web/src/session.rs and extras.rs.
import type { Bytes } from "./bytes.js";
import { GeoclaimError, failure } from "./errors.js";
import type { Domain, NearbyDrop, Position } from "./types.js";
import { type Job, type Reply, run } from "./wasm.js";

type At = [lat: number, lon: number];
type ContentId = Domain & { drop: number; digest: string };

export interface Key {
  secret: string;
  address: string;
}

/** A message's JSON with an empty signature, and what is signed for it. */
export interface Unsigned {
  message: string;
  hash: string;
  typed_data: string;
}

export interface TicketTerms {
  drops: number[];
  valid_from: number;
  valid_until: number;
  reusable: boolean;
}

export interface Evidence {
  ticket?: string;
  attestation?: string;
}

/** Each request's arguments and answer. */
interface Calls {
  load_key: [object, null];
  cells: [{ at: At }, { own: string; around: string[] }];
  add_drops: [{ texts: string[] }, null];
  survey: [{ at: At; drops: number[] }, NearbyDrop[]];
  read_ticket: [{ text: string }, { domain: Domain; terms: TicketTerms }];
  key: [{ secret?: string }, Key];
  stamp_keys: [{ card: string; domain: Domain; drops: number[] }, Key[]];
  claim: [
    Evidence & { domain: Domain; claimant: string; at: At; drops: number[]; card?: string; now: number },
    Unsigned,
  ];
  sign: [{ hash: string; claimant: string; signer: { secret: string } | { signature: string } }, string];
  finish: [{ card: string; domain: Domain; badge: object; holder?: string; stamps: [number, string][] }, string];
  prove: [{ signals: string; at: At }, object];
  unlock: [{ content: ContentId; claimant: string; now: number }, [request: Unsigned, key: string]];
  open: [{ content: ContentId; key: string }, string];
  track: [{ fix: { time_ms: number; at: At; accuracy: number; speed: number | null } | null }, null];
  vouch: [{ stop: object; now: number }, Position & { blind: string; commitment: string }];
}

/** Bundlers find the files only if each is written as `new URL(LITERAL, import.meta.url)`. */
const FILES = {
  prover: (): URL => new URL("../geoclaim.wasm", import.meta.url),
  extras: (): URL => new URL("../extras.wasm", import.meta.url),
};
const EXTRAS = ["unlock", "open", "track", "vouch"];

const modules: Partial<Record<keyof typeof FILES, Promise<WebAssembly.Module>>> = {};
let thread: ((job: Required<Job>) => Promise<Reply>) | undefined;

export const at = (position?: Position): At => [position?.lat ?? NaN, position?.lon ?? NaN];

const notLoaded = (): GeoclaimError => failure("offline", "the prover did not download; check your connection");

async function compile(url: URL): Promise<WebAssembly.Module> {
  try {
    if (url.protocol === "file:") {
      const files = "node:fs/promises";
      return await WebAssembly.compile(await (await import(/* @vite-ignore */ files)).readFile(url));
    }
    const response = await fetch(url);
    const type = response.headers.get("content-type");
    if (type === "application/wasm") return await WebAssembly.compileStreaming(response);
    const bytes = await response.arrayBuffer();
    // A captive portal answers with a page of its own.
    return await WebAssembly.compile(new Uint8Array(bytes)[0] === 0 ? bytes : await Promise.reject(new TypeError()));
  } catch (error) {
    // A failed download is a TypeError. Anything else is the browser refusing the module.
    if (error instanceof TypeError && "WebAssembly" in globalThis) throw notLoaded();
    throw failure("no_wasm", "this browser does not run WebAssembly; use another, or leave Lockdown Mode");
  }
}

/** Starts a worker. Without workers, or if the package comes from another origin, jobs run on this thread. */
function startThread(): NonNullable<typeof thread> {
  let worker: Worker;
  try {
    if (new URL(import.meta.url).origin !== location.origin) return run;
    worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  } catch {
    return run;
  }
  const waiting = new Map<number, [(reply: Reply) => void, (error: Error) => void]>();
  const started = new Set<string>();
  let lastId = 0;
  worker.onmessage = ({ data }: MessageEvent<Reply & { id: number }>): void => {
    waiting.get(data.id)?.[0](data);
    waiting.delete(data.id);
  };
  // The worker catches all of its own errors, so this is its script failing to arrive.
  worker.onerror = (): void => {
    worker.terminate();
    thread = undefined;
    for (const [, reject] of waiting.values()) reject(notLoaded());
  };
  return ({ module, ...job }) => new Promise((...settle) => {
    waiting.set(++lastId, settle);
    const message = { id: lastId, ...job, module: started.has(job.name) ? undefined : module };
    worker.postMessage(message, [job.payload.buffer]);
    started.add(job.name);
  });
}

/** Starts to download a module and its worker. */
export function load(name: keyof typeof FILES): Promise<WebAssembly.Module> {
  thread ??= startThread();
  return (modules[name] ??= compile(FILES[name]()).catch((error) => {
    delete modules[name];
    throw error;
  }));
}

/**
 * Runs a request with the keys and drops of the relayer `site`, and returns its answer and any bytes.
 * `payload` is transferred to the worker, so the caller cannot use it afterwards.
 */
export async function exchange<Name extends keyof Calls>(
  site: string,
  request: Name,
  parameters: Calls[Name][0],
  payload: Bytes,
): Promise<[Calls[Name][1], Bytes]> {
  const name = EXTRAS.includes(request) ? "extras" : "prover";
  const job = { name, module: await load(name), request: JSON.stringify([site, { [request]: parameters }]), payload };
  const reply = await (thread ??= startThread())(job);
  const { ok, error } = JSON.parse(reply.json);
  if (error) throw new GeoclaimError(error);
  return [ok, reply.payload];
}

export async function call<Name extends keyof Calls>(
  request: Name,
  parameters: Calls[Name][0],
  site = "",
): Promise<Calls[Name][1]> {
  return (await exchange(site, request, parameters, new Uint8Array()))[0];
}
