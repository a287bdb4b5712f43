// The content of claimed drops: downloaded by itself if it is small, and otherwise on a tap.
import type { GeoclaimError } from "../errors.js";
import type { Content } from "../types.js";
import { ObservableMap } from "./observable.js";
import { Problems, asFailure } from "./problems.js";
import type { Site } from "./site.js";

/** `sealed` content waits for a tap. */
export type ContentState = Content | GeoclaimError | "opening" | "sealed";

/** Downloads at most `limit` bytes. It gives `null` if the content is to wait for a tap. */
type Unlock = (limit: number) => Promise<Content | null>;

/** The most that is downloaded of one drop without a tap, on what may be a metered connection. */
const MAX_AUTOMATIC_BYTES = 2_000_000;

export class Contents {
  readonly #states = new ObservableMap<string, Content | "opening" | "sealed">();
  readonly #problems: Problems<string>;

  constructor(site: Site) {
    this.#problems = new Problems(site);
  }

  /** `undefined` until it is first opened. */
  get(key: string): ContentState | undefined {
    return this.#problems.get(key) ?? this.#states.get(key);
  }

  /** Opens it without a tap, unless that was tried before. */
  openOnce(key: string, unlock: Unlock): void {
    if (!this.#states.has(key)) void this.open(key, unlock, MAX_AUTOMATIC_BYTES);
  }

  async open(key: string, unlock: Unlock, limit = Infinity): Promise<void> {
    if (this.#states.get(key) === "opening") return;
    this.#problems.delete(key);
    this.#states.set(key, "opening");
    try {
      this.#states.set(key, (await unlock(limit)) ?? "sealed");
    } catch (error) {
      this.#states.set(key, "sealed");
      if (asFailure(error).code !== "over_limit") this.#problems.set(key, error);
    }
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
