// A visitor's card at the site's rally, followed as its stamps land and as the rally changes.
import type { Card, Stamp } from "../card.js";
import type { Voucher } from "../codes.js";
import { pause } from "../http.js";
import type { Content, Finish, NearbyDrop, Stop } from "../types.js";
import { type Unavailable, whyUnavailable } from "./availability.js";
import { type ContentState, Contents, cachedContent } from "./contents.js";
import type { Locator } from "./locator.js";
import { Observable, ObservableMap, derived, onChange } from "./observable.js";
import { Poller } from "./poller.js";
import { Problems, asFailure } from "./problems.js";
import type { Site } from "./site.js";
import { askToPersist, getItem, isStored, observedStore, setItem } from "./storage.js";
import { Survey, distanceToEdge } from "./survey.js";

const FOLLOW_MS = 4000;
const READ_RALLY_MS = 32_000;
/**
 * Asking for stamps made on another device names every stop, and the relayer's rate limit counts them. So on
 * a card with more than `stops`, each further stop adds `ms` to the least time between two such requests.
 */
const SYNC_SPACING = { stops: 100, ms: 100 };
/** Refusals after which a ticket is of no more use. */
const DEAD_TICKET = /^ticket_(?!not_valid_yet)/;
/** Refusals that the rally's next read either confirms or shows to be over. */
const ABOUT_THE_STOP = ["stop_paused", "sold_out", "drop_is_closed", "past_closing_time", "not_open_yet"];
const ABOUT_THE_POSITION = ["denied", "no_position", "approximate"];

export class Stamping extends Observable {
  card: Card;
  /** The stops that are being stamped. */
  readonly busy = new ObservableMap<number, true>();
  /** Why the last attempt at a stop failed. */
  readonly problems: Problems<number>;
  readonly #site: Site;
  readonly #locator: Locator;
  readonly #survey: Survey;
  readonly #contents: Contents;
  readonly #stamps = derived(() => new Map(this.card.known().map((stamp) => [stamp.drop, stamp])));
  readonly #stops = derived(() => {
    const earned = (this.#site.rally?.removed ?? []).filter(({ drop }) => this.has(drop));
    const blank = { presence: "open", description: "", picture: null, paused: false } as const;
    return [...(this.#site.rally?.stops ?? []), ...earned.map((drop): Stop => ({ ...blank, drop }))];
  });
  readonly #missing = derived(() => this.stops.filter((stop) => this.isMissing(stop)));
  /** The stamps as they were at the previous change. */
  #previous = new Map<number, Stamp>();
  /** The stored secret that was last opened. */
  #opened: string;
  #opening: Promise<unknown> = Promise.resolve();
  #syncAt = 0;

  /** Opens this browser's card, or a new one. It keeps trying, and tells `onError` of each failure. */
  static async open(site: Site, locator: Locator, onError: (error: unknown) => void): Promise<Stamping> {
    for (; ; await pause(FOLLOW_MS)) {
      try {
        const relayer = await site.connect(observedStore);
        // The key is fetched at once. A fetch on entering a circle would tell the relayer so.
        await Promise.all([site.readRally(), relayer.prepare()]);
        const fresh = getItem("localStorage", "card") === null ? await relayer.card() : null;
        // Another tab may have made one meanwhile, and it must not be replaced.
        const stored = getItem("localStorage", "card");
        return new Stamping(site, locator, stored === null && fresh ? fresh : await relayer.card(stored ?? undefined));
      } catch (error) {
        onError(error);
      }
    }
  }

  private constructor(site: Site, locator: Locator, card: Card) {
    super();
    this.#site = site;
    this.#locator = locator;
    this.card = card;
    this.#opened = card.secret;
    setItem("localStorage", "card", card.secret);
    this.problems = new Problems(site);
    this.#contents = new Contents(site);
    this.#survey = new Survey(site, locator, () => this.missing.map(({ drop }) => drop));
    onChange(() => {
      this.#openStoredCard().catch(() => {});
      this.#discardUsedTickets();
      for (const stop of this.stops.filter((it) => it.drop.content_digest && this.counts(it))) {
        this.#contents.openOnce(contentKey(stop), (limit) => this.#unlock(stop, limit));
      }
    });

    const readRally = async (): Promise<void> => {
      await site.readRally();
      // Each request names the card's addresses, so the relayer could follow it from one network to the next.
      if (this.#mayChangeElsewhere && !document.hidden) await this.#syncIfDue();
    };
    new Poller(readRally, () => READ_RALLY_MS).start(READ_RALLY_MS);
    new Poller(() => this.#follow(), () => FOLLOW_MS).start(FOLLOW_MS);
    void this.#syncIfDue();
  }

  /** The rally's stops, and then the removed ones at which the card has a stamp. */
  get stops(): Stop[] {
    return this.#stops();
  }

  /** By drop, failed ones too. */
  get stamps(): Map<number, Stamp> {
    return this.#stamps();
  }

  /** Whether it has a stamp there that has not failed. */
  has(drop: number): boolean {
    return (this.stamps.get(drop)?.stage ?? "failed") !== "failed";
  }

  /** Whether the stop shows as stamped. One with a cap can lose a race, so it counts only once it is confirmed. */
  counts({ drop: { drop, cap } }: Stop): boolean {
    const stage = this.stamps.get(drop)?.stage;
    return stage === "confirmed" || (stage === "accepted" && cap === null);
  }

  /** How many stops show as stamped. */
  get stampCount(): number {
    return this.stops.filter((stop) => this.counts(stop)).length;
  }

  /** Why the stop gives nobody a stamp now. */
  obstacle({ drop, paused }: Stop): Unavailable | "stop_paused" | null {
    return whyUnavailable(drop, this.#site.now()) ?? (paused ? "stop_paused" : null);
  }

  /** Whether the visitor can still get the stop's stamp. */
  isMissing(stop: Stop): boolean {
    return !this.has(stop.drop.drop) && this.obstacle(stop) === null;
  }

  get missing(): Stop[] {
    return this.#missing();
  }

  /** The missing stop whose circle is nearest to where the visitor is now. */
  get nearest(): NearbyDrop | undefined {
    if (!this.#survey.isCurrent || this.#locator.obstacle) return undefined;
    const nearby = this.#survey.result?.nearby.filter(({ drop }) => !this.has(drop)) ?? [];
    return nearby[0]?.inside ? nearby[0] : nearby.sort((a, b) => distanceToEdge(a) - distanceToEdge(b))[0];
  }

  get canFinish(): boolean {
    const confirmed = this.stops.filter(({ drop }) => this.stamps.get(drop.drop)?.stage === "confirmed");
    return confirmed.length >= Number(this.#site.rally?.finish);
  }

  /** Whether the browser stores the card. */
  get isSaved(): boolean {
    return isStored("card");
  }

  /** Whether the card, as it is now, has a copy outside this browser. */
  get isBackedUp(): boolean {
    return getItem("localStorage", "card-kept") === this.card.secret;
  }

  markBackedUp(): void {
    setItem("localStorage", "card-kept", this.card.secret);
  }

  /** Records that the card's QR code has been shown, so another phone may have it. */
  markShown(): void {
    setItem("localStorage", "card-shown", "yes");
  }

  /** A ticket is kept until its stamp is confirmed, so that a failed stamp can be made again. */
  ticket(drop: number): string | null {
    return getItem("localStorage", `ticket/${this.#site.rally?.registry}/${drop}`);
  }

  keepTicket(drop: number, ticket: string | null): void {
    setItem("localStorage", `ticket/${this.#site.rally?.registry}/${drop}`, ticket);
  }

  /** Stamps a stop from the device's position, or from a guide's. A failure is left in `problems`. */
  async stamp(drop: number, voucher?: Voucher): Promise<void> {
    this.busy.set(drop, true);
    this.problems.delete(drop);
    try {
      askToPersist();
      const position = voucher ? undefined : await this.#locator.position();
      await this.card.stamp({ drop, position, voucher, ticket: this.ticket(drop) ?? undefined });
    } catch (error) {
      const { code } = asFailure(error);
      if (DEAD_TICKET.test(code)) this.keepTicket(drop, null);
      const rally = this.#site.rally;
      this.problems.setForAction(drop, error, () => {
        if (this.has(drop)) return true;
        if (code === "outside") return !voucher && this.#isInside(drop);
        if (ABOUT_THE_POSITION.includes(code)) return this.#survey.isCurrent && !this.#locator.obstacle;
        return ABOUT_THE_STOP.includes(code) && this.#site.rally !== rally;
      });
    }
    this.busy.delete(drop);
  }

  /** `undefined` if the stop has no content, or is not stamped. */
  content(stop: Stop): ContentState | undefined {
    return this.counts(stop) ? this.#contents.get(contentKey(stop)) : undefined;
  }

  openContent(stop: Stop): void {
    void this.#contents.open(contentKey(stop), (limit) => this.#unlock(stop, limit));
  }

  /** Adds another card's stamps to this one. */
  async merge(secret: string): Promise<void> {
    await this.#openStoredCard();
    this.card = await this.card.merge(secret);
    setItem("localStorage", "card", this.card.secret);
    await this.#sync();
  }

  get finish(): Finish | null {
    return this.card.knownFinish();
  }

  /** Whether another device may have the card, and has anything left to do with it. */
  get #mayChangeElsewhere(): boolean {
    const isMerged = this.card.secret.includes(",");
    const hasCopy = ["card-kept", "card-shown"].some((name) => getItem("localStorage", name) !== null);
    return (isMerged || hasCopy) && !this.finish?.redeemed_at;
  }

  #isInside(drop: number): boolean {
    return this.#survey.isCurrent && Boolean(this.#survey.result?.nearby.some((it) => it.drop === drop && it.inside));
  }

  #unlock({ drop: { drop, content_digest } }: Stop, limit: number): Promise<Content> {
    return cachedContent(String(content_digest), () => this.card.unlock(drop, limit));
  }

  /** Changes to the stored card, if another tab has merged one into it. */
  async #openStoredCard(): Promise<void> {
    const stored = getItem("localStorage", "card");
    if (stored !== null && stored !== this.card.secret && stored !== this.#opened) {
      this.#opened = stored;
      this.#opening = this.#site.connect().then(async (relayer) => (this.card = await relayer.card(stored)));
    }
    // A merge waits for this, so that it does not write over the other tab's.
    await this.#opening;
  }

  #discardUsedTickets(): void {
    const { stamps } = this;
    for (const { drop, stage, code = "" } of stamps.values()) {
      // A ticket that is there some time after its stamp failed is a new one, and is kept.
      const hasJustFailed = (this.#previous.get(drop)?.stage ?? "failed") !== "failed" && DEAD_TICKET.test(code);
      if (this.ticket(drop) && (stage === "confirmed" || hasJustFailed)) this.keepTicket(drop, null);
    }
    this.#previous = stamps;
  }

  /** Sends the stamps that wait, and follows the others and the finish until nothing about them can change. */
  async #follow(): Promise<void> {
    await this.card.update();
    // With nothing to send, the card would not notice that the relayer answers again. It may have a new rally.
    if (!this.#site.online) await this.#site.readRally();
    const { finish } = this;
    if (finish && (finish.badge !== "confirmed" || finish.redeemed_at === null)) await this.card.finished();
  }

  /** Finds what other devices have done with the card. */
  async #sync(): Promise<void> {
    const hasEnough = (await this.card.stamps()).length >= Number(this.#site.rally?.finish);
    // The card may have finished as part of another, or before the rally asked for more stamps.
    if (hasEnough || this.#mayChangeElsewhere) await this.card.finished();
  }

  async #syncIfDue(): Promise<void> {
    if (Date.now() < this.#syncAt || !this.#site.online) return;
    this.#syncAt = Date.now() + (this.stops.length - SYNC_SPACING.stops) * SYNC_SPACING.ms;
    await this.#sync().catch((error) => {
      // A request that was lost does not count against the rate limit.
      if (asFailure(error).code === "offline") this.#syncAt = 0;
    });
  }
}

/** New content for a stop has a new key, so it is opened again. */
const contentKey = ({ drop }: Stop): string => `${drop.drop}/${drop.content_digest}`;
