// A kiosk: it shows one single-use code at a time, from a stock that outlasts a loss of its network.
import { asFailure, observable, pause } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { qrCode } from "../qr-codes.js";
import { drawStaffPage } from "./frame.js";
import { ask, keepAwake, report, session, site, start } from "./session.js";

/** @typedef {{ id: string, ticket: string, expires: number }} Code */

/** Without a network it cannot learn of a scan, so each code is shown for this long: 20 visitors a minute. */
const OFFLINE_TURN_MS = 2900;
/** With fewer codes than `least`, which last two minutes without a network, it asks for `order` more. */
const STOCK = { least: 42, order: 60 };
/** How long a code must still be valid: to be shown, so that its visitor has time; and to count as stock. */
const LEFT_MS = { shown: 600_000, stock: 780_000 };

/** @type {{ code: Code | null, isPaused: boolean }} */
const kiosk = observable({ code: null, isPaused: false });
/** @type {Code[]} */
let stock = [];
let isOrdering = false;
/** Ends the wait for a scan. */
let skip = () => {};

/** @type {(code: Code, ms: number) => boolean} */
const lasts = (code, ms) => code.expires > Date.now() + ms;

async function restock() {
  if (isOrdering || stock.filter((code) => lasts(code, LEFT_MS.stock)).length >= STOCK.least) return;
  isOrdering = true;
  try {
    /** @type {{ codes: Code[], seconds: number }} */
    const { codes, seconds } = await ask("kiosk/codes", { count: STOCK.order });
    stock.push(...codes.map((code) => ({ ...code, expires: Date.now() + seconds * 1000 })));
    report(null, "background");
  } catch (error) {
    if (stock.length === 0 || asFailure(error).code !== "offline") report(error, "background");
  } finally {
    isOrdering = false;
  }
}

/** Waits until it is time for the code after this one. @type {(code: Code) => Promise<void>} */
async function waitForScan(code) {
  /** @type {Promise<{ scanned: boolean, paused?: boolean }>} */
  const skipped = new Promise((resolve) => (skip = () => resolve({ scanned: true })));
  const turn = pause(OFFLINE_TURN_MS);
  for (; lasts(code, LEFT_MS.shown) && !session.endedBy; void restock()) {
    const paused = kiosk.isPaused;
    const watching = ask("kiosk/watch", { id: code.id }, OFFLINE_TURN_MS).catch(async (error) => {
      if (asFailure(error).code !== "offline") report(error, "background");
      await (paused ? pause(OFFLINE_TURN_MS) : turn);
      return { scanned: !paused, paused };
    });
    const answer = await Promise.race([watching, skipped]);
    if (answer.scanned) return;
    kiosk.isPaused = answer.paused;
    report(null, "background");
  }
}

/** @type {() => string} */
function prompt() {
  if (!kiosk.code) return "Waiting for codes…";
  return kiosk.isPaused ? "This stop is paused." : "Scan this with your phone's camera for a stamp.";
}

/** @type {() => unknown} */
function main() {
  const link = kiosk.code && !kiosk.isPaused && new URL(`card#ticket=${kiosk.code.ticket}`, location.href).href;
  return html`
    <h2><bdi id="stop">${site.stop(session.device?.stop ?? null)?.drop.name}</bdi></h2>
    <div id="code" class="code">${link ? qrCode(link) : nothing}</div>
    <p id="prompt" class="lead" role="status">${prompt()}</p>
    <p id="awake" class="aside" ?hidden=${!session.maySleep}>
      This browser cannot keep the screen on. Turn off its auto-lock.
    </p>
    <button id="next" class="quiet" @click=${() => skip()}>New code</button>`;
}

drawStaffPage({ main });
await start("kiosk");
keepAwake();
while (!session.endedBy) {
  stock = stock.filter((code) => lasts(code, LEFT_MS.shown));
  const restocking = restock();
  kiosk.code = stock.shift() ?? null;
  kiosk.isPaused = false;
  if (kiosk.code) {
    await waitForScan(kiosk.code);
    continue;
  }
  await restocking;
  if (stock.length === 0) await pause(OFFLINE_TURN_MS);
}
