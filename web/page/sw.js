// The service worker of the card and the kiosk. Files come from the network. If that fails or is slow, they come from
// the cache that offline.js fills.
// It never sees a position. Of the API it handles only keys, areas and pictures, which do not change.
const FILES = "geoclaim-files-1";
/** The card's scripts that the release of commit 6088f52 did not cache. */
const SCRIPTS = ["card/card.js", "card/shared.js", "card/qr-codes.js", "card/strings/ja.js"];
const TIMEOUT_MS = 3000;
/** After the network has failed, the cache comes first for this long, so that a page's files do not each wait. */
const CACHE_FIRST_MS = 20_000;

const scope = /** @type {any} */ (self);
let failedAt = -Infinity;

/**
 * What the relayer answers at its front page, if this is a request for that and the card is cached.
 * @type {(request: Request, cache: Cache) => Promise<Response | undefined>}
 */
async function redirectToCard({ url }, cache) {
  const { origin, pathname, search } = new URL(url);
  if (origin + pathname !== scope.registration.scope || !(await cache.match("card", { ignoreVary: true }))) return;
  return Response.redirect(`card${search}`, 307);
}

/** @type {(request: Request) => Promise<Response>} */
async function answer(request) {
  const cache = await caches.open(FILES);
  const neverChanges = request.url.includes("/v1/");
  // The package asks in this way after a cached area or key has failed its check.
  if (neverChanges && request.cache === "reload") await cache.delete(request, { ignoreVary: true });
  const cached = (await cache.match(request, { ignoreSearch: request.mode === "navigate", ignoreVary: true }))
    ?? (await redirectToCard(request, cache));
  if (cached && (neverChanges || Date.now() < failedAt + CACHE_FIRST_MS)) return cached;
  const fresh = fetch(request).then((response) => {
    // A proxy's error must not take a good file's place.
    if (cached && !response.ok && response.type !== "opaqueredirect") throw new Error(response.statusText);
    const shouldCache = request.mode !== "navigate" || (cached?.ok && !new URL(request.url).search);
    if (response.ok && shouldCache) cache.put(request.url.split("#")[0], response.clone()).catch(() => {});
    return response;
  });
  if (!cached) return fresh;
  return Promise.race([fresh, new Promise((_, reject) => setTimeout(reject, TIMEOUT_MS))]).catch(() => {
    failedAt = Date.now();
    return cached;
  });
}

scope.addEventListener("install", (/** @type {any} */ event) => {
  // On a slow link, an earlier worker shows its cached page while it stores the new one, whose scripts nothing has
  // fetched yet. If this fails, the browser installs this worker at a later visit.
  if (scope.registration.active) event.waitUntil(caches.open(FILES).then((cache) => cache.addAll(SCRIPTS)));
  scope.skipWaiting();
});
scope.addEventListener("activate", (/** @type {any} */ event) => event.waitUntil(scope.clients.claim()));
scope.addEventListener("fetch", (/** @type {any} */ event) => {
  const { method, url } = event.request;
  const path = url.startsWith(scope.registration.scope) ? url.slice(scope.registration.scope.length) : "v1/";
  const isFile = !/^(v1\/|staff\/(?![\w-]+\.js)|health|metrics)/.test(path)
    || /^v1\/(keys|areas|rally\/pictures)\//.test(path);
  if (method === "GET" && isFile) event.respondWith(answer(event.request));
});
