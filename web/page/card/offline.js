// What the page puts in the browser's caches, so that it opens and stamps with no network. sw.js serves the first.
import { pause } from "../browser.js";

/** @import { Content } from "../lib/index.js" */

const [FILES, CONTENT] = ["geoclaim-files-1", "geoclaim-content-1"];
/** What is needed offline, and may not have been loaded yet. scripts/build-web makes these bundles. */
const LATER = ["card", "card/worker.js", "card/codes.js", "card/qr.js", "card/decode.js"];

const [SETTLE_MS, LONGEST_MS] = [1000, 15_000];
/** A stamp that takes longer than this many waits is waiting for the position, and is not slowed. */
const MAX_WAITS = 3;

/**
 * Tries until the card would open offline. It holds back while a stamp is being made, which it would slow.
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

/**
 * A stamp's content: from the cache, or else from `unlock`.
 * @type {(digest: string, unlock: () => Promise<Content>) => Promise<Content>}
 */
export async function keptContent(digest, unlock) {
  const cache = await window.caches?.open(CONTENT).catch(() => null);
  const kept = await cache?.match(digest);
  const name = decodeURIComponent(kept?.headers.get("name") ?? "");
  if (kept) return { name, bytes: new Uint8Array(await kept.arrayBuffer()) };
  const content = await unlock();
  const response = new Response(content.bytes, { headers: { name: encodeURIComponent(content.name) } });
  await cache?.put(digest, response).catch(() => {});
  return content;
}
