// Puts a page's files in the browser's cache, from which sw.js serves them, so that it opens with no network.
import { pause } from "geoclaim/engine";

const FILES = "geoclaim-files-1";

const [SETTLE_MS, LONGEST_MS] = [1000, 15_000];
/** A stamp that is still busy after this many waits is waiting for a position. Downloads do not slow that. */
const MAX_WAITS = 3;
const FOR_AREAS = /\/(v1\/areas\/|v1\/keys\/area|area\.wasm$)/;

/** @type {PerformanceObserver | undefined} */
let late;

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
  const cache = await caches.open(FILES);
  const loaded = performance.getEntriesByType("resource").map(({ name }) => name);
  const seen = new Set(loaded);
  const changing = /\/v1\/(?!keys\/|areas\/|rally\/pictures\/)|\/staff\/(?!.*\.js$)|\/health$/;
  const wanted = [...seen].filter((url) => url.startsWith(location.origin) && !changing.test(url));
  // They are in the browser's own cache by now, and are not downloaded again.
  const add = (/** @type {string} */ url) => cache.add(new Request(url, { cache: "force-cache" }));
  // A large download that began before the service worker did ends later, and does not pass through it.
  late?.disconnect();
  late = new PerformanceObserver((entries) => {
    for (const { name } of entries.getEntries()) {
      if (FOR_AREAS.test(name) && !seen.has(name) && seen.add(name)) add(name).catch(() => {});
    }
  });
  late.observe({ type: "resource" });
  await Promise.all([...wanted.map((url) => add(url).catch(() => {})), ...more.map((url) => cache.add(url))]);
  await navigator.serviceWorker.ready;
}
