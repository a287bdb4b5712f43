// The distance and the direction from the device to some drops. They are measured again when either side changes.
import type { Drop, NearbyDrop } from "../types.js";
import type { Areas } from "./areas.js";
import type { Fix, Locator } from "./locator.js";
import { Observable, onChange } from "./observable.js";
import type { Site } from "./site.js";

/** Metres to the edge of the drop's circle or area, and at least 1. */
export const distanceToEdge = (drop: NearbyDrop): number => Math.max(1, drop.distance - (drop.area ? 0 : drop.radius));

/** A fix is poor if it is worse than `always`; or worse than `nearEdge`, with a drop's edge within its error. */
const POOR_METRES = { always: 100, nearEdge: 25 };

/** Whether the device may be in the drop's circle or area, although `fix` is not. */
export const mayBeInside = (drop: NearbyDrop, fix: Fix | null): boolean =>
  fix !== null && !drop.inside && fix.accuracy > Math.max(POOR_METRES.nearEdge, distanceToEdge(drop));

/** Whether `fix` is too rough for finding these drops. */
export const isPoor = (fix: Fix | null, drops: NearbyDrop[]): boolean =>
  (fix?.accuracy ?? 0) > POOR_METRES.always || drops.some((drop) => mayBeInside(drop, fix));

export class Survey extends Observable {
  /**
   * The drops in range, nearest first, then the nearest 200 others; the fix from which they were measured; and the
   * roots of the areas that were.
   */
  result: { fix: Fix; nearby: NearbyDrop[]; roots: Set<unknown> } | null = null;
  readonly #site: Site;
  readonly #locator: Locator;
  readonly #drops: () => Drop[] | null;
  /** The fix and the drops of the last measurement. */
  #measured: unknown[] = [];
  #measuring: Promise<void> | null = null;

  /** `drops` gives `null` while they are not known. A drop with an area is measured once `areas` has that. */
  constructor(site: Site, locator: Locator, areas: Areas, drops: () => Drop[] | null) {
    super();
    this.#site = site;
    this.#locator = locator;
    this.#drops = () => drops()?.filter((drop) => !areas.state(drop)) ?? null;
    // A failure here is the prover's, and the next claim reports it.
    onChange(() => void this.update().catch(() => {}));
  }

  /** Whether `result` is from where the device is now. */
  get isCurrent(): boolean {
    return this.#locator.isCurrent(this.result?.fix);
  }

  /** Resolves once `result` is for the present fix and drops. Of fixes that arrive meanwhile, only the last is used. */
  async update(): Promise<void> {
    while (this.#measuring) await this.#measuring;
    const { fix } = this.#locator;
    const drops = this.#drops();
    if (!fix || !drops || !this.#site.relayer) return void (this.result = null);
    const inputs = [fix, ...drops];
    if (inputs.length === this.#measured.length && inputs.every((it, index) => it === this.#measured[index])) return;
    this.#measured = inputs;
    this.#measuring = this.#site.relayer.survey(drops, fix.at)
      .then((nearby) => void (this.result = { fix, nearby, roots: new Set(drops.map(({ area }) => area)) }))
      .finally(() => (this.#measuring = null));
    await this.#measuring;
  }
}
