// A visitor's card at the site's rally, followed as its stamps land and as the rally changes.
import { unlessCancelled } from "../cancelling.js";
import type { Card, Stamp } from "../card.js";
import type { Voucher } from "../codes.js";
import { pause } from "../http.js";
import type { Content, Finish, NearbyDrop, Stop } from "../types.js";
import { Areas } from "./areas.js";
import { type Unavailable, whyUnavailable } from "./availability.js";
import { type ContentState, Contents, cachedContent } from "./contents.js";
import { Holdup } from "./holdup.js";
import type { Locator } from "./locator.js";
import { ObservableMap, derived, onChange } from "./observable.js";
import { Poller } from "./poller.js";
import { Problems, asFailure } from "./problems.js";
import type { Site } from "./site.js";
import { askToPersist, getItem, observedStore, setItem } from "./storage.js";
import { StoredCard } from "./stored-card.js";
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

export class Stamping {
  readonly stored: StoredCard;
  /** The stops' areas. All are loaded, since leaving out the stamped ones would tell the relayer which they are. */
  readonly areas: Areas;
  /** The stops that are being stamped. Until a stamp's proof begins, its wait can be cancelled. */
  readonly busy = new ObservableMap<number, { step: "locating" | "downloading" | "stamping"; cancel?: () => void }>();
  /** Why stamps or a badge that the visitor waits for do not land. */
  readonly holdup: Holdup;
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
  #syncAt = 0;
  /** Whether the relayer may know of stamps that this device does not. */
  #isSyncOwed = true;

  /** Opens this browser's card, or a new one. It keeps trying, and tells `onError` of each failure. */
  static async open(site: Site, locator: Locator, onError: (error: unknown) => void): Promise<Stamping> {
    for (; ; await pause(FOLLOW_MS)) {
      try {
        const relayer = await site.connect(observedStore);
        // The key is fetched at once. A fetch on entering a circle would tell the relayer so.
        await Promise.all([site.readRally(), relayer.prepare()]);
        return new Stamping(site, locator, await StoredCard.open(relayer));
      } catch (error) {
        onError(error);
      }
    }
  }

  private constructor(site: Site, locator: Locator, stored: StoredCard) {
    this.#site = site;
    this.#locator = locator;
    this.stored = stored;
    this.problems = new Problems(site);
    this.#contents = new Contents(site);
    this.areas = new Areas(site, () => site.rally?.stops.map(({ drop }) => drop) ?? [], { forProving: true });
    this.#survey = new Survey(site, locator, this.areas, () => this.missing.map(({ drop }) => drop));
    this.holdup = new Holdup(() => this.#waitsForChain);
    onChange(() => {
      this.#noteEndedStamps();
      for (const stop of this.stops.filter((it) => it.drop.content_digest && this.counts(it))) {
        this.#contents.keepOpening(contentKey(stop), (limit) => this.#unlock(stop, limit));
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

  get card(): Card {
    return this.stored.card;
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

  /** Missing stops, by how near their circles or areas are to where the visitor is now. */
  get nearest(): NearbyDrop[] {
    if (!this.#survey.isCurrent || this.#locator.obstacle) return [];
    const nearby = this.#survey.result?.nearby.filter(({ drop }) => !this.has(drop)) ?? [];
    const walk = (drop: NearbyDrop): number => (drop.inside ? 0 : distanceToEdge(drop));
    return nearby.sort((a, b) => walk(a) - walk(b));
  }

  /** The stamps that only this browser has. */
  get unsent(): Stamp[] {
    return [...this.stamps.values()].filter(({ stage }) => stage === "waiting");
  }

  get canFinish(): boolean {
    const confirmed = this.stops.filter(({ drop }) => this.stamps.get(drop.drop)?.stage === "confirmed");
    return confirmed.length >= Number(this.#site.rally?.finish);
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
    const wait = new AbortController();
    const cancel = (): void => wait.abort();
    const stop = this.#site.stop(drop)?.drop;
    this.busy.set(drop, { step: voucher || stop?.area ? "downloading" : "locating", cancel });
    this.problems.delete(drop);
    try {
      askToPersist();
      if (stop?.area) await this.areas.prepare(stop, wait.signal);
      else if (voucher) await unlessCancelled((await this.#site.connect()).prepare("attested"), wait.signal);
      if (!voucher) this.busy.set(drop, { step: "locating", cancel });
      const position = voucher ? undefined : await unlessCancelled(this.#locator.position(), wait.signal);
      this.busy.set(drop, { step: "stamping" });
      const card = await this.stored.forStamping();
      await card.stamp({ drop, position, voucher, ticket: this.ticket(drop) ?? undefined });
    } catch (error) {
      if (wait.signal.aborted) return;
      const { code } = asFailure(error);
      if (DEAD_TICKET.test(code)) this.keepTicket(drop, null);
      const rally = this.#site.rally;
      this.problems.setForAction(drop, error, () => {
        if (this.has(drop)) return true;
        if (code === "outside") return !voucher && this.#isInside(drop);
        if (ABOUT_THE_POSITION.includes(code)) return this.#survey.isCurrent && !this.#locator.obstacle;
        return ABOUT_THE_STOP.includes(code) && this.#site.rally !== rally;
      });
    } finally {
      this.busy.delete(drop);
    }
  }

  /** `undefined` if the stop has no content, or is not stamped. */
  content(stop: Stop): ContentState | undefined {
    return this.counts(stop) ? this.#contents.get(contentKey(stop)) : undefined;
  }

  openContent(stop: Stop): void {
    void this.#contents.open(contentKey(stop), (limit) => this.#unlock(stop, limit));
  }

  cancelOpening(stop: Stop): void {
    this.#contents.cancel(contentKey(stop));
  }

  /** Brings another card in. Its stamps show once the relayer answers. */
  async merge(secret: string): Promise<void> {
    await this.stored.merge(secret);
    this.#syncAt = 0;
    void this.#syncIfDue();
  }

  /** Finishes. If the reply is lost, the card asks by itself whether that worked. */
  async finishCard(holder?: string): Promise<void> {
    await this.card.finish(holder).catch((error) => {
      this.#isSyncOwed ||= asFailure(error).temporary;
      throw error;
    });
  }

  get finish(): Finish | null {
    return this.card.knownFinish();
  }

  /** Whether another device may have the card, and has anything left to do with it. */
  get #mayChangeElsewhere(): boolean {
    return this.stored.mayHaveCopy && !this.finish?.redeemed_at;
  }

  get #waitsForChain(): boolean {
    if (this.finish) return this.finish.badge !== "confirmed";
    const isRacing = (stop: Stop): boolean =>
      this.stamps.get(stop.drop.drop)?.stage === "accepted" && !this.counts(stop);
    return this.stops.some(isRacing) || (this.stampCount >= Number(this.#site.rally?.finish) && !this.canFinish);
  }

  #isInside(drop: number): boolean {
    return this.#survey.isCurrent && Boolean(this.#survey.result?.nearby.some((it) => it.drop === drop && it.inside));
  }

  #unlock({ drop: { drop, content_digest } }: Stop, limit: number): Promise<Content> {
    return cachedContent(String(content_digest), () => this.card.unlock(drop, limit));
  }

  #noteEndedStamps(): void {
    const { stamps } = this;
    for (const { drop, stage, code = "" } of stamps.values()) {
      const hasJustFailed = stage === "failed" && (this.#previous.get(drop)?.stage ?? "failed") !== "failed";
      // A stamp that seems to have waited too long may have been accepted, with its reply lost.
      this.#isSyncOwed ||= hasJustFailed && code === "signature_expired";
      // A ticket that is there some time after its stamp failed is a new one, and is kept.
      const isSpent = stage === "confirmed" || (hasJustFailed && DEAD_TICKET.test(code));
      if (isSpent && this.ticket(drop)) this.keepTicket(drop, null);
    }
    this.#previous = stamps;
  }

  /** Sends the stamps that wait, and follows the others and the finish until nothing about them can change. */
  async #follow(): Promise<void> {
    await this.card.update();
    // With nothing to send, the card would not notice that the relayer answers again. It may have a new rally.
    if (!this.#site.online) await this.#site.readRally();
    if (this.#isSyncOwed || this.stored.isUnread) await this.#syncIfDue();
    const { finish } = this;
    if (finish && (finish.badge !== "confirmed" || finish.redeemed_at === null)) await this.card.finished();
  }

  /** Finds what other devices have done with the card. */
  async #sync(): Promise<void> {
    const { card } = this;
    const hasEnough = (await card.stamps()).length >= Number(this.#site.rally?.finish);
    // The card may have finished as part of another, or before the rally asked for more stamps.
    if (hasEnough || this.#mayChangeElsewhere) await card.finished();
    this.stored.markRead(card);
  }

  async #syncIfDue(): Promise<void> {
    if (Date.now() < this.#syncAt || !this.#site.online) return;
    this.#syncAt = Date.now() + (this.stops.length - SYNC_SPACING.stops) * SYNC_SPACING.ms;
    this.#isSyncOwed = false;
    await this.#sync().catch((error) => {
      this.#isSyncOwed = asFailure(error).temporary;
      // A request that was lost does not count against the rate limit.
      if (asFailure(error).code === "offline") this.#syncAt = 0;
    });
  }
}

/** New content for a stop has a new key, so it is opened again. */
const contentKey = ({ drop }: Stop): string => `${drop.drop}/${drop.content_digest}`;
