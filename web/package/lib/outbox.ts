// Posts signed claims, and keeps the latest ones, so that each can be posted again with a new call.
import { hasCall, withoutCall } from "./calls.js";
import type { Connection } from "./connection.js";
import { CallError, GeoclaimError, failure } from "./errors.js";
import { pause } from "./http.js";
import type { ClaimStatus } from "./types.js";

const POST_ATTEMPTS = 3;
const KEPT_CLAIMS = 100;

/** A claim file's text, without the byte order mark that an editor may have added; and its claimant. */
export function readClaim(text: string): { text: string; claimant: string } {
  try {
    const { claimant } = JSON.parse(text.trim());
    if (typeof claimant === "string") return { text: text.trim(), claimant };
  } catch {
    // The parser's message says less than the one below.
  }
  throw failure("invalid", "this is not a claim; give the text that `signClaim` returned, or a claim file's");
}

export class Outbox {
  readonly #connection: Connection;
  /** Each claim's text by its id, oldest first. */
  readonly #claims = new Map<string, string>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The text of a claim that was posted from here. */
  find(id: string): string {
    const text = this.#claims.get(id.toLowerCase());
    if (text) return text;
    const cause = `the claim is not among the last ${KEPT_CLAIMS} that this object sent`;
    throw failure("invalid", `${cause}; give its text, which \`signClaim\` returns, in place of its id`);
  }

  /** Posts the same bytes again after a temporary failure, which is harmless. */
  async post(text: string, id?: string): Promise<ClaimStatus> {
    let wasLost = false;
    for (let attempt = 1; ; attempt++) {
      try {
        return this.#accepted(text, await this.#connection.post(text));
      } catch (error) {
        if (!(error instanceof GeoclaimError)) throw error;
        wasLost ||= error.code === "offline";
        if (!error.temporary || attempt === POST_ATTEMPTS) {
          if (!wasLost || !id || error.claim) throw error;
          // The relayer may have taken the claim at an attempt whose reply was lost.
          this.#keep(id, text);
          const { code, message: reason, drop, status } = error;
          throw new GeoclaimError({ code, reason, drop, status, claim: id });
        }
        await pause(attempt * 1000);
      }
    }
  }

  #accepted(text: string, status: ClaimStatus): ClaimStatus {
    this.#keep(status.id, text);
    if (status.call || !hasCall(text)) return status;
    const reason = "this relayer is too old to take calls, and ignored it; its operator must upgrade it";
    throw new CallError({ code: "no_calls", reason, claim: status.id });
  }

  #keep(id: string, text: string): void {
    this.#claims.set(id, withoutCall(text));
    for (const oldest of [...this.#claims.keys()].slice(0, -KEPT_CLAIMS)) this.#claims.delete(oldest);
  }
}
