// What a card keeps in the browser: its secret, a record for each stamp, and its finish. No position is ever kept.
//
// Each scanned code may open a tab of its own, so each stamp is an item of its own, and is always read afresh.
import { randomHex } from "../format.js";
import { getItem, setItem } from "../storage.js";

/** @import { Finished, Rally } from "../relayer.js" */

/**
 * @typedef {object} Stamp
 * @property {"waiting" | "accepted" | "confirmed" | "failed"} stage It is `waiting` while it has only a ticket.
 * @property {string} [claim] The relayer's id.
 * @property {string} [ticket] Kept until the stamp is confirmed, so that a failed one can be made again.
 * @property {string} [reason] Why it failed.
 */
/** @typedef {{ request: string, status: Finished }} Finish */

export class Card {
  /** Whether the browser keeps it. */
  saved = true;

  /** @param {Rally} rally */
  constructor(rally) {
    this.domain = { chain_id: rally.chain_id, registry: rally.registry };
    this.folder = `card/${rally.chain_id}/${rally.badge.address.toLowerCase()}`;
    const stored = getItem("localStorage", "card");
    this.secret = stored ?? randomHex();
    if (stored === null) this.saved = setItem("localStorage", "card", this.secret);
  }

  /** @type {(drop: number) => Stamp | null} */
  stamp(drop) {
    return this.#read(String(drop));
  }

  /** @type {(drop: number) => boolean} */
  holds(drop) {
    return ["accepted", "confirmed"].includes(this.stamp(drop)?.stage ?? "");
  }

  /** @returns {Finish | null} */
  finish() {
    return this.#read("finish");
  }

  /** @type {(name: number | "finish", value: Stamp | Finish | null) => void} */
  keep(name, value) {
    setItem("localStorage", `${this.folder}/${name}`, value && JSON.stringify(value));
  }

  /** @type {(name: string) => any} */
  #read(name) {
    try {
      return JSON.parse(getItem("localStorage", `${this.folder}/${name}`) ?? "null");
    } catch {
      return null;
    }
  }
}
