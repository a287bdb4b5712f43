// Drives open pages through random steps, and checks after each that they agree with freshly loaded ones.
// A page may take until its next read, and until a tap's message has ended: other tests check that each ends on time.
// GEOCLAIM_PAGE_STEPS=ROUNDS,SEED sets how many times each step is taken, and their order.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { setTimeout } from "node:timers/promises";

/** @import { BrowserContext, BrowserContextOptions, Page } from "playwright-core" */
/** @import { RecordingProxy, Sent } from "./proxy.mjs" */
/**
 * @typedef {object} Watched
 * @property {Page} page Its context's clock is installed.
 * @property {(page: Page) => Promise<unknown>} loads Waits until a fresh page has read all that it can.
 * @property {(page: Page) => Promise<string>} shows
 */

const [ROUNDS, SEED] = (process.env.GEOCLAIM_PAGE_STEPS ?? "1,1").split(",").map(Number);
const DEADLINE_MS = 120_000;
/** An open page's clock skips ahead at most this often and this far, to its next read or its message's end. */
const SKIPS = { times: 4, ms: 35_000, everyMs: 1500 };
const FRESH = "x-freshly-loaded";

let draws = 0;
/** @type {() => number} */
const random = () => createHash("sha256").update(`${SEED}/${draws++}`).digest().readUInt32BE() / 2 ** 32;

/** It draws once, however many items there are. @type {<Item>(items: Item[]) => Item} */
export const pick = (items) => items[Math.floor(random() * items.length)];

/** A network that can be cut. A fresh page has no cache of its own, so it still gets the files that one would hold. */
export class Network {
  isUp = true;
  /** The requests whose reply is lost. @type {(sent: Sent) => boolean} */
  losesReply = () => false;

  /** @param {RecordingProxy} proxy */
  constructor(proxy) {
    const isFile = (/** @type {Sent} */ { path }) => !/^\/(health|v1\/(?!keys)|staff\/(?!.*\.js$))/.test(path);
    // Playwright fills a fresh browser's storage from an empty page, for which the browser asks for this.
    proxy.answers = ({ path }) => (path === "/favicon.ico" ? "" : null);
    proxy.loses = (sent) => {
      if (!this.isUp) return sent.headers.includes(FRESH) && isFile(sent) ? null : "request";
      return this.losesReply(sent) ? "reply" : null;
    };
  }

  /** A step that cuts it, or brings it back. */
  toggle = async () => {
    this.isUp = !this.isUp;
    return this.isUp ? "back" : "cut";
  };
}

/**
 * A browser with a copy of the page's storage and time. A second tab would mend the first through their storage.
 * @type {(page: Page, options: BrowserContextOptions) => Promise<BrowserContext>}
 */
async function copyOf(page, options) {
  const context = await /** @type {import("playwright-core").Browser} */ (page.context().browser()).newContext({
    ...options,
    locale: "en-GB",
    permissions: ["geolocation"],
    serviceWorkers: "block",
    storageState: await page.context().storageState(),
    extraHTTPHeaders: { [FRESH]: "yes" },
  });
  context.setDefaultTimeout(DEADLINE_MS);
  await context.clock.install({ time: await page.evaluate(() => Date.now()) });
  return context;
}

/** @type {(watched: Watched, options: BrowserContextOptions) => Promise<void>} */
async function assertAgrees({ page, loads, shows }, options) {
  const copy = await copyOf(page, options);
  const fresh = await copy.newPage();
  await Promise.all([loads(fresh), fresh.goto(page.url())]);
  const start = Date.now();
  // The fresh page draws what it has just read a moment later, so one agreement could be too early.
  for (let [skips, agreements] = [0, 0]; agreements < 3; await setTimeout(100)) {
    const [open, loaded] = [await shows(page), await shows(fresh)];
    agreements = open === loaded ? agreements + 1 : 0;
    if (Date.now() > start + DEADLINE_MS) assert.equal(open, loaded);
    if (agreements > 0 || skips === SKIPS.times || Date.now() < start + skips * SKIPS.everyMs) continue;
    skips++;
    for (const context of [page.context(), copy]) await context.clock.fastForward(SKIPS.ms);
  }
  await copy.close();
}

/**
 * Takes every step once in each round. A step gives a few words on what it did, or nothing if it could not be taken.
 * @param {Record<string, () => Promise<string | void>>} steps
 * @param {() => Watched[]} watched
 * @param {() => BrowserContextOptions} options For a fresh page, such as its position.
 */
export async function takeRandomSteps(steps, watched, options) {
  let taken = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (const names = Object.keys(steps); names.length > 0; ) {
      const [name] = names.splice(Math.floor(random() * names.length), 1);
      const did = await steps[name]();
      if (did === undefined) continue;
      console.log(`Seed ${SEED}, step ${++taken}. ${name}: ${did}`);
      for (const it of watched()) await assertAgrees(it, options());
    }
  }
  assert(taken > (ROUNDS * Object.keys(steps).length) / 2, "most steps could not be taken");
}

/** The visible text of these parts of a page. @type {(selector: string) => (page: Page) => Promise<string>} */
export const textOf = (selector) => async (page) =>
  (await page.locator(selector).filter({ visible: true }).allInnerTexts()).join("\n");
