// The relayer, its rally and the visitor's card, which the page's other modules share.
import { connect } from "../lib/index.js";
import { getItem, setItem } from "../storage.js";

/** @import { Card, Rally, Relayer, Stamp } from "../lib/index.js" */

export class Holding {
  /** Whether the browser keeps the card. */
  saved = true;
  /** As of the last drawing. @type {Map<number, Stamp>} */
  stamps = new Map();

  /**
   * @param {Relayer} relayer
   * @param {Rally} rally
   * @param {Card} card
   */
  constructor(relayer, rally, card) {
    this.relayer = relayer;
    this.rally = rally;
    this.card = card;
    this.#save();
  }

  /**
   * Gives `null` if the relayer serves no rally.
   * @type {(onConnection: (up: boolean) => void) => Promise<Holding | null>}
   */
  static async open(onConnection) {
    /** @type {import("../lib/index.js").Store} */
    const storage = {
      getItem: (key) => localStorage.getItem(key),
      setItem: (key, text) => localStorage.setItem(key, text),
    };
    const relayer = await connect(".", { storage, onConnection });
    // The key is fetched at once. A fetch on entering a circle would tell the relayer so.
    const [rally] = await Promise.all([relayer.rally(), relayer.prepare()]);
    if (!rally) return null;
    const fresh = getItem("localStorage", "card") === null ? await relayer.card() : null;
    // Another tab may have made one meanwhile, and it must not be replaced.
    const stored = getItem("localStorage", "card");
    return new Holding(relayer, rally, stored === null && fresh ? fresh : await relayer.card(stored ?? undefined));
  }

  /** Takes on what another tab has merged. */
  async reload() {
    const stored = getItem("localStorage", "card");
    if (stored !== null && stored !== this.card.secret) this.card = await this.relayer.card(stored);
  }

  /** @param {string} secret */
  async merge(secret) {
    await this.reload();
    this.card = await this.card.merge(secret);
    this.#save();
    await this.sync();
  }

  /** Finds what other devices have done with the card. */
  async sync() {
    if ((await this.card.stamps()).length >= this.rally.finish) await this.card.finished();
  }

  /** Whether it has a stamp there that has not failed. @type {(drop: number) => boolean} */
  has(drop) {
    return (this.stamps.get(drop)?.stage ?? "failed") !== "failed";
  }

  /**
   * A ticket is kept until its stamp is confirmed, so that a failed one can be made again.
   * @type {(drop: number) => string | null}
   */
  ticket(drop) {
    return getItem("localStorage", `ticket/${this.rally.registry}/${drop}`);
  }

  /** @type {(drop: number, ticket: string | null) => void} */
  keepTicket(drop, ticket) {
    setItem("localStorage", `ticket/${this.rally.registry}/${drop}`, ticket);
  }

  #save() {
    this.saved = setItem("localStorage", "card", this.card.secret);
  }
}
