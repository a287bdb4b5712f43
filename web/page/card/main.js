// The stamp card's entry point.
import { Stamping, asFailure, observable, onChange } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { isInApp } from "../browser.js";
import { drawPage, drawn } from "../view.js";
import { codeDialogs, scan, useLink } from "./actions.js";
import { directions } from "./directions.js";
import { finishPanel, prizePanel } from "./finishing.js";
import { keepDialog, showKeeping } from "./keeping.js";
import { prepareForOffline } from "./offline.js";
import { copyLink, scanDialog } from "./scanning.js";
import { locator, problems, site } from "./state.js";
import { slots, stopList } from "./stops.js";
import { explain, loadLanguage, say, time } from "./words.js";

const state = observable({
  /** `null` until the card has opened. @type {Stamping | null} */
  stamping: null,
  /** Why it has not opened yet. @type {import("geoclaim").GeoclaimError | null} */
  openError: null,
  /** What came of copying the link for another browser. */
  copyStatus: "",
});

/** @type {() => string} */
function trouble() {
  if (!state.stamping) return explain(state.openError);
  if (problems.get("page")) return explain(problems.get("page"));
  if (!state.stamping.isSaved) return say("not_saved");
  return isSecureContext ? "" : say("insecure");
}

const copyCardAddress = async () => (state.copyStatus = await copyLink(new URL("card", location.href).href));

/** @type {(stamping: Stamping) => unknown} */
const card = (stamping) => html`
  <div id="in-app" class="notice" role="alert" ?hidden=${!isInApp()}>
    <p>${say("in_app")}</p>
    <button id="in-app-copy" class="quiet" @click=${copyCardAddress}>${say("copy_link")}</button>
    <p id="in-app-status">${state.copyStatus}</p>
  </div>
  ${prizePanel(stamping)} ${finishPanel(stamping)} ${slots(stamping)}
  <p id="privacy" class="aside" ?hidden=${stamping.stamps.size > 0}>${say("privacy")}</p>
  ${directions(stamping)}
  <p id="keep-hint" class="aside" ?hidden=${stamping.stamps.size === 0 || stamping.isBackedUp}>${say("keep_hint")}</p>
  <div class="buttons">
    <button id="scan" class="quiet" ?hidden=${stamping.missing.every(({ presence }) => presence === "open")}
      @click=${() => scan(stamping)}>${say("scan")}</button>
    <button id="keep" class="quiet" aria-haspopup="dialog" @click=${showKeeping}>${say("keep")}</button>
  </div>
  ${stopList(stamping)}`;

/** @type {() => unknown} */
function page() {
  const { stamping } = state;
  const rally = stamping && site.rally;
  const held = stamping?.stampCount ?? 0;
  return html`
    <header>
      <h1>
        ${rally?.logo ? html`<img id="logo" alt="" src=${rally.logo}>` : nothing}
        <bdi id="title" lang=${rally ? rally.language : nothing}>${rally?.title ?? say("title")}</bdi>
      </h1>
      <p id="progress" role="status">${rally && say("progress", { held, needed: Math.max(held, rally.finish) })}</p>
    </header>
    <main>
      <p id="trouble" class="notice" role="alert" ?hidden=${!trouble()}>${trouble()}</p>
      <p id="offline" class="notice" role="status" ?hidden=${site.online || !stamping}>${say("offline")}</p>
      <p id="loading" class="aside" ?hidden=${stamping}>${say("loading")}</p>
      <div id="card" ?hidden=${!stamping}>${stamping && card(stamping)}</div>
    </main>
    ${stamping && [scanDialog(), codeDialogs(), keepDialog(stamping)]}`;
}

function setTitle() {
  if (site.rally && document.title !== site.rally.title) document.title = site.rally.title;
}

/** Takes a code out of the address bar, where it would be shared. @returns {string | null} */
function takeLink() {
  const link = location.hash;
  if (/^(#stop-\d+)?$/.test(link)) return null;
  history.replaceState(null, "", location.pathname + location.search);
  return link;
}

const firstLink = takeLink();
const opening = Stamping.open(site, locator, (error) => (state.openError = asFailure(error)));
await loadLanguage();
drawPage(page, setTitle);
// The first date that is formatted loads the language's data, which a stamp should not wait for.
time(0);
const stamping = (state.stamping = await opening);
locator.startWhenAllowed();

// The key for a guide's stamp is large, so it waits for a first stamp. It is then at hand with no network too.
const offline = prepareForOffline(() => stamping.busy.size > 0);
let wasBusy = false;
onChange(() => {
  const hasJustStamped = wasBusy && stamping.busy.size === 0;
  wasBusy = stamping.busy.size > 0;
  if (!hasJustStamped || !stamping.stops.some(({ presence }) => presence === "guide")) return;
  offline.then(() => site.relayer?.prepare("attested")).catch(() => {});
});

addEventListener("hashchange", () => {
  const link = takeLink();
  if (link) void useLink(stamping, link);
});
await drawn();
// A second link may have been opened while the card was loading.
const link = takeLink() ?? firstLink;
if (link) void useLink(stamping, link);
