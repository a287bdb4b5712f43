// Puts a page's files in the browser's cache, from which sw.js serves them, so that it opens with no network.
import { pause } from "geoclaim/engine";

const FILES = "geoclaim-files-1";

const [SETTLE_MS, LONGEST_MS] = [1000, 15_000];
/** A stamp that is still busy after this many waits is waiting for a position. Downloads do not slow that. */
const MAX_WAITS = 3;

/**
 * Tries until the files that the page has loaded, and `more`, are cached. It waits while a stamp is being made, so as
 * not to slow that.
 * @type {(more: string[], isBusy?: () => boolean) => Promise<void>}
 */
export async function prepareForOffline(more, isBusy) {
  for (let waits = 1; navigator.serviceWorker && !document.body.dataset.offline; waits++) {
    await pause(Math.min(LONGEST_MS, SETTLE_MS * Math.max(1, waits - MAX_WAITS)));
    if (waits <= MAX_WAITS && isBusy?.()) continue;
    await cacheFiles(more).then(() => (document.body.dataset.offline = "ready"), () => {});
  }
}

/** @param {string[]} more */
async function cacheFiles(more) {
  await navigator.serviceWorker.register("sw.js");
  const loaded = performance.getEntriesByType("resource").map(({ name }) => name);
  const changing = /\/v1\/(?!keys\/|rally\/pictures\/)|\/staff\/(?!.*\.js$)|\/health$/;
  const wanted = [...new Set(loaded)].filter((url) => url.startsWith(location.origin) && !changing.test(url));
  const cache = await caches.open(FILES);
  // They are in the browser's own cache by now, and are not downloaded again.
  const add = (/** @type {string} */ url) => cache.add(new Request(url, { cache: "force-cache" }));
  await Promise.all([...wanted.map((url) => add(url).catch(() => {})), ...more.map((url) => cache.add(url))]);
  await navigator.serviceWorker.ready;
}
