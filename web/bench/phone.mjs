// The card on a slow phone: `phone.mjs GEOCLAIM ROUNDS`. Each round is a first visit to the demo's rally, and one tap.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { launch } from "../tests/browser/chromium.mjs";

const [geoclaim, rounds] = [process.argv[2], Number(process.argv[3])];
const SLOWDOWN = 4;
const LINK = { offline: false, latency: 150, downloadThroughput: 1.6e6 / 8, uploadThroughput: 1.6e6 / 8 };
const TARGET_MS = { visit: 5000, tap: 1500 };

const flags = ["demo", "--serve", "--json", "--listen", "127.0.0.1:0"];
const demo = spawn(geoclaim, flags, { stdio: ["ignore", "pipe", "inherit"] });
process.on("exit", () => demo.kill("SIGINT"));
const started = await createInterface({ input: demo.stdout })[Symbol.asyncIterator]().next();
assert(!started.done, "`demo --serve` did not start");
const { card_url, lat, lon } = JSON.parse(started.value);
const browser = await launch();

/**
 * Runs in the page. It taps as soon as the card is drawn, and each time ends with the frame that shows its result.
 * @returns {Promise<typeof TARGET_MS>}
 */
async function measure() {
  /** @type {(selector: string) => Promise<number>} */
  const shown = async (selector) => {
    await new Promise((resolve) => {
      const observer = new MutationObserver(() => document.querySelector(selector) && resolve(observer.disconnect()));
      observer.observe(document, { subtree: true, attributes: true });
    });
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    return performance.now();
  };
  const visit = await shown("#card:not([hidden])");
  /** @type {HTMLElement} */ (document.querySelector(".stop button")).click();
  return { visit, tap: (await shown(".stop[data-tone=good]")) - visit };
}

/** @type {(inWorker: boolean) => Promise<typeof TARGET_MS>} */
async function visit(inWorker) {
  const geolocation = { latitude: lat, longitude: lon, accuracy: 8 };
  const viewport = { width: 360, height: 740 };
  const context = await browser.newContext({ viewport, geolocation, permissions: ["geolocation"] });
  const page = await context.newPage();
  // Chromium slows only a page's own thread. Without workers, the package proves there.
  if (!inWorker) await page.addInitScript("delete window.Worker");
  await page.addInitScript(`window.times = (${measure})()`);
  const session = await context.newCDPSession(page);
  await session.send("Network.enable");
  await session.send("Network.emulateNetworkConditions", LINK);
  await session.send("Emulation.setCPUThrottlingRate", { rate: SLOWDOWN });
  await page.goto(card_url);
  await page.locator(".stop[data-tone=good]").waitFor({ timeout: 60_000 });
  /** @type {typeof TARGET_MS} */
  const times = await page.evaluate("window.times");
  assert(times.tap > LINK.latency && page.workers().length === Number(inWorker));
  await context.close();
  return times;
}

/** With the prover on the slowed thread, and in a worker. @type {(typeof TARGET_MS)[][]} */
const results = [[], []];
for (let round = 0; round < rounds; round++) for (const side of [0, 1]) results[side].push(await visit(side === 1));
await browser.close();

console.log(`\nThe processor slowed ${SLOWDOWN}×, on 1.6 Mbit/s and ${LINK.latency} ms. Medians, and the slowest.\n`);
console.log("| What | Prover slowed too | Prover in its worker | Target |\n|---|--:|--:|---|");
const ROWS = /** @type {const} */ ([["visit", "A first visit is ready"], ["tap", "The first tap shows its stamp"]]);
for (const [name, label] of ROWS) {
  const sorted = results.map((side) => side.map((times) => times[name]).sort((a, b) => a - b));
  const medians = sorted.map((times) => times[rounds >> 1]);
  const met = Math.max(...medians) <= TARGET_MS[name];
  if (!met) process.exitCode = 1;
  const figures = sorted.map((times, side) => `${medians[side].toFixed()} ms (${times[rounds - 1].toFixed()})`);
  console.log(`| ${[label, ...figures].join(" | ")} | ${TARGET_MS[name]} ms, ${met ? "met" : "MISSED"} |`);
}
process.exit();
