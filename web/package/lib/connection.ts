// What a relayer's object and its cards share: the clock, the drops that were read, and the steps of a claim.
import { type Area, type AreaKey, proveTask } from "./area.js";
import { AreaDownloads } from "./area-downloads.js";
import { type Bytes, toText } from "./bytes.js";
import { GeoclaimError, failure, nullOn } from "./errors.js";
import { type RequestOptions, type Transport, offline, request } from "./http.js";
import { type Evidence, type UnsignedClaim, at, call, exchange } from "./prover.js";
import type { Account } from "./signers.js";
import type {
  Circuit, ClaimStatus, Content, Domain, DownloadOptions, Drop, Info, Position, Rally, Visit,
} from "./types.js";

/** The part of `localStorage` that is used. */
export type Store = Pick<Storage, "getItem" | "setItem">;

export interface Options extends Transport {
  /** Keeps cards' stamps and the rally, so that `connect` and `stamp` work offline. It never gets a card's secret. */
  storage?: Store;
  /** Told after each request whether the relayer answered. */
  onConnection?: (answered: boolean) => void;
  /** With `"all"`, a rally's stops that are areas are among its `stops`. Without it they count as `removed`. */
  include?: "all";
  /**
   * The path or URL of `geoclaim.wasm`, with the other `.wasm` files beside it. It is needed only if a bundler
   * has left them behind, which the error `no_prover` reports.
   * It applies to the whole package from this call on.
   */
  wasm?: string | URL;
}

/** Starts the name of everything that is stored. The number is the version of the stored formats. */
export const STORAGE_PREFIX = "geoclaim/1/";
/** How long to wait for the relayer before a stored copy of its answer is used. */
const TIMEOUT_SECONDS = 4;

const isUnanswered = (error: unknown): boolean =>
  error instanceof GeoclaimError && ["offline", "refused_by_proxy"].includes(error.code);

/**
 * Stands for the claimant's last visit to a drop that repeats, so that the relayer judges whether a visit is too soon
 * or sold out. Asking for the real one would send the address even when the position allows no claim.
 */
const LONG_AGO: Visit = { claimed_at: 0, seen_at: null, policy_version: 0, epoch: 0, count: 1 };

const isSamePlace = (shown: Drop, other?: Drop): boolean =>
  other?.lat === shown.lat && other.lon === shown.lon && other.radius === shown.radius && other.area === shown.area;

function moved({ drop, area }: Drop): GeoclaimError {
  const reason = `its ${area ? "area" : "circle"} has just changed; look, and claim again`;
  return new GeoclaimError({ code: "other_circle", drop, reason });
}

/** A handler that throws a refusal again, naming its drop. A lost connection concerns no one drop. */
const onDrop = (drop?: number) => (error: unknown): never => {
  if (!(error instanceof GeoclaimError) || error.temporary) throw error;
  throw new GeoclaimError({ code: error.code, reason: error.message, status: error.status, drop });
};

export class Connection {
  info!: Info;
  rally: Rally | null = null;
  /** Each drop as it was last read. The prover gets the answer's text, since parsing rounds its 64-bit numbers. */
  readonly drops = new Map<number, Drop>();
  /** The chain's time, less the device's, in milliseconds. */
  #skew = 0;
  /** The relayer's answers with drops that the prover has not been given yet. */
  #notYetInProver: string[] = [];
  readonly #keys: Partial<Record<Circuit, { id: string; loaded: Promise<unknown> }>> = {};
  readonly #areas = new AreaDownloads((path, options) => this.bytes(path, options));
  /** The values that storage refused; or every value, if there is no storage. */
  readonly #unsaved = new Map<string, string>();

  constructor(readonly url: URL, readonly options: Options) {}

  get domain(): Domain {
    return { chain_id: this.info.chain_id, registry: this.info.registry };
  }

  now(): number {
    return Math.floor((Date.now() + this.#skew) / 1000);
  }

  setClock(chain: number): void {
    this.#skew = chain * 1000 - Date.now();
  }

  recall<Value>(name: string): Value | null {
    try {
      return JSON.parse(this.#unsaved.get(name) ?? this.options.storage?.getItem(STORAGE_PREFIX + name) ?? "null");
    } catch {
      return null;
    }
  }

  keep(name: string, value: unknown): void {
    const text = JSON.stringify(value);
    this.#unsaved.set(name, text);
    try {
      this.options.storage?.setItem(STORAGE_PREFIX + name, text);
      if (this.options.storage) this.#unsaved.delete(name);
    } catch {
      // The value stays in `#unsaved`, and lasts as long as this object.
    }
  }

  async bytes(path: string, options: RequestOptions = {}): Promise<Bytes> {
    let answered = true;
    try {
      return await request(new URL(`v1/${path}`, this.url), options, this.options);
    } catch (error) {
      answered = !isUnanswered(error);
      throw error;
    } finally {
      if (!options.signal?.aborted) this.options.onConnection?.(answered);
    }
  }

  /** An answer, and its text. */
  async #read<Answer>(path: string, options?: RequestOptions): Promise<[Answer, string]> {
    const text = toText(await this.bytes(path, options));
    try {
      return [JSON.parse(text), text];
    } catch {
      throw offline();
    }
  }

  async json<Answer>(path: string, options?: RequestOptions): Promise<Answer> {
    return (await this.#read<Answer>(path, options))[0];
  }

  /** Reads an answer and sets the clock by it. With `orStored`, a stored copy is used if the relayer is down. */
  async #readWithClock<Answer extends { now: number }>(
    path: string,
    orStored: boolean,
    query = "",
  ): Promise<[Answer, string]> {
    const name = `relayer/${this.url.href}${path}`;
    const stored = orStored ? this.recall<{ text: string; skew: number }>(name) : null;
    try {
      const [answer, text] = await this.#read<Answer>(path + query, stored ? { seconds: TIMEOUT_SECONDS } : {});
      this.setClock(answer.now);
      if (this.options.storage) this.keep(name, { text, skew: this.#skew });
      return [answer, text];
    } catch (error) {
      if (!stored || !(isUnanswered(error) || (error instanceof GeoclaimError && error.temporary))) throw error;
      this.#skew = stored.skew;
      return [JSON.parse(stored.text), stored.text];
    }
  }

  async readInfo(orStored = false): Promise<Info> {
    return (this.info = (await this.#readWithClock<Info>("info", orStored))[0]);
  }

  async readRally(orStored = false): Promise<Rally | null> {
    const query = this.options.include === "all" && this.info.offers?.areas ? "?include=all" : "";
    const answer = await this.#readWithClock<Rally>("rally", orStored, query).catch(nullOn("no_rally"));
    const [rally, text] = answer ?? [null, ""];
    if (rally) this.#learn([...rally.stops.map(({ drop }) => drop), ...(rally.removed ?? [])], text);
    return (this.rally = rally);
  }

  async readDrop(id: number): Promise<Drop> {
    if (!Number.isSafeInteger(id) || id < 1) throw failure("invalid", "a drop is a whole number, from 1");
    const [drop, text] = await this.#read<Drop>(`drops/${id}`);
    this.#learn([drop], `{"drops":[${text}]}`);
    return drop;
  }

  async readCells(cells: string[], closed: boolean, include?: string): Promise<Drop[]> {
    const all: Drop[] = [];
    const query = new URLSearchParams(closed ? { closed: "true" } : {});
    if (include && this.info.offers?.visits) query.set("include", include);
    for (;;) {
      const path = `cells/${cells.map(encodeURIComponent).join(",")}${String(query) && `?${query}`}`;
      const [{ drops, next, now }, text] = await this.#read<{ drops: Drop[]; next: unknown; now: number }>(path);
      this.setClock(now);
      this.#learn(drops, text);
      all.push(...drops);
      if (!next) return all;
      query.set("after", String(next));
    }
  }

  #learn(drops: Drop[], text: string): void {
    for (const drop of drops) this.drops.set(drop.drop, drop);
    this.#notYetInProver.push(text);
    // A page that never proves would otherwise collect these answers without limit.
    if (this.#notYetInProver.length > 64) this.updateProver().catch(() => {});
  }

  /** Hands the prover the drops that were read since the last time. */
  async updateProver(): Promise<void> {
    const texts = this.#notYetInProver.splice(0);
    await call("add_drops", { texts }, this.url.href).catch((error) => {
      if (error.code !== "invalid") this.#notYetInProver.unshift(...texts);
      throw error;
    });
  }

  /** Loads the prover and a circuit's key. */
  async prepare(circuit: Circuit): Promise<void> {
    const id = this.info.keys[circuit];
    if (!id) throw failure("no_key", "this relayer has no proving key; tell the organiser");
    if (this.#keys[circuit]?.id !== id) {
      const key = this.bytes(`keys/${circuit}?id=${id}`, { seconds: Infinity });
      const loaded = key.then((bytes) => exchange(this.url.href, "load_key", {}, bytes));
      this.#keys[circuit] = { id, loaded };
      loaded.catch(() => delete this.#keys[circuit]);
    }
    await this.#keys[circuit]?.loaded;
  }

  /** Fails unless the registry offers `what`. */
  require(what: "areas" | "passes" | "visits"): void {
    if (this.info.offers?.[what]) return;
    const lacking = { areas: "area drops", passes: "passes", visits: "repeat visits" }[what];
    const cause = `this relayer or its registry is too old for ${lacking}`;
    throw failure("first_registry", `${cause}; its operator must deploy the second registry, with all three keys`);
  }

  /** The drop's area. A failure names the drop. */
  async area({ drop, area }: Partial<Drop>, options: DownloadOptions = {}): Promise<Area> {
    if (!area) throw failure("invalid", "this drop is a circle; give one that has an `area`");
    this.require("areas");
    return this.#areas.area(area, options).catch(onDrop(drop));
  }

  async areaKey(options: DownloadOptions = {}): Promise<AreaKey> {
    this.require("areas");
    if (!this.info.area_key) throw failure("no_area_key", "this relayer has no key for areas; tell the organiser");
    return this.#areas.key(this.info.area_key, options);
  }

  /** Loads the areas among `drops`, and the area key if there is one among them. */
  async prepareAreas(drops: Drop[], options?: DownloadOptions): Promise<void> {
    for (const drop of drops) if (drop.area) await this.area(drop, options);
    if (drops.some(({ area }) => area)) await this.areaKey(options);
  }

  /** Proves for the drops as they were last read, unless a circle or an area is no longer the one in `shown`. */
  async prove(
    shown: Drop[],
    position: Position | undefined,
    rest: Evidence & { claimant: string; card?: string },
  ): Promise<UnsignedClaim> {
    const circuitOf = ({ presence }: Drop): Circuit => (presence === "attested" ? "attested" : "proximity");
    const circuits = new Set(shown.filter(({ area }) => !area).map(circuitOf));
    await Promise.all([...[...circuits].map((circuit) => this.prepare(circuit)), this.prepareAreas(shown)]);
    if (!position && (!rest.attestation || shown.map(circuitOf).includes("proximity"))) {
      throw failure("invalid", "this needs a position: { lat, lon }");
    }
    const drops = shown.map(({ drop }) => drop);
    const last_visits = shown.filter(({ repeat }) => repeat).map(({ drop }): [number, Visit] => [drop, LONG_AGO]);
    const inputs = { ...rest, domain: this.domain, at: at(position ?? shown[0]), drops, last_visits, now: this.now() };
    const area_proofs: string[] = [];
    if (shown.some(({ area }) => area)) {
      for (const task of await this.#askUnlessMoved(shown, () => call("area_tasks", inputs, this.url.href))) {
        const drop = shown[drops.indexOf(task.drop)];
        // The second signal is the root for which the claim would be signed.
        if (task.signals[1] !== drop.area) throw moved(drop);
        const [key, area] = [await this.areaKey(), await this.area(drop)];
        area_proofs.push(await proveTask(key, area, task).catch(onDrop(task.drop)));
      }
    }
    return this.#askUnlessMoved(shown, () => call("claim", { ...inputs, area_proofs }, this.url.href));
  }

  /**
   * A claim on a smaller circle or area would publish more of the position than the claimant agreed to. A relayer can
   * give a radius that differs from the one in the proof, so the prover's own reading of each circle is compared too.
   */
  async #askUnlessMoved<Answer>(shown: Drop[], ask: () => Promise<Answer>): Promise<Answer> {
    const changed = shown.find((drop) => !isSamePlace(drop, this.drops.get(drop.drop)));
    if (changed) throw moved(changed);
    // All are queued at once, so that no newer circle can come between the check and the proof.
    const updated = this.updateProver();
    const surveyed = call("survey", { at: [0, 0], drops: shown.map(({ drop }) => drop) }, this.url.href);
    const answer = ask();
    answer.catch(() => {});
    const [, circles] = await Promise.all([updated, surveyed]);
    for (const drop of shown) {
      const circle = circles.find((it) => it.drop === drop.drop);
      if (drop.area ? circle : !isSamePlace(drop, circle)) throw moved(drop);
    }
    return answer;
  }

  /** Posting a claim again is harmless. */
  post(claim: string, seconds?: number): Promise<ClaimStatus> {
    return this.json("claims", { body: claim, seconds });
  }

  status(id: string): Promise<ClaimStatus> {
    return this.json(`claims/${encodeURIComponent(id)}`);
  }

  /** The reply is encrypted to a key that is made for this one request. */
  async unlock(drop: number, account: Account, limit?: number): Promise<Content> {
    const digest = (await this.readDrop(drop)).content_digest;
    if (!digest) throw failure("no_content", "this drop holds no content");
    const content = { ...this.domain, drop, digest };
    const [unsigned, key] = await call("unlock", { content, claimant: account.address, now: this.now() });
    const body = await account.sign(unsigned);
    const reply = await this.bytes("content/unlock", { body, seconds: Infinity, limit });
    const [name, bytes] = await exchange("", "open", { content, key }, reply);
    return { name, bytes };
  }
}
