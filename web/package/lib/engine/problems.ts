// Failures that a page shows, each only for as long as its cause lasts.
import { GeoclaimError, failure } from "../errors.js";
import { ObservableMap, onChange } from "./observable.js";
import type { Site } from "./site.js";

/** Any error as a `GeoclaimError`. One that the package did not throw has the code `unexpected`. */
export const asFailure = (error: unknown): GeoclaimError =>
  error instanceof GeoclaimError ? error : failure("unexpected", `the page failed (${String(error)}); reload it`);

export class Problems<Key> {
  readonly #site: Site;
  readonly #entries = new ObservableMap<Key, { error: GeoclaimError; isOver: () => boolean }>();

  constructor(site: Site) {
    this.#site = site;
    onChange(() => this.#entries.forEach(({ isOver }, key) => isOver() && this.#entries.delete(key)));
  }

  get(key: Key): GeoclaimError | undefined {
    return this.#entries.get(key)?.error;
  }

  /** Keeps a failure until `isOver` holds. A lost connection is over once the relayer answers again. */
  set(key: Key, thrown: unknown, isOver = (): boolean => false): void {
    const error = asFailure(thrown);
    if (error.code === "offline") {
      // What failed may be a download that the site does not see, such as the prover's.
      this.#site.online = false;
      isOver = () => this.#site.online;
    }
    this.#entries.set(key, { error, isOver });
  }

  delete(key: Key): void {
    this.#entries.delete(key);
  }

  clear(): void {
    this.#entries.clear();
  }
}
