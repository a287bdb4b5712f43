// The lists: the drops nearby, and the account's claims with their content.
import { getItem, observable } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { repeat } from "lit-html/directives/repeat.js";
import { isInApp } from "../browser.js";
import { direction, length, size, time, title } from "../format.js";
import { opened, shareButton } from "../opened.js";
import { eligibility } from "./eligibility.js";
import { accounts, claiming, explain, holdings, locator, nearby, unlocking } from "./state.js";

/** @import { NearbyDrop } from "geoclaim" */
/** @import { FailedClaim, Holding } from "geoclaim/engine" */
/** @import { Tone } from "./eligibility.js" */
/**
 * @typedef {object} Row
 * @property {string} id
 * @property {string} name
 * @property {Tone} tone
 * @property {string} icon
 * @property {number} [degrees] How far the icon is turned.
 * @property {string} [side] What stands beside the name.
 * @property {string} text
 * @property {string} [facts]
 * @property {unknown} [content]
 */

const PAGE_SIZE = 20;
const STAGES = {
  queued: "Waiting to be sent…",
  sent: "Sent, waiting for a block…",
  included: "In a block, confirming…",
  confirmed: "Confirmed.",
};
const SHARING = {
  copy: "Copy the text",
  share: "Share it",
  copied: "Copied.",
  notCopied: "This browser does not let the page copy. Select the text, and copy it yourself.",
};

/** How many drops that cannot be claimed from here are listed. */
const paging = observable({ shown: PAGE_SIZE });

/**
 * The style is set as a property, since the content policy allows no `style` attribute.
 * @type {(row: Row) => unknown}
 */
const card = ({ id, name, tone, icon, degrees = 0, side, text, facts, content }) => html`
  <li class="card" id=${id} data-tone=${tone}>
    <span class="badge" aria-hidden="true">
      <svg class="icon" .style=${`transform: rotate(${Math.round(degrees)}deg)`}><use href="#i-${icon}"/></svg>
    </span>
    <h3 dir="auto">${name}</h3>
    <p class="side">${side}</p>
    <p class="state">${text}</p>
    <p class="facts">${facts}</p>
    <div class="content" tabindex="-1" ?hidden=${!content}>${content}</div>
  </li>`;

/** @type {(rows: Row[]) => unknown} */
const cards = (rows) => repeat(rows, ({ id }) => id, card);

/** @type {(drop: NearbyDrop) => Row} */
function dropRow(drop) {
  const { tone, text } = eligibility(drop);
  // After a lost race, the count is older than the refusal.
  const left = drop.cap === null || claiming.problem(drop.drop)?.code === "sold_out" ? 0 : drop.cap - drop.claims;
  const facts = [
    drop.presence === "ticket" && tone !== "blocked" ? "Uses your ticket" : "",
    left > 0 ? `${left}\u00a0left` : "",
    drop.content_digest === null ? "" : "Has content",
  ];
  return {
    id: `drop-${drop.drop}`,
    name: title(drop),
    tone,
    icon: !drop.inside ? "arrow" : tone === "blocked" ? "lock" : "here",
    degrees: drop.inside ? 0 : drop.bearing,
    side: `${length(drop.distance)} ${direction(drop.bearing)}`,
    text,
    facts: facts.filter(Boolean).join(" · "),
  };
}

/** @type {(holding: Holding) => Row} */
const holdingRow = (holding) => ({
  id: `drop-${holding.drop}`,
  name: title(holding),
  tone: holding.stage === "confirmed" ? "done" : "busy",
  icon: holding.stage === "confirmed" ? "done" : "wait",
  side: holding.block === null ? "" : `Block ${holding.block}`,
  text: STAGES[holding.stage],
  facts: holding.deadline ? `It expires if it is not in a block by ${time(holding.deadline)}.` : "",
  content: contentOf(holding),
});

/** @type {(failed: FailedClaim) => Row} */
const failedRow = (failed) => ({
  id: `failed-${failed.drop}`,
  name: title(failed),
  tone: "blocked",
  icon: "lock",
  text: `Not claimed. ${explain(failed)}`,
  content: html`<button class="link" @click=${() => holdings.dismiss(failed.drop)}>Dismiss</button>`,
});

/** @type {(holding: Holding) => unknown} */
function contentOf(holding) {
  const { drop, stage } = holding;
  /** @type {(label: string, look?: string) => unknown} */
  const button = (label, look = "quiet") =>
    html`<button class=${look} @click=${() => unlocking.open(drop)}>${label}</button>`;
  const content = unlocking.content(holding);
  if (!content) {
    // Content may be sealed after a claim. Asking unprompted would tell the relayer what this visitor has claimed.
    const isUnknown = stage === "confirmed" && !nearby.find(drop) && !holdings.checked.has(drop);
    return isUnknown ? button("Check for content", "link") : null;
  }
  if (content === "sealed") return button("Open its content");
  if (content === "opening") {
    const isWallet = accounts.current?.kind === "wallet";
    return html`
      <span class="aside">Opening its content…${isWallet ? " Sign in your wallet." : ""}</span>
      <button class="link cancel" @click=${() => unlocking.cancel(drop)}>Cancel</button>`;
  }
  if (content instanceof Error) return html`<p role="alert">${explain(content)}</p>${button("Try again")}`;

  const file = opened(drop, content);
  const { preview } = file;
  const warning = html`<span class="aside">It holds a file. Open it only if you trust the organiser.</span>`;
  return html`
    ${preview.kind === "text" ? html`<pre dir="auto" tabindex="0">${preview.text}</pre>` : nothing}
    ${preview.kind === "image" ? html`<img src=${preview.url} alt="From ${title(holding)}">` : nothing}
    ${preview.kind === "file" ? warning : nothing}
    <a href=${file.url} download=${file.file}>Save <bdi>${file.file}</bdi> (${size(file.size)})</a>
    ${shareButton(file, SHARING)}
    ${isInApp() ? html`<span class="aside">If nothing is saved, export your key to a browser.</span>` : nothing}`;
}

/** @type {() => string} */
function whyEmpty() {
  if (!nearby.survey.result) return "Looking for drops…";
  if (nearby.measured.length > 0) return "You have claimed every drop nearby.";
  return "There are no open drops near you.";
}

/** @type {() => unknown} */
export function lists() {
  const held = [...holdings.held.values()].reverse();
  const failed = [...holdings.failed.values()].map(failedRow);
  const recent = held.filter(({ drop }) => holdings.recent.has(drop)).map(holdingRow);
  const earlier = held.filter(({ drop }) => !holdings.recent.has(drop)).map(holdingRow);
  const isExported = getItem("localStorage", "exported") !== null;

  const ready = new Set(claiming.claimable);
  const others = nearby.measured.filter((drop) => !holdings.held.has(drop.drop) && !ready.has(drop));
  const room = paging.shown + others.filter(({ inside }) => inside).length;
  const drops = [...ready, ...others.slice(0, room)].map(dropRow);
  return html`
    <section id="recent" aria-labelledby="recent-title" ?hidden=${failed.length + recent.length === 0}>
      <div class="heading"><h2 id="recent-title" tabindex="-1">Your claims</h2></div>
      <ul id="recent-list" class="cards">${cards([...failed, ...recent])}</ul>
      <p id="backup" class="aside" ?hidden=${accounts.current?.kind !== "device" || isExported || recent.length === 0}>
        Only this browser holds the key to these claims, and it may erase it: Safari does after a week without a visit.
        Export the key from your account, at the top.
      </p>
    </section>
    <section id="nearby" aria-labelledby="nearby-title" ?hidden=${!locator.fix}>
      <div class="heading">
        <h2 id="nearby-title">Nearby</h2>
        <p id="accuracy">Your position: ±${length(locator.fix?.accuracy ?? 0)}</p>
      </div>
      <p id="nearby-empty" class="aside" ?hidden=${drops.length > 0}>${whyEmpty()}</p>
      <ul id="nearby-list" class="cards">${cards(drops)}</ul>
      <button id="more" class="link" ?hidden=${others.length <= room} @click=${() => (paging.shown += PAGE_SIZE)}>
        Show more drops
      </button>
    </section>
    <section id="earlier" aria-labelledby="earlier-title" ?hidden=${earlier.length === 0}>
      <div class="heading"><h2 id="earlier-title">Claimed earlier</h2></div>
      <ul id="earlier-list" class="cards">${cards(earlier)}</ul>
    </section>`;
}
