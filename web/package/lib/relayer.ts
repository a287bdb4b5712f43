// The package's entry: one relayer.
import { type Area, measure } from "./area.js";
import { sha256, toHex } from "./bytes.js";
import { type CallRequest, checkCall, signWithKey, unsignedCall, withCall } from "./calls.js";
import { unlessCancelled } from "./cancelling.js";
import { Card } from "./card.js";
import { Connection, type Options } from "./connection.js";
import { CallError, GeoclaimError, type Problem, failure } from "./errors.js";
import { pause } from "./http.js";
import { FILES, setProverLocation } from "./modules.js";
import { Outbox, readClaim } from "./outbox.js";
import { secretFromPasskey } from "./passkey.js";
import { at, call, load } from "./prover.js";
import { type Signer, accountOf } from "./signers.js";
import type {
  CallStatus, Circuit, ClaimStatus, Content, DownloadOptions, Drop, Info, NearbyDrop, Position, Rally, RecordedClaim,
  Visit,
} from "./types.js";

/** `signal` cancels it until it is being sent. `onProgress` follows the downloads that area drops need. */
export interface ClaimRequest extends DownloadOptions {
  /** Numbers, which are looked up; or drops that the claimant was shown, whose places must not have changed. */
  drops: (number | Drop)[];
  signer: Signer;
  /** Not needed with an attestation, which holds a position. */
  position?: Position;
  ticket?: string;
  /** The text of a pass file, in place of a ticket. A drop that repeats and has an issuer takes only a pass. */
  pass?: string;
  /** The text of an attestation file. */
  attestation?: string;
  /** What the relayer should call once the claim is confirmed. The signer signs that too. */
  call?: CallRequest;
  onStep?: (step: "proving" | "signing" | "sending") => void;
}

export interface WaitOptions {
  /** Ends the wait, which then throws the signal's reason. The claim and its call go on. */
  signal?: AbortSignal;
  /** Called with the claim's status at each change. */
  onStatus?: (status: ClaimStatus) => void;
}

const POLL_MS = { first: 700, step: 200, longest: 5000 };
const MAX_PASS_WAIT_SECONDS = 15;
/** As in web/src/survey.rs. */
const MAX_OUT_OF_RANGE = 200;

const hasFailed = ({ status }: { status: string }): boolean => ["refused", "expired"].includes(status);
const hasEnded = (part: { status: string }): boolean => part.status === "confirmed" || hasFailed(part);

const problemOf = ({ status, code, reason }: CallStatus): Problem =>
  ({ code: code ?? status, reason: reason ?? `it is ${status}` });

function begin({ signal, onStep }: ClaimRequest, step: "proving" | "signing" | "sending"): void {
  signal?.throwIfAborted();
  onStep?.(step);
}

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
  readonly #outbox: Outbox;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
    this.#outbox = new Outbox(connection);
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
  async prepare(circuit: Circuit | "area" = "proximity", options?: DownloadOptions): Promise<void> {
    const key = circuit === "area" ? this.#connection.areaKey(options) : this.#connection.prepare(circuit);
    await Promise.all([load(FILES.prover), key]);
  }

  /** A drop's whole area, checked against the drop's root. It is downloaded once, and kept as long as this object. */
  area(drop: Pick<Drop, "area">, options?: DownloadOptions): Promise<Area> {
    return this.#connection.area(drop, options);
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
   * With `closed`, the newest 100 or so that have closed are listed too. With `include: "all"`, so are area drops.
   */
  dropsIn(cells: string[], { closed = false, include }: { closed?: boolean; include?: "all" } = {}): Promise<Drop[]> {
    return this.#connection.readCells(cells, closed, include);
  }

  /**
   * Measures drops that were read from this relayer: all in range, nearest first, then the nearest 200 others.
   * It downloads the area of each drop that has one, wherever the position is.
   */
  async survey(drops: Drop[], position: Position, options?: DownloadOptions): Promise<NearbyDrop[]> {
    const connection = this.#connection;
    const areas = new Map<Drop, Area>();
    for (const drop of drops) if (drop.area) areas.set(drop, await connection.area(drop, options));
    await connection.updateProver();
    const circles = drops.filter(({ area }) => !area).map(({ drop }) => drop);
    const nearby = await call("survey", { at: at(position), drops: circles }, connection.url.href);
    for (const [drop, area] of areas) nearby.push({ ...drop, ...(await measure(area, position)) });
    nearby.sort((a, b) => Number(b.inside) - Number(a.inside) || a.distance - b.distance);
    return nearby.slice(0, nearby.filter(({ inside }) => inside).length + MAX_OUT_OF_RANGE);
  }

  /** Claims up to 64 drops in public, with the signer's own address. It returns once the relayer has accepted that. */
  async claim(request: ClaimRequest): Promise<ClaimStatus> {
    const { text, id } = await this.#sign(request);
    begin(request, "sending");
    return this.#outbox.post(text, id);
  }

  /**
   * Proves and signs as `claim` does, and posts nothing. It gives a claim file's text.
   * If that carries a call, keep it secret: whoever holds the call can send it too early, so that it fails.
   */
  async signClaim(request: ClaimRequest): Promise<string> {
    return (await this.#sign(request)).text;
  }

  /** Posts a claim file's text. It returns once the relayer has accepted that. */
  async send(claim: string): Promise<ClaimStatus> {
    return this.#outbox.post(readClaim(claim).text);
  }

  /**
   * Signs and posts a new call for a claim whose call ended without being mined.
   * `claim` is the claim's text, or the id of one of the last 100 that this object sent.
   */
  async sendCall(request: { claim: string; signer: Signer; call: CallRequest }): Promise<ClaimStatus> {
    checkCall(request.call);
    const id = /^0x[0-9a-f]{64}$/i.exec(request.claim)?.[0];
    const { text, claimant } = readClaim(id ? this.#outbox.find(id) : request.claim);
    const account = await accountOf(request.signer);
    if (account.address.toLowerCase() !== claimant.toLowerCase()) {
      throw failure("call_signature", `the claim is from ${claimant}, not ${account.address}; sign as its claimant`);
    }
    const signed = await signWithKey(account, await unsignedCall(this.#connection, account.address, request.call));
    return this.#outbox.post(withCall(text, signed), id);
  }

  async #sign(request: ClaimRequest): Promise<{ text: string; id: string }> {
    const { drops, signer, position, ticket, pass, attestation, signal, onProgress } = request;
    const connection = this.#connection;
    if (drops.length < 1 || drops.length > this.info.limits.max_drops) {
      throw failure("too_many_drops", `a claim has 1 to ${this.info.limits.max_drops} drops; split it`);
    }
    if (request.call) checkCall(request.call);
    if (pass !== undefined) connection.require("passes");
    const account = await accountOf(signer);
    if (drops.some((drop) => typeof drop !== "object")) await this.refresh();
    const shown = await Promise.all(drops.map((drop) => (typeof drop === "object" ? drop : this.drop(drop))));
    await connection.prepareAreas(shown, { signal, onProgress });
    if (pass !== undefined) await this.#waitForPass(pass);
    begin(request, "proving");
    const unsigned = await connection.prove(shown, position, { claimant: account.address, ticket, pass, attestation });
    // Asking for the call's nonce names the claimant, so it waits until the proof shows that they can claim.
    const toCall = request.call && (await unsignedCall(connection, account.address, request.call));
    begin(request, "signing");
    if (!toCall) return { text: await account.sign(unsigned), id: unsigned.id };
    const claim = await signWithKey(account, unsigned);
    signal?.throwIfAborted();
    return { text: withCall(claim, await signWithKey(account, toCall)), id: unsigned.id };
  }

  /** A pass that was just signed may be dated a few seconds ahead of the chain's clock, as this object knows it. */
  async #waitForPass(pass: string): Promise<void> {
    const seconds = Number(/"valid_from"\s*:\s*(\d+)/.exec(pass)?.[1]) - this.now();
    if (seconds > 0 && seconds <= MAX_PASS_WAIT_SECONDS) await pause((seconds + 1) * 1000);
  }

  status(id: string): Promise<ClaimStatus> {
    return this.#connection.status(id);
  }

  /**
   * A claim's status at each change, until the claim and any call are each confirmed, refused or expired.
   * It waits out a lost connection.
   */
  async *follow(id: string, signal?: AbortSignal): AsyncGenerator<ClaimStatus, void> {
    for (let [round, last] = [0, ""]; !signal?.aborted; round++) {
      const status = await this.status(id).catch((error) => (error.temporary ? null : Promise.reject(error)));
      if (status && JSON.stringify(status) !== last) {
        last = JSON.stringify(status);
        yield status;
      }
      if (status && hasEnded(status) && hasEnded(status.call ?? status)) return;
      await pause(followDelayMs(round));
    }
  }

  /**
   * Returns once the claim and any call are confirmed. It throws a `CallError` if the claim stands and only its call
   * failed, and a plain `GeoclaimError` if the claim failed.
   */
  wait(id: string, { signal = new AbortController().signal, onStatus }: WaitOptions = {}): Promise<ClaimStatus> {
    const outcome = async (): Promise<ClaimStatus> => {
      for await (const status of this.follow(id, signal)) {
        onStatus?.(status);
        const { call } = status;
        if (hasFailed(status)) {
          throw new GeoclaimError({ ...problemOf(status), drop: status.drops.find(hasFailed)?.drop, claim: id });
        }
        if (status.status !== "confirmed") continue;
        if (call && hasFailed(call)) throw new CallError({ ...problemOf(call), claim: id }, call.revert_data);
        if (!call || call.status === "confirmed") return status;
      }
      throw signal.reason;
    };
    return unlessCancelled(outcome(), signal);
  }

  /**
   * An address's claims on chain. With `include: "all"`, claims on areas and repeat visits are listed too.
   * `"latest"` gives the same, but only the latest visit to each drop.
   */
  async claims(claimant: string, { include }: { include?: "all" | "latest" } = {}): Promise<RecordedClaim[]> {
    const all: RecordedClaim[] = [];
    const included = include && this.info.offers?.visits ? `&include=${encodeURIComponent(include)}` : "";
    for (let query = ""; ; ) {
      const path = `claims?claimant=${encodeURIComponent(claimant)}&limit=1000${included}${query}`;
      const { claims, next } = await this.#connection.json<{ claims: RecordedClaim[]; next: string | null }>(path);
      all.push(...claims);
      if (!next) return all;
      query = `&after=${encodeURIComponent(next)}`;
    }
  }

  /** An address's latest visit on chain to a drop that repeats, or `null` if it has none. */
  async lastVisit(drop: number, claimant: string): Promise<Visit | null> {
    this.#connection.require("visits");
    await this.#repeating(drop);
    const path = `claims?drop=${drop}&claimant=${encodeURIComponent(claimant)}&include=latest`;
    return (await this.#connection.json<{ claims: RecordedClaim[] }>(path)).claims.at(-1)?.visit ?? null;
  }

  /** The first second of the chain's time at which the claimant of `last` can visit the drop again. */
  async nextVisitAt(drop: number, last: Visit): Promise<number> {
    await this.#repeating(drop);
    await this.#connection.updateProver();
    return Number(await call("next_visit", { drop, last }, this.#connection.url.href));
  }

  /** Fails unless the drop repeats. That never changes, so a drop that has been read is not read again. */
  async #repeating(drop: number): Promise<void> {
    const { repeat } = this.#connection.drops.get(drop) ?? (await this.drop(drop));
    if (repeat) return;
    throw new GeoclaimError({ code: "invalid", drop, reason: "the drop does not repeat, so it has no visits" });
  }

  /** The content of a drop that the signer has a confirmed claim on, of at most `limit` bytes. */
  async unlock(drop: number, signer: Signer, limit?: number): Promise<Content> {
    return this.#connection.unlock(drop, await accountOf(signer), limit);
  }
}
