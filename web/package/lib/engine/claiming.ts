// Which plain drops can be claimed from here and now, and the one tap that claims them all. The prover and the
// registry check again.
import { unlessCancelled } from "../cancelling.js";
import { type GeoclaimError, failure } from "../errors.js";
import type { ClaimStatus, DownloadProgress, Drop, NearbyDrop, Position } from "../types.js";
import type { Account, Accounts } from "./accounts.js";
import { type Unavailable, whyUnavailable } from "./availability.js";
import type { Holdings } from "./holdings.js";
import type { Locator } from "./locator.js";
import type { Nearby } from "./nearby.js";
import { Observable, derived, onChange } from "./observable.js";
import { Problems, asFailure, isOverIn } from "./problems.js";
import type { Site } from "./site.js";
import type { HeldTicket } from "./ticket.js";

/** Why a drop cannot be claimed, wherever the claimant stands. With `refused`, the drop's `problem` says more. */
export type Obstacle =
  | Unavailable | "attestation_required" | "pass_required" | "refused"
  | "ticket_required" | "ticket_not_for_drop" | "ticket_not_valid_yet" | "ticket_expired";

/** What a tap is doing. Its claim has `size` drops, and with it `done` of the tap's `total` will have been sent. */
export type Progress = { kind: Account["kind"] }
  & ({ step: "starting" } | DownloadProgress
    | { step: "proving" | "signing" | "sending"; size: number; done: number; total: number });

export interface Parts {
  site: Site;
  locator: Locator;
  nearby: Nearby;
  accounts: Accounts;
  holdings: Holdings;
  ticket: HeldTicket;
}

/** One claim of a tap. */
interface Attempt {
  account: Account;
  position: Position;
  cancelled: AbortSignal;
  counts: { size: number; done: number; total: number };
}

/** Upper bounds on a claim's JSON: for each drop, and for the rest with a ticket and a contract's signature. */
const BYTES = { drop: 900, rest: 10_000 };
/** Refusals that may end once the drops and the clock are read again. */
const STALE = ["policy_changed", "epoch_expired", "epoch_in_future", "signature_expired"];
const MAX_STALE_ROUNDS = 2;
/** Refusals that another tap would only repeat. */
const FINAL = ["sold_out", "not_sponsored", "ticket_already_spent", "ticket_not_from_issuer"];
const TICKET_TAKEN = ["ticket_in_use", "ticket_already_spent"];

export class Claiming extends Observable {
  /** `null` unless a tap is under way. */
  progress: Progress | null = null;
  readonly #parts: Parts;
  #tap = new AbortController();
  /** Why the relayer or the prover refused a drop; and, under `tap`, why the last tap did not claim everything. */
  readonly #problems: Problems<number | "tap">;
  readonly #claimable = derived(() => {
    const { nearby, holdings, locator } = this.#parts;
    if (locator.isApproximate) return [];
    return nearby.measured.filter((drop) => drop.inside && !holdings.current.has(drop.drop) && !this.obstacle(drop));
  });

  constructor(parts: Parts) {
    super();
    this.#parts = parts;
    this.#problems = new Problems(parts.site);
    let address = parts.accounts.current?.address;
    let held = parts.holdings.current;
    onChange(() => {
      parts.holdings.isClaiming = this.progress !== null;
      // A refusal was for the account that asked.
      if (address !== parts.accounts.current?.address) this.#problems.clear();
      // A claim that fails after the relayer accepted it counts as a refusal too.
      for (const { drop, code, reason } of parts.holdings.failed.values()) {
        if (held.has(drop) && !parts.holdings.current.has(drop)) this.#refuse(drop, failure(code, reason));
        // The drop's cap has been raised, so it is on offer again.
        else if (code === "sold_out" && this.#isClaimable(drop)) parts.holdings.dismiss(drop);
      }
      address = parts.accounts.current?.address;
      held = parts.holdings.current;
    });
  }

  get claimable(): NearbyDrop[] {
    return this.#claimable();
  }

  /** Why the last attempt at a drop was refused, while that still applies. */
  problem(drop: number): GeoclaimError | undefined {
    return this.#problems.get(drop);
  }

  /** Why the last tap did not claim everything. Its code is `some_refused` if the drops have their own reasons. */
  get tapProblem(): GeoclaimError | undefined {
    return this.#problems.get("tap");
  }

  obstacle(drop: Drop): Obstacle | null {
    const now = this.#parts.site.now();
    const unavailable = whyUnavailable(drop, now);
    // A cap counts claimants, so it does not stop someone who comes back.
    const hasPlace = unavailable === "sold_out" && this.#parts.holdings.held.get(drop.drop)?.visit;
    if (unavailable && !hasPlace) return unavailable;
    if (now < (drop.opens_at ?? 0)) return "not_open_yet";
    if (drop.presence === "attested") return "attestation_required";
    if (FINAL.includes(this.problem(drop.drop)?.code ?? "")) return "refused";
    if (drop.presence !== "ticket") return null;
    if (drop.repeat) return "pass_required";
    const terms = this.#parts.ticket.current?.terms;
    if (!terms) return "ticket_required";
    if (!terms.drops.includes(drop.drop)) return "ticket_not_for_drop";
    if (now < terms.valid_from) return "ticket_not_valid_yet";
    return now > terms.valid_until ? "ticket_expired" : null;
  }

  /** Whether the ticket has been used on this drop, by anyone. */
  isTicketSpent(drop: number): boolean {
    return this.#parts.holdings.current.has(drop) || TICKET_TAKEN.includes(this.problem(drop)?.code ?? "");
  }

  /** Whether only a new ticket stands between the claimant and this drop. */
  needsTicket(drop: NearbyDrop): boolean {
    if (!drop.inside || this.#parts.holdings.current.has(drop.drop) || drop.presence !== "ticket") return false;
    if (drop.repeat) return false;
    return this.isTicketSpent(drop.drop) || Boolean(this.obstacle(drop)?.startsWith("ticket_"));
  }

  /** Claims every drop that is claimable now. Failures are left in `tapProblem` and each drop's `problem`. */
  async claim(kind: Account["kind"]): Promise<void> {
    const { site, nearby, accounts, holdings } = this.#parts;
    // Claims are public, so only what was offered at the tap is claimed, even if more drops appear meanwhile.
    const offered = this.claimable;
    const position = nearby.survey.result?.fix.at;
    if (this.progress || !position || !nearby.survey.isCurrent) return;
    this.#problems.delete("tap");
    this.progress = { kind, step: "starting" };
    const { signal: cancelled } = (this.#tap = new AbortController());
    try {
      const account = await unlessCancelled(accounts.use(kind, cancelled), cancelled);
      await unlessCancelled(nearby.poller.refresh().then(() => holdings.lookUp()), cancelled);

      const drops = offered.filter(({ drop }) => this.#isClaimable(drop));
      const { limits } = (await site.connect()).info;
      const size = Math.max(1, Math.min(limits.max_drops, Math.floor((limits.max_body - BYTES.rest) / BYTES.drop)));
      for (let start = 0; start < drops.length; start += size) {
        const some = drops.slice(start, start + size);
        const counts = { size: some.length, done: start + some.length, total: drops.length };
        await unlessCancelled(this.#claimAllThatCanBe(some, { account, position, cancelled, counts }), cancelled);
      }
      // A drop that turns out to be claimed already, as after a lost reply, is shown as if this tap had claimed it.
      for (const { drop } of offered) if (holdings.current.has(drop)) holdings.recent.set(drop, true);
      const isSettled = ({ drop }: Drop): boolean =>
        holdings.current.has(drop) || (this.#isClaimable(drop) && !this.problem(drop));
      const missed = offered.filter(({ drop }) => !holdings.current.has(drop));
      if (missed.length > 0) {
        const error = failure("some_refused", "not every drop was claimed");
        this.#problems.setForAction("tap", error, () => missed.every(isSettled));
      }
    } catch (error) {
      const isOld = isOverIn();
      const isOver = (): boolean => isOld() || offered.every(({ drop }) => holdings.current.has(drop));
      if (!cancelled.aborted) this.#problems.set("tap", error, isOver);
    } finally {
      this.progress = null;
    }
  }

  /** Ends the tap, whatever the wallet answers later. Only a claim that is already being sent goes on. */
  cancel(): void {
    this.#tap.abort();
  }

  #isClaimable(drop: number): boolean {
    return this.claimable.some((it) => it.drop === drop);
  }

  /** A drop that is refused does not hold up the rest. */
  async #claimAllThatCanBe(drops: Drop[], attempt: Attempt): Promise<void> {
    let rest = drops;
    let staleRounds = 0;
    while (rest.length > 0) {
      try {
        return this.#record(await this.#submit(rest, attempt));
      } catch (thrown) {
        const error = asFailure(thrown);
        if (STALE.includes(error.code) && staleRounds++ < MAX_STALE_ROUNDS) {
          await this.#parts.nearby.poller.refresh();
          continue;
        }
        const settled = await this.#recordRefusal(error, rest);
        const left = rest.filter(({ drop }) => !settled.includes(drop));
        if (left.length === rest.length) throw error;
        rest = left;
      }
    }
  }

  async #submit(drops: Drop[], { account, position, cancelled, counts }: Attempt): Promise<ClaimStatus> {
    const { site, accounts, holdings, ticket } = this.#parts;
    const numbers = drops.map(({ drop }) => drop);
    let isSent = false;
    let isAnswered = false;
    try {
      const status = await (await site.connect()).claim({
        drops,
        position,
        signer: accounts.signerOf(account),
        ticket: ticket.current?.text,
        signal: cancelled,
        onProgress: (download) => (this.progress = { kind: account.kind, ...download }),
        onStep: (step) => {
          this.progress = { kind: account.kind, step, ...counts };
          isSent = step === "sending";
          // The claim may land although its reply is lost, or the page is closed before the reply comes.
          if (isSent) holdings.search(account.address, numbers);
        },
      });
      isAnswered = true;
      for (const drop of numbers) this.#problems.delete(drop);
      return status;
    } catch (error) {
      isAnswered = isSent && !asFailure(error).temporary;
      throw error;
    } finally {
      if (isAnswered) holdings.endSearch(account.address, numbers);
    }
  }

  /** Records a claim that the relayer has accepted, though perhaps not for every drop. */
  #record(claim: ClaimStatus): void {
    this.#parts.holdings.record(claim);
    for (const { drop, status, code, reason } of claim.drops) {
      const hasFailed = status === "refused" || status === "expired";
      if (hasFailed) this.#refuse(drop, failure(code ?? status, reason ?? "the claim failed; try again"));
    }
  }

  /** Records a refusal against the drops that it is about, and returns them. */
  async #recordRefusal(error: GeoclaimError, drops: Drop[]): Promise<number[]> {
    const { site, holdings } = this.#parts;
    if (error.code === "already_queued" && error.claim !== null) {
      const earlier = await (await site.connect()).status(error.claim);
      this.#record(earlier);
      return earlier.drops.map(({ drop }) => drop);
    }
    const isRefused = ({ drop, presence }: Drop): boolean =>
      TICKET_TAKEN.includes(error.code) ? presence === "ticket" : drop === error.drop;
    const refused = drops.filter(isRefused).map(({ drop }) => drop);
    for (const drop of refused) this.#refuse(drop, error);
    // The claim that took the drop, or its last place, may be this account's own.
    if (["already_claimed", "sold_out"].includes(error.code)) await holdings.lookUp();
    return refused;
  }

  /** Keeps a refusal until what it depends on has changed. */
  #refuse(drop: number, error: GeoclaimError): void {
    const cause = this.#causeOf(error.code, drop);
    const before = cause();
    this.#problems.set(drop, error, () => cause() !== before);
  }

  /** A function that reads what a refusal depends on. */
  #causeOf(code: string, drop: number): () => unknown {
    const { nearby, locator, ticket } = this.#parts;
    if (code.startsWith("ticket_")) return () => ticket.current;
    if (code === "outside") return () => locator.fix;
    if (code === "sold_out") return () => nearby.find(drop)?.cap;
    if (["not_open_yet", "past_closing_time", "not_sponsored"].includes(code)) return () => nearby.drops;
    return isOverIn();
  }
}
