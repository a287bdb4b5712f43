// A kiosk: it shows one single-use code at a time, or tells the public why it shows none.
import { asFailure, observable, onChange, pause, whyUnavailable } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { loadLanguage, say, sayCode, time } from "../card/words.js";
import { prepareForOffline } from "../offline.js";
import { qrCode } from "../qr-codes.js";
import { oneTap } from "../view.js";
import { drawStaffPage } from "./frame.js";
import { ask, keepAwake, report, session, site, start } from "./session.js";
import { isFresh, restock, takeCode } from "./stock.js";

/** Without a network it cannot learn of a scan, so each code is shown for this long: 20 visitors a minute. */
const OFFLINE_TURN_MS = 2900;
/** The relayer holds its answer for two seconds, and a slow network may take several more. */
const WATCH_TIMEOUT_MS = 8000;
const RETRY_MS = 1000;

const kiosk = observable({
  /** @type {import("./stock.js").Code | null} */
  code: null,
  isTurnOver: false,
  /** Whether the last request for news of a scan was answered. */
  seesScans: true,
  /** As the last such answer said, which is sooner than the rally's next read. @type {boolean | null} */
  isPaused: null,
});
let turnTimer = 0;

const stop = () => site.stop(session.device?.stop ?? null);

/** Why nobody can stamp here now, or an empty text. @type {() => string} */
function whyShut() {
  const current = stop();
  if (current?.presence !== "kiosk") return current ? say("kiosk_changed") : sayCode("not_sponsored");
  const unavailable = whyUnavailable(current.drop, site.now());
  if (unavailable === "not_open_yet") return say("opens", { time: time(Number(current.drop.opens_at)) });
  if (unavailable) return sayCode(unavailable);
  return (kiosk.isPaused ?? current.paused) ? sayCode("stop_paused") : "";
}

function showNextCode() {
  clearTimeout(turnTimer);
  kiosk.code = takeCode();
  kiosk.isTurnOver = false;
  if (kiosk.code) turnTimer = setTimeout(() => (kiosk.isTurnOver = true), OFFLINE_TURN_MS);
}

/** Waits a moment for the present code to be scanned. */
async function watch() {
  const { code } = kiosk;
  // A new device has no code to ask about yet.
  if (!code) return restock().then(() => pause(kiosk.code ? 0 : RETRY_MS));
  const { scanned, paused } = await ask("kiosk/watch", { id: code.id }, WATCH_TIMEOUT_MS);
  kiosk.seesScans = true;
  kiosk.isPaused = paused;
  if (scanned && kiosk.code === code) showNextCode();
  await restock();
}

/** @type {(error: unknown) => Promise<void>} */
async function recover(error) {
  const { code, temporary } = asFailure(error);
  kiosk.seesScans = !temporary;
  // The rally has changed, and `whyShut` says how. A lost network matters only once the stock has run out.
  if (code === "wrong_stop") await site.readRally().catch(() => {});
  report(code === "wrong_stop" || (temporary && kiosk.code) ? null : error, "background");
  await pause(temporary ? RETRY_MS : WATCH_TIMEOUT_MS);
}

/** @type {() => unknown} */
function main() {
  const shut = whyShut();
  const link = kiosk.code && !shut && new URL(`card#ticket=${kiosk.code.ticket}`, location.href).href;
  return html`
    <h2><bdi id="stop">${stop()?.drop.name}</bdi></h2>
    <div id="code" class="code">${link ? qrCode(link) : nothing}</div>
    <p id="prompt" class="lead" role="status">${shut || say(link ? "kiosk_scan" : "kiosk_no_codes")}</p>
    <p id="awake" class="aside" lang="en" ?hidden=${!session.maySleep}>
      This browser cannot keep the screen on. Turn off its auto-lock.
    </p>
    <button id="next" class="quiet" ?hidden=${!link} @click=${oneTap(showNextCode)}>${say("kiosk_next")}</button>`;
}

drawStaffPage({ main, ended: () => html`<p class="lead">${say("kiosk_ended")}</p>` });
await start("kiosk");
keepAwake();
/** @type {string | null | undefined} */
let language;
onChange(() => {
  if (language !== site.rally?.language) void loadLanguage([(language = site.rally?.language) ?? "", "en"]);
  const isUnwatched = !kiosk.seesScans && kiosk.isTurnOver && !whyShut();
  if (!kiosk.code || !isFresh(kiosk.code) || isUnwatched) showNextCode();
});
void prepareForOffline(["kiosk"]);
while (!session.endedBy) await watch().then(() => report(null, "background"), recover);
