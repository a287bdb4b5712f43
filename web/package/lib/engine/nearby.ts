// The plain drops around the claimant. The relayer learns only the map cells that are asked for.
import { cellsAround } from "../relayer.js";
import type { Drop, NearbyDrop } from "../types.js";
import { Areas } from "./areas.js";
import { whyUnavailable } from "./availability.js";
import type { Fix, Locator } from "./locator.js";
import { Observable, derived, onChange } from "./observable.js";
import { Poller } from "./poller.js";
import type { Site } from "./site.js";
import { Survey } from "./survey.js";

const REFRESH_MS = 30_000;
/** A longer list is fetched that much less often, to save a phone's data. */
const DROPS_PER_REFRESH = 500;
/** The request follows the claimant into a neighbouring cell after a random time within these bounds. */
const FOLLOW_MS = { least: 120_000, most: 600_000 };

export class Nearby extends Observable {
  /** The drops in `#cells`, closed ones too; or `null` before the first answer. */
  drops: Drop[] | null = null;
  readonly poller: Poller;
  readonly areas: Areas;
  readonly survey: Survey;
  readonly #site: Site;
  readonly #locator: Locator;
  readonly #byNumber = derived(() => new Map(this.drops?.map((drop) => [drop.drop, drop])));
  readonly #openAreas = derived(() => this.drops?.filter((drop) => drop.area && !this.#hasClosed(drop)) ?? []);
  readonly #unmeasured = derived(() => this.#openAreas().filter(({ area }) => !this.survey.result?.roots.has(area)));
  readonly #measured = derived(() => {
    // A drop that has just been moved to an area was measured where it used to be.
    const moved = new Set(this.unmeasured.map(({ drop }) => drop));
    const nearby = this.survey.result?.nearby.filter(({ drop }) => !moved.has(drop)) ?? [];
    return nearby.filter((drop) => drop.inside || !this.#hasClosed(drop));
  });
  /** The nine cells that were asked for. */
  #cells: string[] = [];
  #followAt = Infinity;
  /** The last fix whose cell was looked at. */
  #checked: Fix | null = null;

  constructor(site: Site, locator: Locator) {
    super();
    this.#site = site;
    this.#locator = locator;
    this.areas = new Areas(site, this.#openAreas, { forProving: true });
    this.survey = new Survey(site, locator, this.areas, () => this.drops);
    const intervalMs = (): number => REFRESH_MS * Math.max(1, (this.drops?.length ?? 0) / DROPS_PER_REFRESH);
    this.poller = new Poller(() => this.#read(), intervalMs);
    // A failure here is the prover's. The poller meets it too, and reports it.
    onChange(() => void this.#checkCell().catch(() => {}));
  }

  /** The measured drops: those in range, nearest first, then the nearest others that have not closed. */
  get measured(): NearbyDrop[] {
    return this.#measured();
  }

  /** The open drops that cannot be measured until their areas are loaded. */
  get unmeasured(): Drop[] {
    return this.#unmeasured();
  }

  find(drop: number): Drop | undefined {
    return this.#byNumber().get(drop);
  }

  #hasClosed(drop: Drop): boolean {
    return whyUnavailable(drop, this.#site.now()) === "drop_is_closed";
  }

  /** Reads the drops again at once if the claimant has left all nine cells. */
  async #checkCell(): Promise<void> {
    const { fix } = this.#locator;
    if (!fix || fix === this.#checked) return;
    this.#checked = fix;
    if (!this.#cells.includes((await cellsAround(fix.at)).own)) this.poller.refreshSoon();
  }

  async #read(): Promise<void> {
    await this.#site.relayer?.refresh();
    const relayer = await this.#site.connect();
    // The key is fetched at once. A fetch on entering a circle would tell the relayer so.
    await relayer.prepare();
    const { fix } = this.#locator;
    if (!fix) return;

    const cells = this.#cellsToAskFor(await cellsAround(fix.at));
    this.drops = await relayer.dropsIn(cells, { closed: true, include: "all" });
    this.#cells = cells;
    await this.survey.update();
  }

  /** A new request on crossing a border would place the claimant on that line, so the old cells stay for a while. */
  #cellsToAskFor({ own, around }: { own: string; around: string[] }): string[] {
    if (!this.#cells.includes(own) || String(around) === String(this.#cells) || performance.now() >= this.#followAt) {
      this.#followAt = Infinity;
      return around;
    }
    const { least, most } = FOLLOW_MS;
    if (this.#followAt === Infinity) this.#followAt = performance.now() + least + Math.random() * (most - least);
    return this.#cells;
  }
}
