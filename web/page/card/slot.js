// One stop's place on the card.
import { make, setText } from "../dom.js";
import { asFailure, explain } from "../failure.js";
import { size, time } from "../format.js";
import { now } from "../state.js";
import { openContent } from "./stamping.js";

/** @import { Stop } from "../relayer.js" */
/** @import { Opened } from "../state.js" */
/** @import { Card } from "./keeping.js" */

/** A larger file is downloaded only on a tap. */
const MAX_AUTO_BYTES = 2_000_000;
const ACTIONS = { open: "Stamp", printed: "Scan your ticket", kiosk: "Scan the screen", guide: "Ask the guide" };

export class Slot {
  /** What it is busy with. @type {string | null} */
  work = null;
  /** Why its last attempt failed. @type {string | null} */
  problem = null;
  #status = make("p", { className: "status", role: "status" });
  #button = make("button", { className: "primary" });
  #content = make("div", { className: "content" });
  /** Whether its content has been asked for. */
  #asked = false;

  /**
   * @param {Card} card
   * @param {Stop} stop
   * @param {string} lang The language of the organiser's texts.
   * @param {(slot: Slot) => void} onTap
   */
  constructor(card, stop, lang, onTap) {
    this.card = card;
    this.stop = stop;
    this.#button.onclick = () => onTap(this);
    const picture = stop.picture ? [make("img", { loading: "lazy", alt: "", src: stop.picture })] : [];
    const name = make("h3", { lang }, stop.drop.name);
    const description = make("p", { className: "description", lang, dir: "auto" }, stop.description);
    const parts = [...picture, name, description, this.#status, this.#button, this.#content];
    this.element = make("li", { className: "stop", id: `stop-${stop.drop.drop}` }, ...parts);
  }

  draw() {
    const { drop, cap, content_digest } = this.stop.drop;
    const stamp = this.card.stamp(drop);
    // A stop with a cap can lose a race, so it counts only once it is confirmed.
    const racing = stamp?.stage === "accepted" && cap !== null;
    const stamped = this.card.holds(drop) && !racing;
    const blocked = this.#blocked();
    const problem = this.problem ?? (stamp?.stage === "failed" ? `This stamp did not count. ${stamp.reason}` : null);
    const waiting = racing ? "Checking that a stamp is left…" : this.work;
    const ready = stamp?.ticket ? "Your code is scanned." : "";
    setText(this.#status, stamped ? "✓ Stamped" : (waiting ?? problem ?? blocked ?? ready));
    this.element.dataset.tone = stamped ? "good" : !waiting && (problem ?? blocked) ? "bad" : "";
    const action = stamp?.ticket ? "Stamp" : ACTIONS[this.stop.presence];
    setText(this.#button, action);
    Object.assign(this.#button, { hidden: this.card.holds(drop) || blocked !== null, disabled: this.work !== null });
    if (stamped && content_digest && !this.#asked) void this.#open(content_digest, MAX_AUTO_BYTES);
  }

  /** @returns {string | null} */
  #blocked() {
    const { closed, closes_at, opens_at, cap, claims } = this.stop.drop;
    if (closed || (closes_at !== null && now() >= closes_at)) return "Closed.";
    if (opens_at !== null && now() < opens_at) return `Opens ${time(opens_at)}.`;
    if (cap !== null && claims >= cap) return "No stamps are left here.";
    return this.stop.paused ? "Paused by the organiser." : null;
  }

  /** @type {(digest: string, limit: number) => Promise<void>} */
  async #open(digest, limit) {
    this.#asked = true;
    this.#content.replaceChildren("Opening…");
    try {
      this.#content.replaceChildren(...shown(await openContent(this.card, this.stop.drop.drop, digest, limit)));
    } catch (error) {
      const failure = asFailure(error);
      const onclick = () => this.#open(digest, Infinity);
      const again = make("button", { className: "quiet", onclick }, "Open its file");
      this.#content.replaceChildren(...(failure.code === "over_limit" ? [] : [make("p", {}, explain(failure))]), again);
    }
  }
}

/** @type {(opened: Opened) => Element[]} */
function shown({ preview, url, file, size: bytes }) {
  const link = make("a", { href: url, download: file }, `Save ${file} (${size(bytes)})`);
  if (preview.kind === "text") return [make("pre", { dir: "auto" }, preview.text), link];
  return preview.kind === "image" ? [make("img", { src: preview.url, alt: file }), link] : [link];
}
