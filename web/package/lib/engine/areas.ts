// Loads the areas of some drops, and then the area key. The order and the time of the requests follow from the list of
// drops alone, so they say nothing of where the device is.
import type { Area } from "../area.js";
import { unlessCancelled } from "../cancelling.js";
import type { GeoclaimError } from "../errors.js";
import type { Relayer } from "../relayer.js";
import type { DownloadOptions, DownloadProgress, Drop } from "../types.js";
import { ObservableMap, changed, derived, onChange, when } from "./observable.js";
import { asFailure, isOverIn } from "./problems.js";
import type { Site } from "./site.js";

type Placed = Pick<Drop, "drop" | "area">;

/** Why an area or the key is not loaded yet. One that is `held_back` waits for `loadMore`. A failure is tried again. */
export type AreaState =
  | { step: "waiting" | "held_back" }
  | DownloadProgress
  | { step: "failed"; error: GeoclaimError; isOver: () => boolean };

/** No further area is begun once this much has come, on what may be a metered connection. A tap allows more. */
const ALLOWANCE = { atFirst: { bytes: 2_000_000, files: 50 }, forATap: { bytes: 10_000_000, files: 200 } };
/** A file that is missing or wrong is tried again after twice as long each time, since a wrong one may be large. */
const RETRY_MS = 5000;
/** The key's name among the areas' roots. */
const KEY = "key";

export class Areas {
  readonly #site: Site;
  /** By root. */
  readonly #loaded = new ObservableMap<string, Area>();
  /** The files that are being loaded, or have failed. */
  readonly #states = new ObservableMap<string, AreaState>();
  /** The roots that are not loaded, by the number of their first drop. */
  readonly #missing: () => string[];
  readonly #needsKey: () => boolean;
  /** How often each file has been missing or wrong. */
  readonly #refusals = new Map<string, number>();
  #loadedKey: string | undefined;
  #allowance = { ...ALLOWANCE.atFirst };
  #stop = new AbortController();

  /** With `forProving`, it loads the key too. Fetching that on entering an area would tell the relayer so. */
  constructor(site: Site, drops: () => Placed[], { forProving = false } = {}) {
    this.#site = site;
    const roots = derived(() => {
      const withAreas = drops().filter(({ area }) => area).sort((a, b) => a.drop - b.drop);
      return [...new Set(withAreas.map(({ area }) => String(area)))];
    });
    this.#missing = derived(() => roots().filter((root) => !this.#loaded.has(root)));
    this.#needsKey = () =>
      forProving && roots().length > this.#missing().length && site.relayer?.info.area_key !== this.#loadedKey;
    onChange(() => this.#startNext());
  }

  /** The drop's area, once it has been checked against the drop's root. */
  get({ area }: Placed): Area | undefined {
    return area ? this.#loaded.get(area) : undefined;
  }

  /** `undefined` for a circle, and for an area that is loaded. */
  state({ area }: Placed): AreaState | undefined {
    if (!area || this.#loaded.has(area)) return undefined;
    return this.#states.get(area) ?? { step: this.#mayStartArea ? "waiting" : "held_back" };
  }

  /** `undefined` unless the key is being loaded, or has failed. */
  get keyState(): AreaState | undefined {
    return this.#states.get(KEY);
  }

  /** How many areas wait for `loadMore`. */
  get heldBack(): number {
    return this.#mayStartArea ? 0 : this.#missing().filter((root) => !this.#states.has(root)).length;
  }

  /** Goes on in the same order. Loading one area of the visitor's choice would tell the relayer where they are. */
  loadMore(): void {
    this.#allowance = { ...ALLOWANCE.forATap };
    this.#stop = new AbortController();
    changed();
  }

  /** Tries the files that have failed again at once, and goes on as `loadMore` does. */
  retry(): void {
    this.cancel();
    this.loadMore();
  }

  /** Ends the downloads that it began by itself, and begins no more until `loadMore`. */
  cancel(): void {
    this.#stop.abort();
    for (const [name, { step }] of this.#states) if (step === "failed") this.#states.delete(name);
    changed();
  }

  /**
   * Waits for a drop's area and the key, for a stamp that the visitor has asked for. The areas go on loading in their
   * order, since a request for this one alone would tell the relayer at which stop the visitor is.
   */
  async prepare(drop: Placed, signal: AbortSignal): Promise<void> {
    if (this.state(drop)?.step === "failed") this.retry();
    await unlessCancelled(when(() => {
      const step = this.state(drop)?.step;
      if (step === "held_back" && !signal.aborted) this.loadMore();
      return signal.aborted || step === undefined || step === "failed";
    }), signal);
    const state = this.state(drop);
    if (state?.step === "failed") throw state.error;
    await this.#loadKey(await this.#site.connect(), signal);
  }

  get #mayStartArea(): boolean {
    return !this.#stop.signal.aborted && this.#allowance.bytes > 0 && this.#allowance.files > 0;
  }

  /** One file is downloaded at a time. The next does not wait for its check, whose time depends on other work. */
  #startNext(): void {
    const { relayer } = this.#site;
    const { signal } = this.#stop;
    const isBusy = [...this.#states.values()].some(({ step }) => step === "downloading");
    if (!relayer || signal.aborted || isBusy) return;
    const isDue = (name: string): boolean => {
      const state = this.#states.get(name);
      return state?.step === "failed" && state.isOver();
    };
    const missing = this.#missing();
    const fresh = this.#mayStartArea ? missing.find((root) => !this.#states.has(root)) : undefined;
    const root = fresh ?? missing.find(isDue);
    if (fresh) this.#allowance.files--;
    // A failure is left in the file's state.
    if (root) this.#loadArea(relayer, root, signal).catch(() => {});
    else if (this.#needsKey() && (!this.keyState || isDue(KEY))) this.#loadKey(relayer, signal).catch(() => {});
  }

  #loadArea(relayer: Relayer, root: string, signal: AbortSignal): Promise<void> {
    return this.#follow(root, signal, async (options) => {
      this.#loaded.set(root, await relayer.area({ area: root }, options));
    });
  }

  #loadKey(relayer: Relayer, signal: AbortSignal): Promise<void> {
    return this.#follow(KEY, signal, async (options) => {
      const id = relayer.info.area_key;
      await relayer.prepare("area", options);
      this.#loadedKey = id;
    });
  }

  /** Keeps a file's state up to date while `load` runs. */
  async #follow(name: string, signal: AbortSignal, load: (options: DownloadOptions) => Promise<void>): Promise<void> {
    const file = name === KEY ? "key" : "area";
    const onProgress = (progress: DownloadProgress): void => {
      if (file === "area" && progress.step === "checking") this.#allowance.bytes -= progress.received;
      this.#states.set(name, progress);
    };
    onProgress({ file, step: "downloading", received: 0, total: null });
    try {
      await load({ signal, onProgress });
      this.#states.delete(name);
    } catch (thrown) {
      if (signal.aborted) this.#states.delete(name);
      else this.#fail(name, asFailure(thrown));
      throw thrown;
    }
  }

  #fail(name: string, error: GeoclaimError): void {
    const refusals = error.temporary ? 0 : (this.#refusals.get(name) ?? 0) + 1;
    this.#refusals.set(name, refusals);
    this.#states.set(name, { step: "failed", error, isOver: isOverIn(RETRY_MS * 2 ** refusals) });
  }
}
