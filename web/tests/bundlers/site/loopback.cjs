// Loaded into each bundler's process. Next.js has code that asks npm's registry for a newer version.
const { fetch: fetchAnything } = globalThis;

/** @type {typeof fetch} */
const fetchLoopback = async (resource, options) => {
  const { hostname } = new URL(resource instanceof Request ? resource.url : resource);
  if (!["127.0.0.1", "localhost"].includes(hostname)) throw new TypeError("the tests fetch only from loopback");
  return fetchAnything(resource, options);
};
globalThis.fetch = fetchLoopback;
