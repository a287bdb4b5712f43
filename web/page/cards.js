// The lists: drops nearby, and the account's claims with their content.
import { isInApp } from "./browser.js";
import { open } from "./content.js";
import { byId, make, setChildren, setText } from "./dom.js";
import { eligibility } from "./eligibility.js";
import { Failure, explain } from "./failure.js";
import { direction, length, size, title } from "./format.js";
import { waysOut } from "./opened.js";
import { changed, state } from "./state.js";

/** @import { NearbyDrop } from "./lib/index.js" */
/** @import { Tone } from "./eligibility.js" */
/** @import { Opened } from "./opened.js" */
/** @import { Holding } from "./state.js" */
/** @typedef {Record<"name" | "icon" | "side" | "text" | "facts", string> & { tone: Tone, turn: number }} CardView */

const SVG = "http://www.w3.org/2000/svg";
const STEP = 20;
const STAGES = {
  queued: "Waiting to be sent…",
  sent: "Sent, waiting for a block…",
  included: "In a block, confirming…",
  confirmed: "Confirmed.",
};

/** How many drops out of range are listed. */
let listed = STEP;

export function listMore() {
  listed += STEP;
  changed();
}

/** One drop's row. It lasts as long as the drop is listed, so that focus and scrolling inside it do too. */
class Card {
  #icon = document.createElementNS(SVG, "svg");
  #shape = document.createElementNS(SVG, "use");
  #name = make("h3", { dir: "auto" });
  #side = make("p", { className: "side" });
  #state = make("p", { className: "state" });
  #facts = make("p", { className: "facts" });
  #content = make("div", { className: "content", hidden: true, tabIndex: -1 });
  /** What `#content` was last drawn from. @type {unknown} */
  #drawn = null;

  /** @param {number} drop */
  constructor(drop) {
    this.#icon.setAttribute("class", "icon");
    this.#icon.append(this.#shape);
    const badge = make("span", { className: "badge", ariaHidden: "true" }, this.#icon);
    const parts = [badge, this.#name, this.#side, this.#state, this.#facts, this.#content];
    this.element = make("li", { className: "card", id: `drop-${drop}` }, ...parts);
  }

  /** @param {CardView} look */
  #paint({ name, tone, icon, turn, side, text, facts }) {
    this.element.dataset.tone = tone;
    this.#shape.setAttribute("href", `#i-${icon}`);
    this.#icon.style.transform = `rotate(${Math.round(turn)}deg)`;
    setText(this.#name, name);
    setText(this.#side, side);
    setText(this.#state, text);
    setText(this.#facts, facts);
  }

  /** @param {NearbyDrop} drop */
  showDrop(drop) {
    const { tone, text } = eligibility(drop);
    const left = drop.cap === null ? 0 : drop.cap - drop.claims;
    const facts = [
      drop.presence === "ticket" && tone !== "blocked" ? "Uses your ticket" : "",
      left > 0 ? `${left}\u00a0left` : "",
      drop.content_digest === null ? "" : "Has content",
    ];
    this.#paint({
      name: title(drop),
      tone,
      icon: !drop.inside ? "arrow" : tone === "blocked" ? "lock" : "here",
      turn: drop.inside ? 0 : drop.bearing,
      side: `${length(drop.distance)} ${direction(drop.bearing)}`,
      text,
      facts: facts.filter(Boolean).join(" · "),
    });
    this.#showContent(null, () => []);
    return this.element;
  }

  /** @param {Holding} holding */
  showHolding(holding) {
    const done = holding.stage === "confirmed";
    const [tone, icon] = /** @type {[Tone, string]} */ (done ? ["done", "done"] : ["busy", "wait"]);
    const side = holding.block === null ? "" : `Block ${holding.block}`;
    this.#paint({ name: title(holding), tone, icon, turn: 0, side, text: STAGES[holding.stage], facts: "" });

    // Content may have been sealed since the claim.
    const seen = state.survey?.nearby.find(({ drop }) => drop === holding.drop);
    const sealed = seen ? seen.content_digest !== null : holding.sealed !== false;
    const content = state.contents.get(holding.drop) ?? (done && sealed ? "sealed" : null);
    this.#showContent(content, () => (content === null ? [] : contentParts(holding, content)));
    return this.element;
  }

  /** @type {(source: unknown, parts: () => HTMLElement[]) => void} */
  #showContent(source, parts) {
    if (source === this.#drawn) return;
    this.#drawn = source;
    // The pressed button is removed, so keep the keyboard focus in this card.
    if (this.#content.contains(document.activeElement)) this.#content.focus();
    this.#content.replaceChildren(...parts());
    this.#content.hidden = source === null;
  }
}

/** @type {(holding: Holding, content: Opened | Failure | "opening" | "sealed") => HTMLElement[]} */
function contentParts(holding, content) {
  /** @type {(label: string) => HTMLElement} */
  const button = (label) => make("button", { className: "quiet", onclick: () => open(holding.drop) }, label);
  if (content === "sealed") return [button("Open its content")];
  if (content === "opening") return [make("span", { className: "aside" }, "Opening its content…")];
  if (content instanceof Failure) return [make("p", { role: "alert" }, explain(content)), button("Try again")];

  const { preview, url, file } = content;
  const link = make("a", { href: url, download: file }, "Save ", make("bdi", {}, file), ` (${size(content.size)})`);
  const save = [link, ...waysOut(content, { copy: "Copy the text", share: "Share it" })];
  if (isInApp()) save.push(make("span", { className: "aside" }, "If nothing is saved, export your key to a browser."));
  if (preview.kind === "text") return [make("pre", { dir: "auto", tabIndex: 0 }, preview.text), ...save];
  if (preview.kind === "image") return [make("img", { src: preview.url, alt: `From ${title(holding)}` }), ...save];
  return [make("span", { className: "aside" }, "It holds a file. Open it only if you trust the organiser."), ...save];
}

/** @type {Map<number, Card>} */
let cards = new Map();

export function drawLists() {
  const before = cards;
  cards = new Map();
  /** @type {(drop: number) => Card} */
  const card = (drop) => {
    const found = before.get(drop) ?? new Card(drop);
    cards.set(drop, found);
    return found;
  };

  const holdings = [...state.holdings.values()].reverse();
  for (const [name, recent] of /** @type {const} */ ([["recent", true], ["earlier", false]])) {
    const shown = holdings.filter(({ drop }) => state.recent.has(drop) === recent);
    setChildren(byId(`${name}-list`), shown.map((holding) => card(holding.drop).showHolding(holding)));
    byId(name).hidden = shown.length === 0;
  }

  const drops = state.survey?.nearby.filter(({ drop }) => !state.holdings.has(drop)) ?? [];
  const ready = new Set(drops.filter((drop) => eligibility(drop).tone === "ready"));
  const others = drops.filter((drop) => !ready.has(drop));
  const room = listed + others.filter(({ inside }) => inside).length;
  setChildren(byId("nearby-list"), [...ready, ...others.slice(0, room)].map((drop) => card(drop.drop).showDrop(drop)));
  byId("more").hidden = others.length <= room;
  byId("nearby").hidden = !state.fix;
  byId("nearby-empty").hidden = drops.length > 0;
  setText(byId("nearby-empty"), emptyText());
}

/** @type {() => string} */
function emptyText() {
  if (!state.survey) return "Looking for drops…";
  return state.survey.nearby.length > 0 ? "You have claimed every drop nearby." : "There are no drops near you.";
}
