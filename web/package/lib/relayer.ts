// The package's entry: one relayer.
import { sha256, toHex } from "./bytes.js";
import { Card } from "./card.js";
import { Connection, type Options } from "./connection.js";
import { GeoclaimError, failure } from "./errors.js";
import { pause } from "./http.js";
import { setProverLocation } from "./modules.js";
import { secretFromPasskey } from "./passkey.js";
import { at, call, load } from "./prover.js";
import { type Signer, accountOf } from "./signers.js";
import type { Circuit, ClaimStatus, Content, Drop, Info, NearbyDrop, Position, Rally, RecordedClaim } from "./types.js";

export interface ClaimRequest {
  /** Numbers, which are looked up; or drops that the claimant was shown, whose circles must not have changed. */
  drops: (number | Drop)[];
  signer: Signer;
  /** Not needed with an attestation, which holds a position. */
  position?: Position;
  ticket?: string;
  /** The text of an attestation file. */
  attestation?: string;
  onStep?: (step: "proving" | "signing" | "sending") => void;
}

const POLL_MS = { first: 700, step: 200, longest: 5000 };
const POST_ATTEMPTS = 3;

/** How long to wait before asking for a claim's status again, after `round` requests. */
export const followDelayMs = (round: number): number =>
  Math.min(POLL_MS.first + round * POLL_MS.step, POLL_MS.longest);

/** `own` is the map cell of a position, about 28 km across. `around` has that cell and its eight neighbours. */
export const cellsAround = (position: Position): Promise<{ own: string; around: string[] }> =>
  call("cells", { at: at(position) });

/** Reads a relayer's settings. In a page, `url` may be relative. */
export async function connect(url: string | URL, options: Options = {}): Promise<Relayer> {
  let base: URL;
  try {
    base = new URL(String(url).replace(/\/*$/, "/"), globalThis.location?.href);
  } catch {
    throw failure("invalid", "this is not a relayer's URL; give one such as https://rally.example.org");
  }
  if (options.wasm) setProverLocation(options.wasm);
  const connection = new Connection(base, options);
  await connection.readInfo(true);
  return new Relayer(connection);
}

export class Relayer {
  readonly #connection: Connection;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** As it was last read. */
  get info(): Info {
    return this.#connection.info;
  }

  /** Reads its settings and its clock again. */
  refresh(): Promise<Info> {
    return this.#connection.readInfo();
  }

  /** The chain's time in Unix seconds. A phone's own clock may be wrong. */
  now(): number {
    return this.#connection.now();
  }

  /** Downloads the prover and a key now. A download at the first claim would tell the relayer that a drop is near. */
  async prepare(circuit: Circuit = "proximity"): Promise<void> {
    await Promise.all([load("prover"), this.#connection.prepare(circuit)]);
  }

  /** Its rally as it is now, or `null`. Offline, it is the stored one. */
  rally(): Promise<Rally | null> {
    return this.#connection.readRally(true);
  }

  /** The card with this secret, or a new one. */
  async card(secret?: string): Promise<Card> {
    const [card] = await Promise.all([Card.open(this.#connection, secret), this.#connection.rally ?? this.rally()]);
    return card;
  }

  /** The secret of a card that was kept with a passkey. For browsers. */
  secretFromPasskey(): Promise<string> {
    return secretFromPasskey(this.#connection);
  }

  /** Has a kiosk show its next code. Only a hash of the ticket is sent, and it is not spent. */
  async reportScan(ticket: string): Promise<void> {
    await this.#connection.bytes(`rally/scans/${toHex(await sha256(ticket))}`, { body: "" });
  }

  drop(id: number): Promise<Drop> {
    return this.#connection.readDrop(id);
  }

  /**
   * The sponsored drops in up to 25 cells, other than a rally's stops. The relayer learns the cells.
   * With `closed`, the newest 100 or so that have closed are listed too.
   */
  dropsIn(cells: string[], { closed = false }: { closed?: boolean } = {}): Promise<Drop[]> {
    return this.#connection.readCells(cells, closed);
  }

  /** Measures drops that were read from this relayer: all in range, nearest first, then the nearest 200 others. */
  async survey(drops: Drop[], position: Position): Promise<NearbyDrop[]> {
    await this.#connection.updateProver();
    return call("survey", { at: at(position), drops: drops.map(({ drop }) => drop) }, this.#connection.url.href);
  }

  /** Claims up to 64 drops in public, with the signer's own address. It returns once the relayer has accepted that. */
  async claim({ drops, signer, position, ticket, attestation, onStep }: ClaimRequest): Promise<ClaimStatus> {
    const connection = this.#connection;
    if (drops.length < 1 || drops.length > this.info.limits.max_drops) {
      throw failure("too_many_drops", `a claim has 1 to ${this.info.limits.max_drops} drops; split it`);
    }
    const account = await accountOf(signer);
    if (drops.some((drop) => typeof drop !== "object")) await this.refresh();
    const shown = await Promise.all(drops.map((drop) => (typeof drop === "object" ? drop : this.drop(drop))));
    onStep?.("proving");
    const unsigned = await connection.prove(shown, position, { claimant: account.address, ticket, attestation });
    onStep?.("signing");
    const signed = await account.sign(unsigned);
    onStep?.("sending");
    for (let attempt = 1; ; attempt++) {
      try {
        return await connection.post(signed);
      } catch (error) {
        if (!(error instanceof GeoclaimError && error.temporary) || attempt === POST_ATTEMPTS) throw error;
        await pause(attempt * 1000);
      }
    }
  }

  status(id: string): Promise<ClaimStatus> {
    return this.#connection.status(id);
  }

  /** A claim's status at each change, until it is confirmed, refused or expired. It waits out a lost connection. */
  async *follow(id: string, signal?: AbortSignal): AsyncGenerator<ClaimStatus, void> {
    for (let [round, last] = [0, ""]; !signal?.aborted; round++) {
      const status = await this.status(id).catch((error) => (error.temporary ? null : Promise.reject(error)));
      if (status && JSON.stringify(status) !== last) {
        last = JSON.stringify(status);
        yield status;
      }
      if (status && ["confirmed", "refused", "expired"].includes(status.status)) return;
      await pause(followDelayMs(round));
    }
  }

  /** An address's claims on chain. */
  async claims(claimant: string): Promise<RecordedClaim[]> {
    const all: RecordedClaim[] = [];
    for (let query = ""; ; ) {
      const path = `claims?claimant=${encodeURIComponent(claimant)}&limit=1000${query}`;
      const { claims, next } = await this.#connection.json<{ claims: RecordedClaim[]; next: string | null }>(path);
      all.push(...claims);
      if (!next) return all;
      query = `&after=${encodeURIComponent(next)}`;
    }
  }

  /** The content of a drop that the signer has a confirmed claim on, of at most `limit` bytes. */
  async unlock(drop: number, signer: Signer, limit?: number): Promise<Content> {
    return this.#connection.unlock(drop, await accountOf(signer), limit);
  }
}
