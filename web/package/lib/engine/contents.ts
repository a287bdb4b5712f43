// The content of claimed drops: downloaded by itself if it is small, and otherwise on a tap.
import { unlessCancelled } from "../cancelling.js";
import type { GeoclaimError } from "../errors.js";
import type { Content } from "../types.js";
import { ObservableMap } from "./observable.js";
import { Problems, asFailure, isOverIn } from "./problems.js";
import type { Site } from "./site.js";

/** `sealed` content waits for a tap. */
export type ContentState = Content | GeoclaimError | "opening" | "sealed";

/** Downloads at most `limit` bytes. It gives `null` if the content is to wait for a tap. */
type Unlock = (limit: number, cancelled: AbortSignal) => Promise<Content | null>;

/** The most that is downloaded of one drop without a tap, on what may be a metered connection. */
const MAX_AUTOMATIC_BYTES = 2_000_000;

export class Contents {
  /** What is being opened has a controller, which cancels that. */
  readonly #states = new ObservableMap<string, Content | AbortController | "sealed" | "failed">();
  readonly #problems: Problems<string>;

  constructor(site: Site) {
    this.#problems = new Problems(site);
  }

  /** `undefined` until it is first opened. */
  get(key: string): ContentState | undefined {
    const state = this.#states.get(key);
    if (state === "failed") return this.#problems.get(key) ?? "sealed";
    return state instanceof AbortController ? "opening" : state;
  }

  /** Opens it without a tap, unless that was tried before. */
  openOnce(key: string, unlock: Unlock): void {
    if (!this.#states.has(key)) void this.open(key, unlock, MAX_AUTOMATIC_BYTES);
  }

  /** The same, and again whenever a failure is over. Not for a wallet, which would ask each time. */
  keepOpening(key: string, unlock: Unlock): void {
    if (this.#states.get(key) === "failed" && !this.#problems.get(key)) this.#states.delete(key);
    this.openOnce(key, unlock);
  }

  async open(key: string, unlock: Unlock, limit = Infinity): Promise<void> {
    if (this.get(key) === "opening") return;
    const opening = new AbortController();
    this.#problems.delete(key);
    this.#states.set(key, opening);
    try {
      this.#states.set(key, (await unlessCancelled(unlock(limit, opening.signal), opening.signal)) ?? "sealed");
    } catch (error) {
      const waitsForTap = opening.signal.aborted || asFailure(error).code === "over_limit";
      this.#states.set(key, waitsForTap ? "sealed" : "failed");
      if (!waitsForTap) this.#problems.set(key, error, isOverIn());
    }
  }

  cancel(key: string): void {
    const state = this.#states.get(key);
    if (state instanceof AbortController) state.abort();
  }
}

/** Content from the browser's cache, so that it shows offline too; or else from `unlock`, and then cached. */
export async function cachedContent(digest: string, unlock: () => Promise<Content>): Promise<Content> {
  const cache = await window.caches?.open("geoclaim-content-1").catch(() => null);
  const cached = await cache?.match(digest);
  const name = decodeURIComponent(cached?.headers.get("name") ?? "");
  if (cached) return { name, bytes: new Uint8Array(await cached.arrayBuffer()) };
  const content = await unlock();
  const response = new Response(content.bytes, { headers: { name: encodeURIComponent(content.name) } });
  await cache?.put(digest, response).catch(() => {});
  return content;
}
