// Areas, and proofs about them that need no relayer. area.wasm is downloaded at the first call.
import { type Bytes, fromText } from "./bytes.js";
import { failure } from "./errors.js";
import { setProverLocation } from "./modules.js";
import { type AreaTask, at, call, exchange } from "./prover.js";
import type { NearbyDrop, Position } from "./types.js";

/** Any part of the map, as `geoclaim area` made it. */
export interface Area {
  /** The Merkle root that names it, in decimal. */
  readonly root: string;
  /** The triangles that were checked against the root. Each has three corners. */
  triangles(): Position[][];
  /** The same shape as rings, without the edges that triangles share. Fill them together, by the non-zero rule. */
  outline(): Position[][];
  /** Whether a proof can be made for `position`. Edges count as inside. */
  contains(position: Position): Promise<boolean>;
  /** About how many metres `position` is from the area, and 0 inside it. */
  distanceTo(position: Position): Promise<number>;
}

/**
 * A proof is bound to a drop's id, a policy version, an epoch and a `nonce`. With an attestation's `blind` in place of
 * the nonce, it is bound to that attestation's position.
 */
export type AreaProofRequest = {
  area: Area;
  position: Position;
  dropId: string;
  policy: string;
  epoch: number | bigint;
} & ({ nonce: string | Uint8Array; blind?: undefined } | { blind: string | bigint; nonce?: undefined });

/** What snarkjs keeps in `proof.json` and `public.json`. */
export interface AreaProof {
  proof: { pi_a: string[]; pi_b: string[][]; pi_c: string[]; protocol: string; curve: string };
  signals: string[];
}

/** The area circuit's proving key, which serves every area. */
export interface AreaKey {
  /** The id that `geoclaim setup` and `geoclaim keys import` print. */
  readonly id: string;
  /** Proves, and verifies the proof before it returns it. A position outside the area fails with `outside`. */
  prove(request: AreaProofRequest): Promise<AreaProof>;
}

interface LoadOptions {
  /** As for `connect`. */
  wasm?: string | URL;
}

/** @internal */
export const MAX_FILE_BYTES = 2 << 20;
const MAX_NONCE_BYTES = 9999;

let lastHandle = 0;
const handles = /* @__PURE__ */ new WeakMap<object, number>();
/** Frees the prover's copy of an area or a key once the caller has dropped its own. */
let collector: FinalizationRegistry<number> | undefined;

function holding<T extends object>(handle: number, value: T): T {
  handles.set(value, handle);
  collector ??= new FinalizationRegistry((dropped) => void call("forget", { handle: dropped }).catch(() => {}));
  collector.register(value, handle);
  return value;
}

function handleOf(value: object): number {
  const handle = handles.get(value);
  if (!handle) throw failure("invalid", "this is not a loaded area or key; use what loadArea and loadAreaKey return");
  return handle;
}

/** The worker takes the buffer that it is given, so it gets a copy. */
function copyOf(file: ArrayBuffer | Uint8Array): Bytes {
  if (typeof file?.byteLength !== "number") throw failure("invalid", "give a file as an ArrayBuffer or a Uint8Array");
  if (file.byteLength > MAX_FILE_BYTES) throw failure("over_limit", "the file is over 2 MiB; check which one it is");
  return new Uint8Array(ArrayBuffer.isView(file) ? file : file.slice(0));
}

/** A field element in decimal. A chain's client gives one as a bigint or in hexadecimal. */
function toDecimal(name: string, value: unknown): string {
  if (typeof value === "bigint" || (typeof value === "string" && /^(\d{1,78}|0x[\da-f]{1,64})$/i.test(value))) {
    return String(BigInt(value));
  }
  throw failure("invalid", `the ${name} is not a number; give it as a bigint, or as decimal or hexadecimal text`);
}

function applyOptions(options: LoadOptions): void {
  if (typeof options !== "object" || !options) throw failure("invalid", "give the options as an object");
  if (options.wasm) setProverLocation(options.wasm);
}

/** Reads an area's file. With `root`, from a source that you trust, it refuses any other area. */
export async function loadArea(
  file: ArrayBuffer | Uint8Array,
  options: LoadOptions & { root?: string | bigint } = {},
): Promise<Area> {
  applyOptions(options);
  // A root that is named but undefined is a mistake, and must not turn the check off.
  const root = "root" in options ? toDecimal("root", options.root) : undefined;
  const handle = ++lastHandle;
  const [[found, ringSizes], payload] = await exchange("", "load_area", { area: handle, root }, copyOf(file));
  // The triangles' corners, and then the rings'.
  const micro = new Int32Array(payload.buffer);
  const corners = (first: number, length: number): Position[] =>
    Array.from({ length }, (_, n) => ({ lat: micro[2 * (first + n)] / 1e6, lon: micro[2 * (first + n) + 1] / 1e6 }));
  const firstOfRings = ringSizes.reduce((first, size) => first - size, micro.length / 2);
  const area: Area = holding(handle, {
    root: found,
    triangles: () => Array.from({ length: firstOfRings / 3 }, (_, index) => corners(3 * index, 3)),
    outline() {
      let end = firstOfRings;
      return ringSizes.map((size) => corners((end += size) - size, size));
    },
    contains: async (position) => (await measure(area, position)).inside,
    distanceTo: async (position) => (await measure(area, position)).distance,
  });
  return area;
}

/** @internal */
export async function measure(
  area: Area,
  position: Position,
): Promise<Pick<NearbyDrop, "inside" | "distance" | "bearing" | "edge">> {
  const { edge: [lat, lon], ...rest } = await call("measure_area", { area: handleOf(area), at: at(position) });
  return { ...rest, edge: { lat, lon } };
}

/**
 * Proves for a claim, and verifies the proof.
 * @internal
 */
export const proveTask = (key: AreaKey, area: Area, task: AreaTask): Promise<string> =>
  call("prove_area_task", { ...task, key: handleOf(key), area: handleOf(area) });

function bindingOf({ nonce, blind }: AreaProofRequest): { nonce: number[] } | { blind: string } {
  if (blind !== undefined && nonce === undefined) return { blind: toDecimal("blind", blind) };
  const bytes = typeof nonce === "string" ? fromText(nonce) : nonce;
  if (!ArrayBuffer.isView(bytes) || blind !== undefined) throw failure("invalid", "give either a nonce or a blind");
  if (bytes.length > MAX_NONCE_BYTES) throw failure("over_limit", `the nonce is over ${MAX_NONCE_BYTES} bytes`);
  return { nonce: [...bytes] };
}

/** Reads `area.key`, from a keys folder. */
export async function loadAreaKey(file: ArrayBuffer | Uint8Array, options: LoadOptions = {}): Promise<AreaKey> {
  applyOptions(options);
  const handle = ++lastHandle;
  const [id] = await exchange("", "load_area_key", { key: handle }, copyOf(file));
  const key: AreaKey = holding(handle, {
    id,
    async prove(request) {
      const { area, position, dropId, policy, epoch } = request;
      if (typeof epoch === "number" && !Number.isSafeInteger(epoch)) {
        throw failure("invalid", "the epoch is not an exact whole number; give a large one as a bigint");
      }
      const context = { drop_id: dropId, policy, epoch: String(epoch), binding: bindingOf(request) };
      const loaded = { key: handleOf(key), area: handleOf(area) };
      const [proof, signals] = await call("prove_area", { ...loaded, at: at(position), ...context });
      return { proof: JSON.parse(proof), signals };
    },
  });
  return key;
}
