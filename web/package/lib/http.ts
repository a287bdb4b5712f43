// The one function that talks to a relayer. Nothing that calls it has a position to give it.
import { type Bytes, concat, toText } from "./bytes.js";
import { GeoclaimError, failure } from "./errors.js";

export interface RequestOptions {
  /** JSON, which makes it a POST. */
  body?: string;
  seconds?: number;
  /** The most bytes to download. */
  limit?: number;
}

export const offline = (): GeoclaimError => failure("offline", "the connection was lost; try again once it is back");

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

export async function request(url: URL, { body, seconds = 30, limit = Infinity }: RequestOptions): Promise<Bytes> {
  const post = body === undefined ? {} : { method: "POST", body, headers: { "content-type": "application/json" } };
  let response: Response, bytes: Bytes | null;
  try {
    response = await fetch(url, { ...post, signal: AbortSignal.timeout(seconds * 1000) });
    bytes = await readUpTo(response.ok ? limit : Infinity, response);
  } catch {
    throw offline();
  }
  if (!bytes) throw failure("over_limit", `the reply is over the limit of ${limit} bytes`);
  // A page, or an error that is not in the relayer's format, comes from a proxy or a captive portal.
  if (response.headers.get("content-type")?.startsWith("text/html")) throw offline();
  if (!response.ok) throw readRefusal(bytes) ?? offline();
  return bytes;
}

async function readUpTo(limit: number, response: Response): Promise<Bytes | null> {
  const [reader, chunks] = [response.body?.getReader(), [] as Uint8Array[]];
  for (let size = 0; reader; ) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    size += value.length;
    if (size > limit) return reader.cancel().then(() => null);
  }
  return concat(chunks);
}

function readRefusal(bytes: Bytes): GeoclaimError | null {
  try {
    const problem = JSON.parse(toText(bytes));
    return typeof problem.code === "string" && typeof problem.reason === "string" ? new GeoclaimError(problem) : null;
  } catch {
    return null;
  }
}
