// Puts the page's files in the browser's cache, from which sw.js serves them, so that the card works with no network.
import { pause } from "geoclaim/engine";

const FILES = "geoclaim-files-1";
/** What is needed offline, and may not have been loaded yet. web/rolldown.config.mjs makes these. */
const LATER = ["card", "card/worker.js", "card/qr-codes.js", "card/qr.js", "card/decode.js"];

const [SETTLE_MS, LONGEST_MS] = [1000, 15_000];
/** A stamp that is still busy after this many waits is waiting for a position. Downloads do not slow that. */
const MAX_WAITS = 3;

/**
 * Tries until the card would open offline. It waits while a stamp is being made, so as not to slow that.
 * @type {(isBusy: () => boolean) => Promise<void>}
 */
export async function prepareForOffline(isBusy) {
  for (let waits = 1; navigator.serviceWorker && !document.body.dataset.offline; waits++) {
    await pause(Math.min(LONGEST_MS, SETTLE_MS * Math.max(1, waits - MAX_WAITS)));
    if (waits <= MAX_WAITS && isBusy()) continue;
    await cacheFiles().then(() => (document.body.dataset.offline = "ready"), () => {});
  }
}

async function cacheFiles() {
  await navigator.serviceWorker.register("sw.js");
  const loaded = performance.getEntriesByType("resource").map(({ name }) => name);
  const changing = /\/v1\/(?!keys\/|rally\/pictures\/)/;
  const wanted = [...new Set(loaded)].filter((url) => url.startsWith(location.origin) && !changing.test(url));
  const cache = await caches.open(FILES);
  // They are in the browser's own cache by now, and are not downloaded again.
  const add = (/** @type {string} */ url) => cache.add(new Request(url, { cache: "force-cache" }));
  await Promise.all([...wanted.map((url) => add(url).catch(() => {})), ...LATER.map((url) => cache.add(url))]);
  await navigator.serviceWorker.ready;
}
