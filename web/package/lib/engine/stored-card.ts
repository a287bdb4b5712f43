// The card that this browser keeps, which is the same in every tab, and what is known of its copies elsewhere.
import type { Card } from "../card.js";
import type { Relayer } from "../relayer.js";
import { Observable, onChange } from "./observable.js";
import { getItem, hasItemsUnder, isStored, setItem } from "./storage.js";

const has = (name: string): boolean => getItem("localStorage", name) !== null;

export class StoredCard extends Observable {
  card: Card;
  readonly #relayer: Relayer;
  /** The stored secret that was last opened. */
  #opened: string;
  #opening: Promise<unknown> = Promise.resolve();

  /** Opens this browser's card, or a new one. */
  static async open(relayer: Relayer): Promise<StoredCard> {
    const fresh = has("card") ? null : await relayer.card();
    // Another tab may have made one meanwhile, and it must not be replaced.
    const stored = getItem("localStorage", "card");
    return new StoredCard(relayer, stored === null && fresh ? fresh : await relayer.card(stored ?? undefined));
  }

  private constructor(relayer: Relayer, card: Card) {
    super();
    this.#relayer = relayer;
    this.card = card;
    this.#opened = card.secret;
    // Another tab may have stored a merged card since this one was read, and this tab then changes to that.
    if (!has("card")) setItem("localStorage", "card", card.secret);
    onChange(() => void this.#followOtherTabs().catch(() => {}));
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

  /** Records that the card's QR code or link has been shown. */
  markShown(): void {
    setItem("localStorage", "card-shown", "yes");
  }

  /** Whether another browser may have the card. */
  get mayHaveCopy(): boolean {
    return this.card.secret.includes(",") || has("card-kept") || has("card-shown");
  }

  /** Whether a card was brought in whose stamps have not been read yet. */
  get isUnread(): boolean {
    return has("card-unread");
  }

  markRead(card: Card): void {
    if (card === this.card) setItem("localStorage", "card-unread", null);
  }

  /** The card with which to stamp. From now on no tab's merge discards its secret. */
  async forStamping(): Promise<Card> {
    setItem("localStorage", "card-used", "yes");
    await this.#followOtherTabs();
    return this.card;
  }

  /** Adds another card's stamps to this one, or takes it in place of one that was never used. It asks nobody. */
  async merge(secret: string): Promise<void> {
    const other = await this.#relayer.card(secret);
    await this.#followOtherTabs();
    const [own, opened] = [this.card.secret, this.#opened];
    // The stamps of an earlier rally at this address count as a use too, since the card may hold that one's badge.
    const isUnused = !this.mayHaveCopy && !has("card-used") && !hasItemsUnder("stamps/");
    // Its own secret stays first, because the stamps that wait here are stored under that.
    const merged = isUnused ? other : await this.#relayer.card(`${own},${other.secret}`);
    // Another merge may have ended meanwhile, in any tab.
    if ((getItem("localStorage", "card") ?? opened) !== opened) return this.merge(secret);
    this.card = merged;
    this.#opened = merged.secret;
    setItem("localStorage", "card", merged.secret);
    setItem("localStorage", "card-unread", "yes");
    this.markShown();
  }

  /** Changes to the stored card, if another tab has merged one into it. */
  async #followOtherTabs(): Promise<void> {
    const stored = getItem("localStorage", "card");
    if (stored !== null && stored !== this.#opened) {
      this.#opened = stored;
      this.#opening = this.#relayer.card(stored).then((card) => (this.card = card));
    }
    // A merge waits for this, so that it does not write over the other tab's.
    const opening = this.#opening;
    await opening;
    if (opening !== this.#opening) await this.#followOtherTabs();
  }
}
