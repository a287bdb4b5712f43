// What stands at the top of the card when something needs the visitor's attention.
import { cardLink } from "geoclaim";
import { isOverIn, observable } from "geoclaim/engine";
import { html } from "lit-html";
import { forOwnBrowser, isInApp, isInLine } from "../browser.js";
import { copyLink } from "./scanning.js";
import { say, time } from "./words.js";

/** @import { Stamping } from "geoclaim/engine" */

/** What came of copying the link for another browser. */
const copying = observable({ outcome: "", isOld: isOverIn(0) });

/** The link with which the visitor's own browser takes over. @type {(stamping: Stamping) => string} */
const wayOut = (stamping) =>
  forOwnBrowser(stamping.stamps.size > 0 ? cardLink(location.href, stamping.card.secret) : "card");

/** @type {(stamping: Stamping) => unknown} */
function inAppNotice(stamping) {
  const hasStamps = stamping.stamps.size > 0;
  const markShown = () => hasStamps && stamping.stored.markShown();
  const copyWayOut = async () => {
    markShown();
    copying.outcome = await copyLink(wayOut(stamping));
    copying.isOld = isOverIn();
  };
  return html`
    <div id="in-app" class="notice" role="alert">
      <p>${say(hasStamps ? "in_app_stamped" : "in_app")}</p>
      ${isInLine() ? html`<a href=${wayOut(stamping)} @click=${markShown}>${say("open_outside")}</a>` : ""}
      <button id="in-app-copy" class="quiet" @click=${copyWayOut}>${say("copy_link")}</button>
      <p id="in-app-status">${copying.isOld() ? "" : copying.outcome}</p>
    </div>`;
}

/** An empty text if every stamp has been sent. @type {(stamping: Stamping) => string} */
export function unsentWarning({ unsent }) {
  const first = Math.min(...unsent.map(({ goodUntil }) => Number(goodUntil)));
  return unsent.length > 0 ? say("unsent", { count: unsent.length, time: time(first) }) : "";
}

/** @type {(stamping: Stamping) => unknown} */
export const notices = (stamping) => html`
  ${isInApp() ? inAppNotice(stamping) : ""}
  <p id="unsent" class="notice">${stamping.busy.size > 0 ? "" : unsentWarning(stamping)}</p>
  <p id="unread" class="notice" role="status">${stamping.stored.isUnread ? say("unread") : ""}</p>
  <p id="holdup" class="notice" role="status">${stamping.holdup.cause && say(`holdup_${stamping.holdup.cause}`)}</p>`;
