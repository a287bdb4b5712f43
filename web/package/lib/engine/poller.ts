// Keeps something that is read from the relayer up to date.
import type { GeoclaimError } from "../errors.js";
import { Observable } from "./observable.js";
import { asFailure } from "./problems.js";

const RETRY_MS = 3000;

/**
 * Repeats a read while the page is visible. It also reads at once when the page is shown again, and when the device
 * gets back online.
 */
export class Poller extends Observable {
  /** Why the last read failed, if it did. */
  error: GeoclaimError | null = null;
  readonly #read: () => Promise<unknown>;
  readonly #intervalMs: () => number;
  #timer = 0;
  #isRunning = false;
  /** The last read that was asked for, and one that has not begun yet. */
  #last: Promise<unknown> = Promise.resolve();
  #waiting: Promise<void> | null = null;

  constructor(read: () => Promise<unknown>, intervalMs: () => number) {
    super();
    this.#read = read;
    this.#intervalMs = intervalMs;
    addEventListener("online", () => this.refreshSoon());
    document.addEventListener("visibilitychange", () => document.hidden || this.refreshSoon());
  }

  /** Makes the first read after `delayMs`. */
  start(delayMs = 0): void {
    this.#isRunning = true;
    if (delayMs > 0) this.#schedule(delayMs);
    else this.refreshSoon();
  }

  stop(): void {
    this.#isRunning = false;
  }

  /** Reads now, and throws if that fails. Reads run one at a time, so that an old answer cannot replace a newer one. */
  refresh(): Promise<void> {
    this.#waiting ??= this.#last.then(async () => {
      this.#waiting = null;
      clearTimeout(this.#timer);
      try {
        await this.#read();
        this.error = null;
      } catch (error) {
        throw (this.error = asFailure(error));
      } finally {
        this.#schedule(this.error ? RETRY_MS : this.#intervalMs());
      }
    });
    this.#last = this.#waiting.catch(() => {});
    return this.#waiting;
  }

  /** The same for a caller that does not wait. A failure is left in `error`. */
  refreshSoon(): void {
    if (this.#isRunning) void this.refresh();
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => document.hidden || this.refreshSoon(), delayMs);
  }
}
