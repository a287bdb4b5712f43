// A proxy between one browser and the relayer. It sees every request, a worker's too, and can delay or lose it.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { buffer } from "node:stream/consumers";

/** @import { IncomingMessage, ServerResponse } from "node:http" */
/** @typedef {{ method: string, path: string, headers: string, body: string, status?: number }} Sent */

export class RecordingProxy {
  /** @type {Sent[]} */
  sent = [];
  /** The bytes that reached the browser, headers and all. */
  received = 0;
  /** Whether a request is lost, or only its reply. @type {(sent: Sent) => "request" | "reply" | null} */
  loses = () => null;
  /** Runs before a request is forwarded. @type {(sent: Sent) => unknown} */
  before = () => null;
  /** A script with which to answer, in the relayer's place. @type {(sent: Sent) => string | null} */
  answers = () => null;
  /** The path that it asks of the relayer. @type {(path: string) => string} */
  rewrites = (path) => path;
  /** If it gives a promise, half of the reply is sent, and the rest waits for that. @type {(sent: Sent) => unknown} */
  midway = () => null;
  url = "";
  /** The URL to which it forwards. */
  relayer = "";
  #server = createServer((request, response) => void this.#pass(request, response).catch(() => response.destroy()));

  /** @param {string} relayer */
  async open(relayer) {
    // Unreferenced, so that a test that fails before it closes this does not keep the process alive.
    await once(this.#server.listen(0, "127.0.0.1").unref(), "listening");
    const { port } = /** @type {import("node:net").AddressInfo} */ (this.#server.address());
    [this.relayer, this.url] = [relayer, `http://127.0.0.1:${port}`];
    return this;
  }

  /** @type {(request: IncomingMessage, response: ServerResponse) => Promise<void>} */
  async #pass(request, response) {
    const { method = "", url: path = "", headers } = request;
    const body = await buffer(request);
    /** @type {Sent} */
    const sent = { method, path, headers: request.rawHeaders.join("\n"), body: body.toString() };
    const own = this.answers(sent);
    if (own !== null) return void response.writeHead(200, { "content-type": "text/javascript" }).end(own);
    this.sent.push(sent);
    await this.before(sent);
    if (this.loses(sent) === "request") return void response.destroy();

    const forwarded = forward(this.relayer + this.rewrites(path), { method, headers, agent: false }).end(body);
    const [reply] = /** @type {[IncomingMessage]} */ (await once(forwarded, "response"));
    const bytes = await buffer(reply);
    sent.status = reply.statusCode;
    if (this.loses(sent) === "reply") return void response.destroy();
    this.received += bytes.length + reply.rawHeaders.join(": ").length;
    response.writeHead(reply.statusCode ?? 502, reply.headers);
    const rest = this.midway(sent);
    if (!rest) return void response.end(bytes);
    response.write(bytes.subarray(0, bytes.length >> 1));
    await rest;
    response.end(bytes.subarray(bytes.length >> 1));
  }

  /** The claims that were posted. @type {() => { claimant: string, proofs: { drop: number }[] }[]} */
  claims() {
    return this.sent.filter(isClaim).map(({ body }) => JSON.parse(body));
  }

  close() {
    this.#server.close().closeAllConnections();
  }
}

/** @type {(sent: Sent) => boolean} */
export const isClaim = ({ method, path }) => method === "POST" && path === "/v1/claims";

/**
 * Resolves once a relayer has indexed the chain. It may read fast blocks late, but not before it calls a drop unknown.
 * @type {(relayer: string) => Promise<void>}
 */
export async function catchUp(relayer) {
  assert.equal((await (await fetch(`${relayer}/v1/drops/999999`)).json()).code, "unknown_drop");
}
