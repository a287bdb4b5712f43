// A kiosk: it shows one single-use code at a time, from a stock that outlasts a loss of its network.
import { pause } from "../browser.js";
import { qrCode } from "../codes.js";
import { byId, setText } from "../dom.js";
import { asFailure } from "../failure.js";
import { ask, hasEnded, keepAwake, report, start } from "./session.js";

/** @typedef {{ id: string, ticket: string, expires: number }} Code */

/** Without a network it cannot learn of a scan, so each code is shown for this long: 20 visitors a minute. */
const OFFLINE_TURN_MS = 2900;
/** The least that it keeps, which lasts two minutes without a network; and what it then asks for. */
const STOCK = { least: 42, order: 60 };
/** What a code must have left to be shown, so that its visitor has time; and to count as stock. */
const LEFT_MS = { shown: 600_000, stock: 780_000 };

const { device, rally } = await start("kiosk");
/** @type {Code[]} */
let stock = [];
let ordering = false;
/** Ends the wait for a scan. */
let skip = () => {};

/** @type {(code: Code, ms: number) => boolean} */
const lasts = (code, ms) => code.expires > Date.now() + ms;

async function restock() {
  if (ordering || stock.filter((code) => lasts(code, LEFT_MS.stock)).length >= STOCK.least) return;
  ordering = true;
  try {
    /** @type {{ codes: Code[], seconds: number }} */
    const { codes, seconds } = await ask("kiosk/codes", { count: STOCK.order });
    stock.push(...codes.map((code) => ({ ...code, expires: Date.now() + seconds * 1000 })));
    report(null);
  } catch (error) {
    if (stock.length === 0 || asFailure(error).code !== "offline") report(error);
  } finally {
    ordering = false;
  }
}

/** Shows a code until it is time for the next. @type {(code: Code) => Promise<void>} */
async function show(code) {
  const image = qrCode(new URL(`card#ticket=${code.ticket}`, location.href).href);
  /** @type {Promise<{ scanned: boolean, paused?: boolean }>} */
  const skipped = new Promise((resolve) => (skip = () => resolve({ scanned: true })));
  const turn = pause(OFFLINE_TURN_MS);
  for (let paused = false; lasts(code, LEFT_MS.shown) && !hasEnded(); void restock()) {
    if (paused || !image.isConnected) byId("code").replaceChildren(...(paused ? [] : [image]));
    setText(byId("prompt"), paused ? "This stop is paused." : "Scan this with your phone's camera for a stamp.");
    const watching = ask("kiosk/watch", { id: code.id }, OFFLINE_TURN_MS).catch(async (error) => {
      if (asFailure(error).code !== "offline") report(error);
      await (paused ? pause(OFFLINE_TURN_MS) : turn);
      return { scanned: !paused, paused };
    });
    const answer = await Promise.race([watching, skipped]);
    if (answer.scanned) return;
    paused = answer.paused;
    report(null);
  }
}

setText(byId("stop"), rally.stops.find(({ drop }) => drop.drop === device.stop)?.drop.name ?? "");
byId("next").onclick = () => skip();
keepAwake(() => (byId("awake").hidden = false));
while (!hasEnded()) {
  stock = stock.filter((code) => lasts(code, LEFT_MS.shown));
  const [restocking, code] = [restock(), stock.shift()];
  if (code) {
    await show(code);
    continue;
  }
  byId("code").replaceChildren();
  setText(byId("prompt"), "Waiting for codes…");
  await restocking;
  if (stock.length === 0) await pause(OFFLINE_TURN_MS);
}
