// Opens the content of the account's claims on plain drops.
import { unlessCancelled } from "../cancelling.js";
import type { Content } from "../types.js";
import type { Accounts } from "./accounts.js";
import { type ContentState, Contents } from "./contents.js";
import type { Holding, Holdings } from "./holdings.js";
import { onChange } from "./observable.js";
import { asFailure } from "./problems.js";
import type { Site } from "./site.js";

/** Once this much is downloaded, on what may be a metered connection, all further content waits for a tap. */
const MAX_AUTOMATIC_BYTES = 20_000_000;
const WALLET_REFUSALS = ["wallet", "declined", "unknown_chain"];

export class Unlocking {
  readonly #site: Site;
  readonly #accounts: Accounts;
  readonly #holdings: Holdings;
  readonly #contents: Contents;
  /** Requests run one at a time, because a wallet shows only one. */
  #queue: Promise<unknown> = Promise.resolve();
  #downloadedBytes = 0;
  #hasWalletRefused = false;

  constructor(site: Site, accounts: Accounts, holdings: Holdings) {
    this.#site = site;
    this.#accounts = accounts;
    this.#holdings = holdings;
    this.#contents = new Contents(site);
    onChange(() => {
      // A tab in the background would make the wallet ask a second time.
      if (document.hidden) return;
      for (const { drop, stage, sealed } of holdings.held.values()) {
        if (stage !== "confirmed" || !sealed || !holdings.recent.has(drop)) continue;
        this.#contents.openOnce(this.#key(drop), (limit, cancelled) => this.#unlockInTurn(drop, limit, cancelled));
      }
    });
  }

  /** `undefined` if the claim is not confirmed, or its drop is not known to have content. */
  content({ drop, stage, sealed }: Holding): ContentState | undefined {
    return this.#contents.get(this.#key(drop)) ?? (stage === "confirmed" && sealed ? "sealed" : undefined);
  }

  /** Opens a drop's content. If it is not known to have any, the drop is read first. */
  open(drop: number): void {
    void this.#contents.open(this.#key(drop), async (limit, cancelled) => {
      if (!this.#holdings.held.get(drop)?.sealed) await this.#holdings.check(drop);
      return this.#unlockInTurn(drop, limit, cancelled);
    });
  }

  cancel(drop: number): void {
    // The wallet that did not answer is not asked for the next drop's content without a tap.
    this.#hasWalletRefused ||= this.#accounts.current?.kind === "wallet";
    this.#contents.cancel(this.#key(drop));
  }

  #key(drop: number): string {
    return `${this.#accounts.current?.address.toLowerCase()}/${drop}`;
  }

  #unlockInTurn(drop: number, limit: number, cancelled: AbortSignal): Promise<Content | null> {
    const key = this.#key(drop);
    const turn = this.#queue.then(async () => {
      const account = this.#accounts.current;
      const mustWaitForTap = this.#downloadedBytes >= MAX_AUTOMATIC_BYTES || this.#hasWalletRefused;
      if (!account || cancelled.aborted || key !== this.#key(drop) || (limit < Infinity && mustWaitForTap)) return null;
      try {
        const unlocked = (await this.#site.connect()).unlock(drop, this.#accounts.signerOf(account), limit);
        const content = await unlessCancelled(unlocked, cancelled);
        this.#downloadedBytes += content.bytes.length;
        return content;
      } catch (error) {
        const { code } = asFailure(error);
        if (code === "over_limit") this.#downloadedBytes += limit;
        this.#hasWalletRefused ||= WALLET_REFUSALS.includes(code);
        throw error;
      }
    });
    this.#queue = turn.catch(() => {});
    return turn;
  }
}
