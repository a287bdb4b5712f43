// The one function that talks to a relayer. Nothing that calls it has a position to give it.
import { type Bytes, concat, toText } from "./bytes.js";
import { unlessCancelled } from "./cancelling.js";
import { GeoclaimError, failure } from "./errors.js";

type HeaderValues = Record<string, string> | Headers;

/** How an application's requests reach its relayer. */
export interface Transport {
  /**
   * Sent with every request to the relayer, such as `{ authorization: "Bearer …" }`. A function is called before each
   * request, so it can refresh a token. If it throws, so does the call that needed it.
   */
  headers?: HeaderValues | (() => HeaderValues | undefined | Promise<HeaderValues | undefined>);
  /** Makes every request to the relayer, in place of the global `fetch`. It must pass `init` on. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface RequestOptions {
  /** JSON, which makes it a POST. */
  body?: string;
  /** How long it may take in all. With `Infinity`, it goes on for as long as bytes keep arriving. */
  seconds?: number;
  /** The most bytes to download. */
  limit?: number;
  /** Called once the headers have arrived, before the body is read. */
  onResponse?: (response: Response) => void;
  /** Called as the body of a good answer arrives. `total` is `null` if the size is not known. */
  onBytes?: (received: number, total: number | null) => void;
  /** Ends a request whose `seconds` are `Infinity`, which then throws the signal's reason. */
  signal?: AbortSignal;
  cache?: RequestCache;
}

/** A download has stalled after four ticks without a byte, which is 20 to 25 seconds. */
const STALL = { tickMs: 5000, ticks: 4 };
/** Request Timeout, Too Early and Too Many Requests: the 4xx statuses that ask for another try. */
const TRY_AGAIN = [408, 425, 429];

export const offline = (): GeoclaimError => failure("offline", "the connection was lost; try again once it is back");

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Calls `onStall` if `moved` is not called for about 20 seconds, until `stop` is called. It counts ticks and does not
 * read the clock, so the time in which a page was frozen or busy does not count.
 */
export function watchForStall(onStall: () => void): { moved: () => void; stop: () => void } {
  let ticks = 0;
  const timer = setInterval(() => ++ticks > STALL.ticks && onStall(), STALL.tickMs);
  return { moved: () => void (ticks = 0), stop: () => clearInterval(timer) };
}

/** A function that gives no headers in this time counts as a lost connection. */
const HEADERS_TIMEOUT_MS = 30_000;

async function headersOf({ headers }: Transport, signal?: AbortSignal): Promise<Headers> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<never>((_, reject) => (timer = setTimeout(() => reject(offline()), HEADERS_TIMEOUT_MS)));
  const asked = async (): Promise<HeaderValues | undefined> => (typeof headers === "function" ? headers() : headers);
  const given = Promise.race([asked(), late]);
  const values = await (signal ? unlessCancelled(given, signal) : given).finally(() => clearTimeout(timer));
  try {
    return new Headers(values);
  } catch {
    // The platform's own message would quote the token.
    throw failure("invalid", "`headers` is not valid in HTTP; give an object of names and values, each on one line");
  }
}

export async function request(url: URL | string, options: RequestOptions, transport: Transport = {}): Promise<Bytes> {
  const { body, seconds = 30, limit = Infinity, onResponse, onBytes, signal, cache } = options;
  signal?.throwIfAborted();
  const sent = transport.headers ? await headersOf(transport, signal) : new Headers();
  if (body !== undefined) sent.set("content-type", "application/json");
  // A plain object, so that an application's `fetch` can spread it.
  const init = { headers: Object.fromEntries(sent), ...(body !== undefined && { method: "POST", body }) };
  const ended = new AbortController();
  const end = (): void => ended.abort();
  const watch = seconds === Infinity ? watchForStall(end) : null;
  signal?.addEventListener("abort", end);
  const deadline = watch ? ended.signal : AbortSignal.timeout(seconds * 1000);
  let response: Response, bytes: Bytes | null;
  try {
    response = await (transport.fetch ?? fetch)(String(url), { ...init, ...(cache && { cache }), signal: deadline });
    watch?.moved();
    onResponse?.(response);
    const { ok, headers } = response;
    // The length of a compressed body says nothing of the bytes that are read from it.
    const total = (!headers.has("content-encoding") && Number(headers.get("content-length"))) || null;
    bytes = await readUpTo(ok ? limit : Infinity, response, (received) => {
      watch?.moved();
      if (ok) onBytes?.(received, total);
    });
  } catch {
    signal?.throwIfAborted();
    throw offline();
  } finally {
    watch?.stop();
  }
  if (!bytes) throw failure("over_limit", `the reply is over the limit of ${limit} bytes`);
  if (!response.ok) throw readRefusal(bytes) ?? proxyFailure(response);
  // A captive portal answers with a page of its own.
  if (response.headers.get("content-type")?.startsWith("text/html")) throw offline();
  return bytes;
}

async function readUpTo(limit: number, response: Response, onChunk: (size: number) => void): Promise<Bytes | null> {
  const [reader, chunks] = [response.body?.getReader(), [] as Uint8Array[]];
  for (let size = 0; reader; ) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    size += value.length;
    onChunk(size);
    if (size > limit) return reader.cancel().then(() => null);
  }
  return concat(chunks);
}

function readRefusal(bytes: Bytes): GeoclaimError | null {
  try {
    const { code, reason, drop, claim } = JSON.parse(toText(bytes));
    const isRefusal = typeof code === "string" && typeof reason === "string";
    return isRefusal ? new GeoclaimError({ code, reason, drop, claim }) : null;
  } catch {
    return null;
  }
}

/** For an error that is not in the relayer's format. After a redirect, it may be a captive portal's login page. */
function proxyFailure({ status, redirected }: Response): GeoclaimError {
  if (status < 400 || status >= 500 || TRY_AGAIN.includes(status) || redirected) return offline();
  const reason = `a proxy or another server answered HTTP ${status}, not the relayer; check the URL and the proxy`;
  return new GeoclaimError({ code: "refused_by_proxy", reason, status });
}
