// Failures that a page shows, each only for as long as its cause lasts.
import { GeoclaimError, failure } from "../errors.js";
import { ObservableMap, onChange } from "./observable.js";
import type { Site } from "./site.js";

/** Any error as a `GeoclaimError`. One that the package did not throw has the code `unexpected`. */
export const asFailure = (error: unknown): GeoclaimError =>
  error instanceof GeoclaimError ? error : failure("unexpected", `the page failed (${String(error)}); reload it`);

const INTERRUPTED = failure("interrupted", "the connection was lost, so that may not have been done; try it again");

/** How long the outcome of a tap is shown, if nothing ends it sooner. */
const OUTCOME_MS = 60_000;

/** A function that becomes true after `ms`, for a message whose cause the page cannot watch. */
export function isOverIn(ms = OUTCOME_MS): () => boolean {
  const end = Date.now() + ms;
  return () => Date.now() >= end;
}

interface Entry {
  error: GeoclaimError;
  isOver: () => boolean;
  /** Only an action's failure grows old. */
  isOld?: () => boolean;
}

export class Problems<Key> {
  readonly #site: Site;
  readonly #entries = new ObservableMap<Key, Entry>();

  constructor(site: Site) {
    this.#site = site;
    onChange(() => this.#entries.forEach((entry, key) => {
      const hasEnded = entry.error.code === "offline" ? site.online : entry.isOld?.();
      if (hasEnded && entry.isOld && entry.error.code === "offline") this.setForAction(key, INTERRUPTED, entry.isOver);
      else if (hasEnded || entry.isOver()) this.#entries.delete(key);
    }));
  }

  get(key: Key): GeoclaimError | undefined {
    const entry = this.#entries.get(key);
    // An old one is still kept while there is no connection, so that it can be reported once there is one.
    return entry?.isOld?.() ? undefined : entry?.error;
  }

  /** Keeps a failure until `isOver` holds. A lost connection is over once the relayer answers again. */
  set(key: Key, thrown: unknown, isOver = (): boolean => false): void {
    this.#add(key, { error: asFailure(thrown), isOver });
  }

  /**
   * The same for something that a person asked for, and that nothing repeats. They must not take it for done, so once
   * the relayer answers again, a lost connection is reported as `interrupted`. Each is shown for a minute at most.
   */
  setForAction(key: Key, thrown: unknown, isOver = (): boolean => false): void {
    this.#add(key, { error: asFailure(thrown), isOver, isOld: isOverIn() });
  }

  delete(key: Key): void {
    this.#entries.delete(key);
  }

  clear(): void {
    this.#entries.clear();
  }

  #add(key: Key, entry: Entry): void {
    // What failed may be a download that the site does not see, such as the prover's.
    if (entry.error.code === "offline") this.#site.online = false;
    this.#entries.set(key, entry);
  }
}
