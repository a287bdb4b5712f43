// The present account's claims on plain drops. They are stored on the device, so that a visit need not send the
// address, and are followed until they are confirmed or fail.
import { nullOn } from "../errors.js";
import { followDelayMs } from "../relayer.js";
import type { ClaimStatus, Drop, RecordedClaim } from "../types.js";
import type { Accounts } from "./accounts.js";
import type { Nearby } from "./nearby.js";
import { Observable, ObservableMap, derived, onChange } from "./observable.js";
import { Poller } from "./poller.js";
import type { Site } from "./site.js";
import { getJson, setJson } from "./storage.js";

/** A claim on one drop. If the drop repeats, it is the latest visit. */
export interface Holding {
  drop: number;
  name: string;
  stage: "queued" | "sent" | "included" | "confirmed";
  /** The relayer's id, by which it is followed. A claim that was found by its address has none. */
  claim: string | null;
  block: number | null;
  /** Until it is in a block, the last second at which it can land. */
  deadline?: number | null;
  /** Whether the drop had content when it was last read, if it ever was. */
  sealed: boolean | null;
  /** Only if the drop repeats: the last visit that was read from the chain, which may be an earlier one, or `null`. */
  visit?: { count: number; block: number; nextAt: number } | null;
}

/** A claim that the relayer accepted, and that then failed. It is stored until it is dismissed or made again. */
export interface FailedClaim {
  drop: number;
  name: string;
  code: string;
  reason: string;
}

/** Says that an address may have claims that this device has no id for. */
interface Search {
  /** By the device's clock, in milliseconds. */
  since: number;
  /** The drops whose claim was sent with no reply. */
  drops: number[];
  /** Set if the key was imported, so any drop may have been claimed. It says whether the relayer has listed them. */
  imported?: "unanswered" | "answered";
}

/** How long a search lasts, and the bounds of the time between its requests, which grows with its age. */
const SEARCH_MS = { lasts: 3_600_000, least: 2000, most: 60_000 };
/** One look-up reads this many drops, to learn whether they have content. */
const MAX_DROP_READS = 50;

export class Holdings extends Observable {
  /** Whether the relayer has listed the present address's claims since the page loaded. */
  isLookedUp = false;
  /** The drops that were claimed, or whose claim was under way, since the page loaded. */
  readonly recent = new ObservableMap<number, true>();
  /** The drops that have been read since the page loaded, so that their `sealed` is up to date. */
  readonly checked = new ObservableMap<number, true>();
  /** Whether a tap is under way. It records its own claims, so a search waits for its end. */
  isClaiming = false;
  readonly #site: Site;
  readonly #accounts: Accounts;
  readonly #nearby: Nearby;
  readonly #follower: Poller;
  readonly #searcher: Poller;
  readonly #held = derived(() => this.#stored<Holding>(this.#owner, "claims"));
  readonly #current = derived(() =>
    new Map([...this.held].filter(([, holding]) => this.#site.now() < (visitOf(holding)?.nextAt ?? Infinity))));
  readonly #failed = derived(() => this.#stored<FailedClaim>(this.#owner, "failed-claims"));
  #previousOwner = "";
  #wasSearching = false;
  /** The list of drops from which the held ones were last updated. */
  #learnt: Drop[] | null = null;
  /** The ids that the follower has been started for, and its requests since the latest of them. */
  readonly #followed = new Set<string>();
  #round = 0;

  constructor(site: Site, accounts: Accounts, nearby: Nearby) {
    super();
    this.#site = site;
    this.#accounts = accounts;
    this.#nearby = nearby;
    this.#follower = new Poller(() => this.#follow(), () => followDelayMs(++this.#round));
    this.#searcher = new Poller(() => this.#continueSearch(), () => {
      const age = Date.now() - (this.#search?.since ?? Date.now());
      return Math.min(Math.max(SEARCH_MS.least, age / 4), SEARCH_MS.most);
    });
    onChange(() => this.#react());
  }

  /** By drop, oldest first. */
  get held(): ReadonlyMap<number, Holding> {
    return this.#held();
  }

  /** The claims that rule out another: all but the visits whose period has ended by the chain's clock. */
  get current(): ReadonlyMap<number, Holding> {
    return this.#current();
  }

  get failed(): ReadonlyMap<number, FailedClaim> {
    return this.#failed();
  }

  /** How many claims of `address` this device knows of. */
  countOf(address: string): number {
    return this.#stored(this.#ownerOf(address), "claims").size;
  }

  dismiss(drop: number): void {
    this.#edit<FailedClaim>(this.#owner, "failed-claims", (failed) => failed.delete(drop));
  }

  /** Records what the relayer says of a claim that it has accepted. */
  record({ id, claimant, drops }: Pick<ClaimStatus, "id" | "claimant" | "drops">): void {
    const owner = this.#ownerOf(claimant);
    const failed = this.#stored<FailedClaim>(owner, "failed-claims");
    this.#edit<Holding>(owner, "claims", (held) => {
      for (const { drop, status, block = null, deadline, code, reason } of drops) {
        const before = held.get(drop);
        const { name, sealed, visit } = this.#describe(drop, before);
        if (status !== "refused" && status !== "expired") {
          const isNextVisit = visit && before?.claim !== id && (block ?? Infinity) > visit.block;
          // Another tab may have had a later answer.
          const holding = { drop, name, sealed, stage: status, claim: id, block, deadline, visit };
          if (before?.stage !== "confirmed" || isNextVisit) held.set(drop, holding);
          if (owner === this.#owner) this.recent.set(drop, true);
          failed.delete(drop);
        } else if (before?.claim === id) {
          // Otherwise it was refused at once, which the tap reports; or the drop has since gone into a later claim.
          if (visit) held.set(drop, { drop, name, sealed, stage: "confirmed", claim: null, block: visit.block, visit });
          else held.delete(drop);
          failed.set(drop, { drop, name, code: code ?? status, reason: reason ?? "the claim failed; try again" });
        }
      }
    });
    setJson(`failed-claims/${owner}`, failed.size > 0 ? [...failed.values()] : null);
  }

  /** Has the address looked up, now and for a while, until it holds `drops`; or, with none, for any claim. */
  search(address: string, drops: number[] = []): void {
    const earlier = readSearch(address);
    const imported = drops.length === 0 ? "unanswered" : earlier?.imported;
    writeSearch(address, { since: Date.now(), drops: [...new Set([...(earlier?.drops ?? []), ...drops])], imported });
  }

  /** Ends the search for drops about which the relayer has answered. */
  endSearch(address: string, answered: number[]): void {
    const search = readSearch(address);
    if (search) writeSearch(address, { ...search, drops: search.drops.filter((drop) => !answered.includes(drop)) });
  }

  /** Brings the present address's claims in line with the chain's. This sends the address to the relayer. */
  async lookUp(): Promise<void> {
    const relayer = await this.#site.connect();
    const address = this.#accounts.current?.address;
    if (!address) return;
    const owner = this.#owner;
    // A claim that is recorded while the request is under way may be too new for its answer.
    const settled = [...this.held.values()].filter(({ stage, claim }) => stage === "confirmed" || claim === null);
    const rows = await relayer.claims(address, { include: "latest" });
    const visits = await this.#readVisits(rows);
    const listed = new Set(rows.map(({ drop }) => drop));
    this.#edit<Holding>(owner, "claims", (held) => {
      for (const { drop } of settled) if (!listed.has(drop)) held.delete(drop);
      for (const { drop, name, block, confirmed } of rows) {
        const before = held.get(drop);
        const visit = visits.get(drop);
        const isSettled = settled.some((it) => it.drop === drop && it.claim === before?.claim);
        // A visit is replaced by the latest one. So is a claim that turns out to be no visit, which ends the asking.
        const isReplaced = isSettled && (visit !== undefined || before?.visit !== undefined);
        if ((before?.claim || before?.stage === "confirmed") && !isReplaced) {
          if (visit && confirmed) held.set(drop, { ...before, visit });
          continue;
        }
        const { sealed } = this.#describe(drop, before);
        held.set(drop, { drop, name, sealed, stage: confirmed ? "confirmed" : "included", claim: null, block, visit });
      }
    });
    // A visit in an earlier period is not the one that failed, or whose reply was lost.
    const landed = [...listed].filter((drop) => this.#site.now() < (visits.get(drop)?.nextAt ?? Infinity));
    this.#edit<FailedClaim>(owner, "failed-claims", (failed) => landed.forEach((drop) => failed.delete(drop)));
    if (owner !== this.#owner) return;
    for (const drop of this.#search?.drops ?? []) if (landed.includes(drop)) this.recent.set(drop, true);
    this.endSearch(address, landed);
    this.isLookedUp = true;
    const unknown = [...this.held.values()].filter(({ sealed }) => sealed === null).slice(0, MAX_DROP_READS);
    // These reads add only to what is shown, so a claim that is waiting for this look-up does not wait for them.
    for (const { drop } of unknown) this.check(drop).catch(() => {});
  }

  /** Reads a held drop again, since content may have been sealed to it after the claim. */
  async check(drop: number): Promise<void> {
    this.#learn([await (await this.#site.connect()).drop(drop)]);
    this.checked.set(drop, true);
  }

  /** The visits among an address's latest claims, by drop. */
  async #readVisits(rows: RecordedClaim[]): Promise<Map<number, Holding["visit"]>> {
    const relayer = await this.#site.connect();
    const visits = new Map<number, Holding["visit"]>();
    for (const { drop, block, visit } of rows) {
      if (!visit) continue;
      const known = this.held.get(drop)?.visit;
      const isKnown = known?.block === block && known.count === visit.count;
      visits.set(drop, isKnown ? known : { count: visit.count, block, nextAt: await relayer.nextVisitAt(drop, visit) });
    }
    return visits;
  }

  /** Names the lists of the present account on the present registry. It is empty until both are known. */
  get #owner(): string {
    return this.#ownerOf(this.#accounts.current?.address);
  }

  #ownerOf(address?: string): string {
    const info = this.#site.relayer?.info;
    return info && address ? [info.chain_id, info.registry, address].join("/").toLowerCase() : "";
  }

  get #search(): Search | null {
    return readSearch(this.#accounts.current?.address ?? "");
  }

  /** A damaged list loses nothing: the chain has the claims, and the next tap reads them. */
  #stored<Entry extends { drop: number; name: string }>(owner: string, list: string): Map<number, Entry> {
    const stored = owner ? getJson<Entry[]>(`${list}/${owner}`) : null;
    const entries = Array.isArray(stored) ? stored : [];
    const valid = entries.filter((entry) => Number.isInteger(entry?.drop) && typeof entry.name === "string");
    return new Map(valid.map((entry) => [entry.drop, entry]));
  }

  /** Changes a list as it is stored now, which keeps what another tab has added. */
  #edit<Entry extends { drop: number; name: string }>(
    owner: string,
    list: string,
    change: (entries: Map<number, Entry>) => unknown,
  ): void {
    const entries = this.#stored<Entry>(owner, list);
    change(entries);
    setJson(`${list}/${owner}`, entries.size > 0 ? [...entries.values()] : null);
  }

  #describe(drop: number, before?: Holding): Pick<Holding, "name" | "sealed" | "visit"> {
    const listed = this.#nearby.find(drop);
    if (!listed) return { name: before?.name ?? "", sealed: before?.sealed ?? null, visit: before?.visit };
    const visit = listed.repeat && (before?.visit ?? null);
    return { name: listed.name, sealed: listed.content_digest !== null, visit };
  }

  /** Stores the present name of each held drop among `drops`, and whether it has content. */
  #learn(drops: Drop[]): void {
    this.#edit<Holding>(this.#owner, "claims", (held) => {
      for (const { drop, name, content_digest } of drops) {
        const holding = held.get(drop);
        if (holding) held.set(drop, { ...holding, name, sealed: content_digest !== null });
      }
    });
  }

  /** The ids of the claims that have not ended. */
  get #pending(): Set<string> {
    return new Set([...this.held.values()].flatMap(({ stage, claim }) => (stage !== "confirmed" && claim) || []));
  }

  get #isSearching(): boolean {
    const isUnread = (holding: Holding): boolean =>
      holding.stage === "confirmed" ? holding.visit !== undefined && !visitOf(holding) : holding.claim === null;
    if ([...this.held.values()].some(isUnread)) return true;
    const search = this.#search;
    return search !== null && (search.imported !== undefined || !this.isClaiming);
  }

  #react(): void {
    if (this.#owner !== this.#previousOwner) {
      this.#previousOwner = this.#owner;
      this.recent.clear();
      this.isLookedUp = false;
      this.#wasSearching = false;
      this.#learnt = null;
      this.#followed.clear();
    }
    // Only once for each list: two tabs with lists of different ages would otherwise overwrite each other without end.
    if (this.#owner && this.#nearby.drops !== this.#learnt) this.#learn((this.#learnt = this.#nearby.drops) ?? []);
    for (const { drop, stage, claim } of this.held.values()) {
      if (stage === "confirmed" || claim === null) continue;
      // A hidden tab sees the claims of the visible one, which opens their content. A wallet would be asked twice.
      if (!document.hidden) this.recent.set(drop, true);
      if (this.#followed.has(claim)) continue;
      this.#followed.add(claim);
      this.#follower.start(followDelayMs((this.#round = 0)));
    }
    const isSearching = this.#isSearching;
    if (!isSearching) this.#searcher.stop();
    else if (!this.#wasSearching) this.#searcher.start();
    this.#wasSearching = isSearching;
  }

  async #follow(): Promise<void> {
    const claimant = this.#accounts.current?.address ?? "";
    const held = [...this.held.values()];
    if (this.#pending.size === 0) {
      this.#follower.stop();
      this.#followed.clear();
    }
    for (const id of this.#pending) {
      const status = await (await this.#site.connect()).status(id).catch(nullOn("unknown_claim"));
      // A relayer that has lost its database no longer knows the claim.
      const reason = "the relayer no longer knows this claim; claim again";
      const lost = held.filter(({ claim, stage }) => claim === id && stage !== "confirmed");
      this.record(status ?? { id, claimant, drops: lost.map(({ drop }) => ({ drop, status: "expired", reason })) });
    }
  }

  async #continueSearch(): Promise<void> {
    const address = this.#accounts.current?.address ?? "";
    await this.lookUp();
    const search = readSearch(address);
    if (!search || hasExpired(search)) writeSearch(address, null);
    else if (search.imported) writeSearch(address, { ...search, imported: "answered" });
  }
}

/** The visit that a holding is, once that is confirmed and has been read from the chain. */
export const visitOf = ({ stage, block, visit }: Holding): Holding["visit"] =>
  (stage === "confirmed" && visit?.block === block ? visit : undefined);

/** It names no registry, because a key can be imported before the relayer has answered. */
const searchKey = (address: string): string => `search/${address.toLowerCase()}`;

const hasExpired = ({ since }: Search): boolean => Date.now() > since + SEARCH_MS.lasts;

/** An expired search is kept for one more look-up, unless it was only for an import that has had its answer. */
function readSearch(address: string): Search | null {
  const search = getJson<Search>(searchKey(address));
  if (!search || !Array.isArray(search.drops)) return null;
  return hasExpired(search) && search.imported === "answered" && search.drops.length === 0 ? null : search;
}

function writeSearch(address: string, search: Search | null): void {
  setJson(searchKey(address), search?.imported || search?.drops.length ? search : null);
}
