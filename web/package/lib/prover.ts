// Loads the wasm modules, and types the requests of web/src/session.rs, extras.rs and areas.rs.
import type { Bytes } from "./bytes.js";
import { GeoclaimError } from "./errors.js";
import { FILES, type WasmFile, compile } from "./modules.js";
import { prepareThread, runOnThread } from "./thread.js";
import type { Domain, NearbyDrop, Position, Visit } from "./types.js";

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

export interface UnsignedClaim extends Unsigned {
  id: string;
}

export interface TicketTerms {
  drops: number[];
  valid_from: number;
  valid_until: number;
  reusable: boolean;
}

export interface Evidence {
  ticket?: string;
  pass?: string;
  attestation?: string;
}

interface ClaimInputs extends Evidence {
  domain: Domain;
  claimant: string;
  at: At;
  drops: number[];
  card?: string;
  now: number;
  last_visits?: [drop: number, Visit][];
  /** The answers of `prove_area_task`. */
  area_proofs?: string[];
}

interface CallInputs {
  chain_id: number;
  claimant: string;
  forwarder: string;
  nonce: number;
  to: string;
  data: string;
  gas?: number;
  now: number;
}

/** A proof that a claim needs of area.wasm. It holds the position. */
export interface AreaTask {
  drop: number;
  signals: string[];
  at: At;
  blind: string | null;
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
  area_tasks: [ClaimInputs, AreaTask[]];
  claim: [ClaimInputs, UnsignedClaim];
  call: [CallInputs, Unsigned];
  next_visit: [{ drop: number; last: Visit }, number | null];
  sign: [{ hash: string; claimant: string; signer: { secret: string } | { signature: string } }, string];
  key_signature: [{ hash: string; signer: string; signature: string }, string | null];
  finish: [{ card: string; domain: Domain; badge: object; holder?: string; stamps: [number, string][] }, string];
  prove: [{ signals: string; at: At }, object];
  unlock: [{ content: ContentId; claimant: string; now: number }, [request: Unsigned, key: string]];
  open: [{ content: ContentId; key: string }, string];
  track: [{ fix: { time_ms: number; at: At; accuracy: number; speed: number | null } | null }, null];
  vouch: [{ stop: object; now: number }, Position & { blind: string; commitment: string }];
  load_area: [{ area: number; root?: string }, [root: string, ringSizes: number[]]];
  load_area_key: [{ key: number }, string];
  forget: [{ handle: number }, null];
  measure_area: [{ area: number; at: At }, { inside: boolean; distance: number; bearing: number; edge: At }];
  prove_area: [
    { key: number; area: number; at: At; drop_id: string; policy: string; epoch: string; binding: object },
    [proof: string, signals: string[]],
  ];
  prove_area_task: [AreaTask & { key: number; area: number }, string];
}

const EXTRAS = ["unlock", "open", "track", "vouch"];
const AREAS = ["load_area", "load_area_key", "forget", "measure_area", "prove_area", "prove_area_task"];

const modules: Partial<Record<string, Promise<WebAssembly.Module>>> = {};

export const at = (position?: Position): At => [position?.lat ?? NaN, position?.lon ?? NaN];

/** Starts to download a module and its worker. */
export function load(wasm: WasmFile): Promise<WebAssembly.Module> {
  void prepareThread();
  return (modules[wasm.file] ??= compile(wasm).catch((error) => {
    delete modules[wasm.file];
    throw error;
  }));
}

/** Runs `{ NAME: parameters }` in one module. */
export async function runIn<Answer>(
  wasm: WasmFile,
  site: string,
  request: object,
  payload: Bytes,
): Promise<[Answer, Bytes]> {
  const job = { name: wasm.file, module: await load(wasm), request: JSON.stringify([site, request]), payload };
  const reply = await runOnThread(job);
  const { ok, error } = JSON.parse(reply.json);
  if (error) throw new GeoclaimError(error);
  return [ok, reply.payload];
}

/**
 * Runs a request with the keys and drops of the relayer `site`, and returns its answer and any bytes.
 * `payload` is transferred to the worker, so the caller cannot use it afterwards.
 */
export function exchange<Name extends keyof Calls>(
  site: string,
  request: Name,
  parameters: Calls[Name][0],
  payload: Bytes,
): Promise<[Calls[Name][1], Bytes]> {
  const name = EXTRAS.includes(request) ? "extras" : AREAS.includes(request) ? "area" : "prover";
  return runIn(FILES[name], site, { [request]: parameters }, payload);
}

export async function call<Name extends keyof Calls>(
  request: Name,
  parameters: Calls[Name][0],
  site = "",
): Promise<Calls[Name][1]> {
  return (await exchange(site, request, parameters, new Uint8Array()))[0];
}
