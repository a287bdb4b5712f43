// The lists: the drops nearby, and the account's claims with their content.
import { getItem, observable, visitOf } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { repeat } from "lit-html/directives/repeat.js";
import { isInApp } from "../browser.js";
import { count, direction, length, percent, period, size, time, title } from "../format.js";
import { opened, shareButton } from "../opened.js";
import { eligibility, nextVisit } from "./eligibility.js";
import { accounts, claiming, explain, holdings, locator, nearby, unlocking } from "./state.js";

/** @import { Drop, NearbyDrop } from "geoclaim" */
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

/** @type {(drop: NearbyDrop | Drop, tone: Tone) => Pick<Row, "icon" | "degrees" | "side">} */
function whereabouts(drop, tone) {
  if (!("inside" in drop)) return { icon: tone === "blocked" ? "lock" : "area" };
  const side = drop.area && drop.inside ? "Inside" : `${length(drop.distance)} ${direction(drop.bearing)}`;
  if (!drop.inside) return { icon: "arrow", degrees: drop.bearing, side };
  return { icon: tone === "blocked" ? "lock" : "here", side };
}

/** @type {(drop: NearbyDrop | Drop) => Row} */
function dropRow(drop) {
  const { tone, text } = eligibility(drop);
  // After a lost race, the count is older than the refusal.
  const left = drop.cap === null || claiming.problem(drop.drop)?.code === "sold_out" ? 0 : drop.cap - drop.claims;
  // An earlier visit, whose period has ended.
  const earlier = holdings.held.get(drop.drop);
  const facts = [
    drop.area ? "An area" : "",
    drop.repeat ? `Once ${period(drop.repeat.period)}` : "",
    earlier?.visit ? `${count(earlier.visit.count, "visit")} so far` : "",
    drop.presence === "ticket" && tone !== "blocked" ? "Uses your ticket" : "",
    left > 0 && !earlier ? `${left}\u00a0left` : "",
    drop.content_digest === null ? "" : "Has content",
  ];
  return {
    id: `drop-${drop.drop}`,
    name: title(drop),
    tone,
    ...whereabouts(drop, tone),
    text,
    facts: facts.filter(Boolean).join(" · "),
    content: earlier && contentOf(earlier),
  };
}

/** @type {(holding: Holding) => string} */
function factsOf(holding) {
  if (holding.deadline) return `It expires if it is not in a block by ${time(holding.deadline)}.`;
  const visit = visitOf(holding);
  return visit ? count(visit.count, "visit") : "";
}

/** @type {(holding: Holding) => Row} */
const holdingRow = (holding) => ({
  id: `drop-${holding.drop}`,
  name: title(holding),
  tone: holding.stage === "confirmed" ? "done" : "busy",
  icon: holding.stage === "confirmed" ? "done" : "wait",
  side: holding.block === null ? "" : `Block ${holding.block}`,
  text: `${STAGES[holding.stage]} ${nextVisit(holding)}`.trim(),
  facts: factsOf(holding),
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
  if (nearby.measured.length + nearby.unmeasured.length > 0) return "You have claimed every drop nearby.";
  return "There are no open drops near you.";
}

/** Offers the areas that were held back, or a way out of their downloads. @type {() => unknown} */
function areaControls() {
  const { areas, unmeasured } = nearby;
  const key = areas.keyState?.step === "downloading" ? areas.keyState : null;
  const isLoading = key || unmeasured.some((drop) => areas.state(drop)?.step === "downloading");
  return html`
    <p id="areas" class="aside" ?hidden=${!isLoading && areas.heldBack === 0}>
      ${key ? `Getting ready to claim in areas… ${key.received > 0 ? percent(key) : ""}` : ""}
      ${isLoading && !key ? "Loading the areas nearby…" : ""}
      ${areas.heldBack > 0 ? `To save data, ${count(areas.heldBack, "area")} near you did not load.` : ""}
      <button class="link" ?hidden=${areas.heldBack === 0} @click=${() => areas.loadMore()}>Load more areas</button>
      <button class="link cancel" ?hidden=${!isLoading} @click=${() => areas.cancel()}>Stop loading</button>
    </p>`;
}

/** @type {() => unknown} */
export function lists() {
  const ready = new Set(claiming.claimable);
  const isOnOffer = (/** @type {Drop} */ drop) => !holdings.current.has(drop.drop);
  const others = nearby.measured.filter((drop) => isOnOffer(drop) && !ready.has(drop));
  const room = paging.shown + others.filter(({ inside }) => inside).length;
  const unmeasured = nearby.unmeasured.filter(isOnOffer);
  const offered = [...ready, ...others.slice(0, room), ...unmeasured.slice(0, paging.shown)];
  const drops = offered.map(dropRow);
  const hasMore = others.length > room || unmeasured.length > paging.shown;

  // A drop that can be visited again is listed once, among the nearby ones if it is there.
  const held = [...holdings.held.values()].reverse().filter(({ drop }) => !offered.some((it) => it.drop === drop));
  const failed = [...holdings.failed.values()].map(failedRow);
  const recent = held.filter(({ drop }) => holdings.recent.has(drop)).map(holdingRow);
  const earlier = held.filter(({ drop }) => !holdings.recent.has(drop)).map(holdingRow);
  const isExported = getItem("localStorage", "exported") !== null;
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
      ${areaControls()}
      <ul id="nearby-list" class="cards">${cards(drops)}</ul>
      <button id="more" class="link" ?hidden=${!hasMore} @click=${() => (paging.shown += PAGE_SIZE)}>
        Show more drops
      </button>
    </section>
    <section id="earlier" aria-labelledby="earlier-title" ?hidden=${earlier.length === 0}>
      <div class="heading"><h2 id="earlier-title">Claimed earlier</h2></div>
      <ul id="earlier-list" class="cards">${cards(earlier)}</ul>
    </section>`;
}
