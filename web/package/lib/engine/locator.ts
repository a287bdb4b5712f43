// The device's position, which stays in memory, and why there may be none.
import { failure } from "../errors.js";
import { pause } from "../http.js";
import type { Position } from "../types.js";
import { Observable } from "./observable.js";

export interface Fix {
  at: Position;
  /** In metres. */
  accuracy: number;
  /** Counts the times that the position was lost before this fix. */
  losses: number;
}

/** A fix that is worse than this is the approximate location that a phone gives without "precise" allowed. */
const APPROXIMATE_METRES = 1000;
/** A search that finds nothing is explained after `timeout`, and goes on. */
const OPTIONS = { enableHighAccuracy: true, maximumAge: 5000, timeout: 20_000 };
const UNCACHED = { ...OPTIONS, maximumAge: 0 };
/** With `onReading`, the browser is asked for a reading whenever it has given none for this long. */
const ASK_AFTER_MS = 2000;

export class Locator extends Observable {
  /** Whether the position is being followed. */
  isOn = false;
  /** The last fix, which may not be current. */
  fix: Fix | null = null;
  /**
   * Why the browser gives no position. WebKit keeps `denied` for as long as the document lasts, so only a reload makes
   * it ask again.
   */
  error: "denied" | "no_position" | null = null;
  losses = 0;
  #watch: number | null = null;
  /** The time of the last reading that `onReading` got. */
  #lastReadingAt = 0;
  readonly #waiting: (() => void)[] = [];
  readonly #onReading: ((reading: GeolocationPosition) => void) | undefined;

  /** `onReading` gets each of the browser's own readings once, and none from its cache. */
  constructor(onReading?: (reading: GeolocationPosition) => void) {
    super();
    this.#onReading = onReading;
    if (onReading) void this.#keepAsking();
    // A hidden page gets no fixes, and its phone may be far away by the time that it is shown again.
    document.addEventListener("visibilitychange", () => {
      if (!this.isOn) return;
      this.#unwatch();
      if (!document.hidden) this.start();
    });
  }

  /** Follows the position. The browser may ask for permission first. */
  start(): void {
    if (this.#watch !== null) return;
    this.isOn = true;
    this.error = null;
    const options = this.#onReading ? UNCACHED : OPTIONS;
    this.#watch = navigator.geolocation.watchPosition((it) => this.#found(it), (it) => this.#failed(it), options);
  }

  /** Starts if location is already allowed, and whenever it becomes so. */
  startWhenAllowed(): void {
    navigator.permissions?.query({ name: "geolocation" }).then((permission) => {
      permission.onchange = () => permission.state === "granted" && this.start();
      if (permission.state === "granted") this.start();
    }, () => {});
  }

  /** Whether the position was followed without a gap since `fix`. A claim states where someone is now. */
  isCurrent(fix: Fix | null | undefined): fix is Fix {
    return fix?.losses === this.losses;
  }

  get isApproximate(): boolean {
    return (this.fix?.accuracy ?? 0) >= APPROXIMATE_METRES;
  }

  /** Why nothing can be claimed from here, other than that the first fix is still to come. */
  get obstacle(): "denied" | "no_position" | "approximate" | null {
    return this.error ?? (this.isCurrent(this.fix) && this.isApproximate ? "approximate" : null);
  }

  /** Where the device is now. After a failure, it asks the browser again. */
  async position(): Promise<Position> {
    if (this.obstacle) this.#unwatch();
    this.start();
    if (!this.isCurrent(this.fix)) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    if (this.obstacle || !this.fix) throw failure(this.obstacle ?? "no_position", "there is no precise position");
    return this.fix.at;
  }

  /** Many phones report a position only when it changes, which would leave someone who stands still with none. */
  async #keepAsking(): Promise<void> {
    for (;;) {
      const before = this.#lastReadingAt;
      await pause(ASK_AFTER_MS);
      if (this.#watch === null || this.#lastReadingAt !== before) continue;
      const reading = await new Promise<GeolocationPosition | null>((resolve) => {
        navigator.geolocation.getCurrentPosition(resolve, () => resolve(null), UNCACHED);
      });
      if (reading && this.#watch !== null && this.#lastReadingAt === before) this.#found(reading);
    }
  }

  #found(reading: GeolocationPosition): void {
    const { latitude: lat, longitude: lon, accuracy } = reading.coords;
    this.fix = { at: { lat, lon }, accuracy, losses: this.losses };
    this.error = null;
    if (reading.timestamp !== this.#lastReadingAt) this.#onReading?.(reading);
    this.#lastReadingAt = reading.timestamp;
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  #failed(error: GeolocationPositionError): void {
    if (error.code === error.PERMISSION_DENIED) {
      this.#unwatch();
      this.isOn = false;
      this.fix = null;
      this.error = "denied";
    } else if (error.code !== error.TIMEOUT || !this.isCurrent(this.fix)) {
      // A timeout after a fix is no loss: someone who stands still gets no new fix, and the last one is right.
      this.losses++;
      this.error = "no_position";
    }
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  #unwatch(): void {
    if (this.#watch !== null) navigator.geolocation.clearWatch(this.#watch);
    this.#watch = null;
    this.losses++;
  }
}
