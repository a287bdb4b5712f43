// What a tap on a stop does, and what a scanned code or an opened link does; with the dialogs that they show.
import { GeoclaimError, findCode, readTicket, visitorCode } from "geoclaim";
import { observable, pause, when } from "geoclaim/engine";
import { html } from "lit-html";
import { forOwnBrowser, isInApp } from "../browser.js";
import { byId, drawn, showDialog } from "../view.js";
import { codePicture, copyLink, loadCodes, otherCode, scanCode } from "./scanning.js";
import { attempt, locator, problems, site } from "./state.js";
import { say } from "./words.js";

/** @import { Code, Stop, Voucher } from "geoclaim" */
/** @import { Stamping } from "geoclaim/engine" */

const RETRY_MS = 3000;

const dialogs = observable({
  /** What the guide's dialog shows. */
  guideCode: "",
  /** The link that would start a new card, and what came of copying it. */
  ticketLink: "",
  copyStatus: "",
});

/** @type {(drop: number) => void} */
export const scrollToStop = (drop) => byId(`stop-${drop}`).scrollIntoView({ block: "center" });

/** @type {(stamping: Stamping, drop: number, voucher?: Voucher) => Promise<void>} */
async function stamp(stamping, drop, voucher) {
  await stamping.stamp(drop, voucher);
  await drawn();
  if (stamping.has(drop) && !byId("finish").hidden) byId("finish").scrollIntoView({ block: "center" });
}

/** @type {(stamping: Stamping, stop: Stop) => Promise<void>} */
export async function tapStop(stamping, { presence, drop: { drop, area } }) {
  if (stamping.busy.has(drop)) return;
  if (presence === "open" || stamping.ticket(drop)) {
    // Only a reload makes WebKit ask for location again.
    return locator.error === "denied" ? location.reload() : stamp(stamping, drop);
  }
  await attempt("page", async () => {
    if (presence === "guide") {
      if (!area) site.relayer?.prepare("attested").catch(() => {});
      await loadCodes();
      dialogs.guideCode = visitorCode(drop, await stamping.card.address(drop));
      if (!(await showDialog("guide-dialog"))) return;
    }
    await useCode(stamping, await scanCode(), false);
  });
}

/** @type {(stamping: Stamping) => Promise<void>} */
export const scan = (stamping) => attempt("page", async () => useCode(stamping, await scanCode(), false));

/** Takes a code out of the address bar, where it would be shared. */
const clearAddress = () => history.replaceState(null, "", location.pathname + location.search);

/**
 * A link's code stays in the address bar until it has been dealt with, so that neither a reload nor a lost connection
 * drops it.
 * @type {(stamping: Stamping) => Promise<void>}
 */
export async function useLinkInAddress(stamping) {
  const link = location.hash;
  if (/^(#stop-\d+)?$/.test(link)) return;
  while (location.hash === link) {
    await attempt("page", async () => useCode(stamping, findCode(link) ?? (await Promise.reject(otherCode())), true));
    if (problems.get("page")?.temporary) await pause(RETRY_MS).then(() => when(() => site.online));
    else if (location.hash === link) clearAddress();
  }
}

/** It never resolves, since a change to the address would stop the new page. @type {(url: string) => Promise<void>} */
const leaveFor = (url) => new Promise(() => location.replace(url));

/** The first of these drops that is a stop. @type {(drops: number[]) => Promise<number | undefined>} */
async function findStop(drops) {
  const known = () => drops.find((drop) => site.stop(drop));
  if (drops.length === 0 || known()) return known();
  // The stop may have been added since the rally was last read.
  await site.readRally();
  // That may have been the stored copy. This read has none to fall back on, so it fails if the relayer is down or busy.
  if (!known()) await site.relayer?.refresh();
  return known();
}

/** @type {(stamping: Stamping, code: Code | null, isFromLink: boolean) => Promise<void>} */
async function useCode(stamping, code, isFromLink) {
  if (code?.kind === "card" && (await showDialog("merge-dialog"))) await stamping.merge(code.secret);
  if (!code || code.kind === "card") return;
  const ticket = code.kind === "ticket" ? code.ticket : null;
  const voucher = code.kind === "voucher" ? code.voucher : undefined;
  const info = ticket ? await readTicket(ticket).catch(() => null) : null;
  const ticketDrops = info && site.serves(info.domain) ? info.terms.drops : [];
  const drop = await findStop(voucher ? [voucher.drop] : ticketDrops);
  // A ticket of this registry that is for no stop is for plain drops, which have a page of their own.
  if (!drop && ticketDrops.length > 0) return leaveFor(`drops#ticket=${ticket}`);
  if (!drop) throw otherCode();

  await drawn();
  scrollToStop(drop);
  if (ticket) site.relayer?.reportScan(ticket).catch(() => {});
  if (stamping.busy.has(drop)) return;
  if (stamping.has(drop)) throw new GeoclaimError({ code: "already_claimed", reason: "the card has this stamp" });
  if (ticket && stamping.stamps.size === 0 && (isFromLink || isInApp())) {
    // This may not be the browser that holds the visitor's card, and a ticket works once.
    dialogs.ticketLink = forOwnBrowser(`card#ticket=${ticket}`);
    dialogs.copyStatus = "";
    if (!(await showDialog("new-dialog"))) return scrollTo(0, 0);
  }
  if (ticket) stamping.keepTicket(drop, ticket);
  if (ticket && isFromLink) clearAddress();
  await stamp(stamping, drop, voucher);
}

const copyTicketLink = async () => (dialogs.copyStatus = await copyLink(dialogs.ticketLink));

/** @type {(label: string) => unknown} */
const cancelOr = (label) => html`
  <div class="buttons">
    <button class="quiet">${say("cancel")}</button><button class="primary" value="yes">${label}</button>
  </div>`;

/** @type {() => unknown} */
export const codeDialogs = () => html`
  <dialog id="guide-dialog" aria-labelledby="guide-title">
    <form method="dialog">
      <h2 id="guide-title">${say("guide_title")}</h2>
      <div id="guide-code" class="code">${codePicture(dialogs.guideCode)}</div>
      <button class="primary" value="yes">${say("guide_next")}</button>
      <button class="quiet">${say("cancel")}</button>
    </form>
  </dialog>
  <dialog id="new-dialog" aria-labelledby="new-title">
    <form method="dialog">
      <h2 id="new-title">${say("new_title")}</h2>
      <p>${say("new_text")}</p>
      <button type="button" id="new-copy" class="quiet" @click=${copyTicketLink}>${say("copy_link")}</button>
      <p id="new-status" class="aside" role="status">${dialogs.copyStatus}</p>
      ${cancelOr(say("new_yes"))}
    </form>
  </dialog>
  <dialog id="merge-dialog" aria-labelledby="merge-title">
    <form method="dialog">
      <h2 id="merge-title">${say("merge_title")}</h2>
      <p>${say("merge_text")}</p>
      ${cancelOr(say("merge_yes"))}
    </form>
  </dialog>`;
