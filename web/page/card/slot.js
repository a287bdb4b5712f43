// One stop: its place on the card, and its entry in the list.
import { isInApp } from "../browser.js";
import { make, setText } from "../dom.js";
import { GeoclaimError } from "../lib/index.js";
import { opened, waysOut } from "../opened.js";
import { keptContent } from "./offline.js";
import { wasDenied } from "./way.js";
import { explain, say, sayCode, time } from "./words.js";

/** @import { Stop } from "../lib/index.js" */
/** @import { Opened } from "../opened.js" */
/** @import { Holding } from "./holding.js" */

/** A larger file is downloaded only on a tap. */
const MAX_AUTO_BYTES = 2_000_000;

export class Slot {
  busy = false;
  /** Why its last attempt failed. @type {string | null} */
  problem = null;
  #status = make("p", { className: "status", role: "status", tabIndex: -1 });
  #button = make("button", { className: "primary" });
  #content = make("div", { className: "content" });
  /** Whether its content has been asked for. */
  #asked = false;

  /**
   * @param {Holding} holding
   * @param {Stop} stop
   * @param {(slot: Slot) => void} onTap
   */
  constructor(holding, stop, onTap) {
    this.holding = holding;
    this.stop = stop;
    const { drop, lat, lon, name } = stop.drop;
    const lang = holding.rally.language ?? "";
    const picture = () => (stop.picture ? [make("img", { loading: "lazy", alt: "", src: stop.picture })] : []);
    this.#button.onclick = () => this.busy || onTap(this);
    this.#button.setAttribute("aria-describedby", `name-${drop}`);
    const href = `https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}&zoom=17`;
    const map = make("a", { className: "aside", href, target: "_blank", rel: "noreferrer" }, say("map"));
    const heading = make("div", { className: "heading" }, make("h3", { lang, id: `name-${drop}` }, name), map);
    const description = make("p", { className: "description", lang, dir: "auto" }, stop.description);
    const parts = [...picture(), heading, description, this.#status, this.#button, this.#content];
    this.element = make("li", { className: "stop", id: `stop-${drop}` }, ...parts);
    const face = make("span", { className: "face" }, ...picture());
    this.mark = make("a", { href: `#stop-${drop}` }, face, make("bdi", { lang }, name));
  }

  /** A stop with a cap can lose a race, so it counts only once it is confirmed. */
  get counts() {
    const stage = this.holding.stamps.get(this.stop.drop.drop)?.stage;
    return stage === "confirmed" || (stage === "accepted" && this.stop.drop.cap === null);
  }

  /** Whether the visitor can still get its stamp. */
  get missing() {
    return !this.holding.has(this.stop.drop.drop) && this.#blocked() === null;
  }

  draw() {
    const { drop, name, content_digest } = this.stop.drop;
    const [tone, text] = this.#state();
    setText(this.#status, text);
    this.element.dataset.tone = this.mark.dataset.tone = tone;
    const label = tone === "good" ? "slot_stamped" : tone === "waiting" ? "slot_waiting" : "slot_missing";
    this.mark.setAttribute("aria-label", say(label, { stop: name }));

    const { presence } = this.stop;
    const action = presence === "open" || this.holding.ticket(drop) ? "stamp" : presence;
    setText(this.#button, say(action === "stamp" && this.problem && wasDenied() ? "try_again" : action));
    // A button that is disabled or hidden would drop the keyboard's focus.
    this.#button.setAttribute("aria-disabled", String(this.busy));
    if (!this.missing && document.activeElement === this.#button) this.#status.focus({ preventScroll: true });
    this.#button.hidden = !this.missing;
    if (tone === "good" && content_digest && !this.#asked) void this.#open(content_digest, MAX_AUTO_BYTES);
  }

  /** @returns {["good" | "waiting" | "bad" | "", string]} */
  #state() {
    const stamp = this.holding.stamps.get(this.stop.drop.drop);
    if (this.counts) return ["good", say("stamped", { time: stamp?.time ? time(stamp.time) : "" })];
    if (this.busy) return ["", say("stamping")];
    if (stamp?.stage === "waiting") return ["waiting", say("waiting", { time: time(Number(stamp.goodUntil)) })];
    if (stamp?.stage === "accepted") return ["waiting", say("racing")];
    const problem = this.problem ?? (stamp ? say("failed", { reason: sayCode(String(stamp.code)) }) : this.#blocked());
    return problem ? ["bad", problem] : ["", this.holding.ticket(this.stop.drop.drop) ? say("scanned") : ""];
  }

  /** @returns {string | null} */
  #blocked() {
    const [{ closed, closes_at, opens_at, cap, claims }, now] = [this.stop.drop, this.holding.relayer.now()];
    if (closed || (closes_at !== null && now >= closes_at)) return sayCode("drop_is_closed");
    if (opens_at !== null && now < opens_at) return say("opens", { time: time(opens_at) });
    if (cap !== null && claims >= cap) return sayCode("sold_out");
    return this.stop.paused ? sayCode("stop_paused") : null;
  }

  /** @type {(digest: string, limit: number) => Promise<void>} */
  async #open(digest, limit) {
    const { drop } = this.stop.drop;
    this.#asked = true;
    this.#content.replaceChildren(make("span", { className: "aside" }, say("opening")));
    try {
      const content = await keptContent(digest, () => this.holding.card.unlock(drop, limit));
      this.#content.replaceChildren(...shown(opened(drop, content)));
    } catch (error) {
      const onclick = () => this.#open(digest, Infinity);
      const tooLarge = error instanceof GeoclaimError && error.code === "over_limit";
      const again = make("button", { className: "quiet", onclick }, say("open_file"));
      this.#content.replaceChildren(...(tooLarge ? [] : [make("p", {}, explain(error))]), again);
    }
  }
}

/** @type {(content: Opened) => Element[]} */
function shown(content) {
  const { preview, url, file } = content;
  const parts = [make("a", { href: url, download: file }, say("save", { file }))];
  const others = waysOut(content, { copy: say("copy_text"), share: say("share") });
  if (isInApp()) others.push(make("span", { className: "aside" }, say("save_in_app")));
  if (preview.kind === "text") return [make("pre", { dir: "auto", tabIndex: 0 }, preview.text), ...parts, ...others];
  return [...(preview.kind === "image" ? [make("img", { src: preview.url, alt: file })] : []), ...parts, ...others];
}
