// The stamp card's entry point.
import { Stamping, asFailure, observable, onChange } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { prepareForOffline } from "../offline.js";
import { drawPage, drawn } from "../view.js";
import { codeDialogs, scan, useLinkInAddress } from "./actions.js";
import { aim } from "./aim.js";
import { areaDownloads } from "./areas.js";
import { directions } from "./directions.js";
import { finishPanel, prizePanel } from "./finishing.js";
import { keepDialog, showKeeping } from "./keeping.js";
import { notices } from "./notices.js";
import { scanDialog } from "./scanning.js";
import { locator, problems, site } from "./state.js";
import { slots, stopList } from "./stops.js";
import {
  LANGUAGES, chooseLanguage, chosenLanguage, explain, loadLanguage, say, stringsFile, time, words,
} from "./words.js";

/** What is needed offline, and may not have been loaded yet. web/rolldown.config.mjs makes the scripts. */
const LATER = ["card", "card/worker.js", "card/qr-codes.js", "card/qr.js", "card/decode.js"];

const state = observable({
  /** `null` until the card has opened. @type {Stamping | null} */
  stamping: null,
  /** Why it has not opened yet. @type {import("geoclaim").GeoclaimError | null} */
  openError: null,
});

/** @type {() => string} */
function trouble() {
  if (!state.stamping) return explain(state.openError);
  if (problems.get("page")) return explain(problems.get("page"));
  if (!state.stamping.stored.isSaved) return say("not_saved");
  return isSecureContext ? "" : say("insecure");
}

/** @type {() => unknown} */
const otherLanguages = () => Object.entries(LANGUAGES).filter(([tag]) => tag !== words.language).map(([tag, name]) =>
  html`<button class="link" lang=${tag} @click=${() => chooseLanguage(tag)}>${name}</button>`);

/** The controls come before the stamps, which may fill several screens. @type {(stamping: Stamping) => unknown} */
const card = (stamping) => html`
  ${notices(stamping)} ${prizePanel(stamping)} ${finishPanel(stamping)} ${aim(stamping)} ${directions(stamping)}
  <div class="buttons">
    <button id="scan" class="quiet" ?hidden=${stamping.missing.every(({ presence }) => presence === "open")}
      @click=${() => scan(stamping)}>${say("scan")}</button>
    <button id="keep" class="quiet" aria-haspopup="dialog" @click=${showKeeping}>${say("keep")}</button>
  </div>
  ${areaDownloads(stamping)}
  <p id="keep-hint" class="aside" ?hidden=${stamping.stamps.size === 0 || stamping.stored.isBackedUp}>
    ${say("keep_hint")}
  </p>
  <p id="privacy" class="aside" ?hidden=${stamping.stamps.size > 0}>${say("privacy")}</p>
  ${slots(stamping)} ${stopList(stamping)}`;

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
      <div id="languages">${otherLanguages()}</div>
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

/** Loads the visitor's language, and again whenever they choose another, in any tab. */
async function followLanguage() {
  const address = new URL(location.href);
  const asked = address.searchParams.get("lang");
  if (asked) chooseLanguage(asked);
  // Left in the address, it would undo a later choice at the next reload.
  address.searchParams.delete("lang");
  history.replaceState(null, "", address);
  let loaded = chosenLanguage();
  await loadLanguage([loaded, ...navigator.languages]);
  onChange(() => loaded !== chosenLanguage() && void loadLanguage([(loaded = chosenLanguage())]));
}

const opening = Stamping.open(site, locator, (error) => (state.openError = asFailure(error)));
await followLanguage();
drawPage(page, setTitle);
// The first date that is formatted loads the language's data, which a stamp should not wait for.
time(0);
const stamping = (state.stamping = await opening);
locator.startWhenAllowed();

const translations = Object.keys(LANGUAGES).filter((tag) => tag !== "en").map(stringsFile);
const offline = prepareForOffline([...LATER, ...translations], () => stamping.busy.size > 0);
// The key for a guide's circle is large, so it waits for a first stamp. It is then at hand with no network too.
let wasBusy = false;
onChange(() => {
  const hasJustStamped = wasBusy && stamping.busy.size === 0;
  wasBusy = stamping.busy.size > 0;
  if (!hasJustStamped || !stamping.stops.some(({ presence, drop }) => presence === "guide" && !drop.area)) return;
  offline.then(() => site.relayer?.prepare("attested")).catch(() => {});
});

await drawn();
addEventListener("hashchange", () => useLinkInAddress(stamping));
void useLinkInAddress(stamping);
