// A visitor's card.
import { randomBytes, toHex } from "./bytes.js";
import { type Voucher, readTicket } from "./codes.js";
import type { Connection } from "./connection.js";
import { type ErrorCode, GeoclaimError, failure, nullOn } from "./errors.js";
import { keepWithPasskey } from "./passkey.js";
import { type Key, call } from "./prover.js";
import { accountOf } from "./signers.js";
import type { Content, Drop, Finish, Position, Stop } from "./types.js";

export interface StampRequest {
  drop: number;
  /** Not needed with a voucher or an attestation, which hold a position. */
  position?: Position;
  ticket?: string;
  /** A guide's answer to this card's `address(drop)`. */
  voucher?: Voucher;
  /** The text of an attestation file, for that address. */
  attestation?: string;
}

export interface Stamp {
  drop: number;
  /** Each stamp has an address of its own. */
  address: string;
  /**
   * It is `waiting` until it reaches the relayer, and `accepted` until it is confirmed on chain. One that the relayer
   * could not put on chain, and counts all the same, is `confirmed` too.
   */
  stage: "waiting" | "accepted" | "confirmed" | "failed";
  /** When it was made; or, on another device, when it landed. */
  time: number | null;
  /** While it is waiting, the last second at which the relayer takes it. */
  goodUntil?: number;
  /** Why it failed. */
  code?: ErrorCode;
  reason?: string;
}

type Evidence = Pick<StampRequest, "ticket" | "attestation">;
/**
 * A stamp as it is stored. Until it is confirmed on chain, it has the signed claim, the relayer's id for that, and the
 * evidence with which it can be made again.
 */
type Kept = Stamp & { signed?: string; claim?: string | null; evidence?: Evidence };
type KeptFinish = Finish & { drops?: number[] };
type Found = {
  status: "queued" | "included" | "confirmed";
  claim: string | null;
  time: number | null;
  off_chain?: boolean;
} | null;

const MAX_SECRETS = 8;
const STAMPS_A_REQUEST = 500;
/** With storage, a stamp is reported as `waiting` if the relayer has not answered after this long. */
const SEND_SECONDS = 6;
/** The relayer takes a kiosk's code for this long from the time in its ticket. On chain, the ticket lasts longer. */
const CODE_SECONDS = 1800;
const STOP_CHANGED = ["policy_changed", "other_circle"];
/** After these refusals the stop and the clock are read again, and the stamp is tried once more. */
const STALE = [...STOP_CHANGED, "epoch_expired", "epoch_in_future", "signature_expired"];
/** An open stop refuses with these after a flood, except for a card that has priority. */
const CROWDED = ["client_share", "stop_budget"];

const shown = ({ signed: _signed, claim: _claim, evidence: _evidence, ...stamp }: Kept): Stamp => stamp;

/** Whether the relayer or the prover has judged a request. A lost connection or a proxy's answer says nothing of it. */
const isVerdict = (error: unknown): error is GeoclaimError =>
  error instanceof GeoclaimError && !error.temporary && !["refused_by_proxy", "no_prover"].includes(error.code);

/** Whether the organiser can lift a refusal while the stamp is still good. Any other kind of error is thrown again. */
function mayPass(error: unknown): boolean {
  if (!isVerdict(error)) throw error;
  return ["stop_paused", "total_budget", ...CROWDED].includes(error.code);
}

function parse(secret: string): string[] {
  const secrets = [...new Set(String(secret).trim().toLowerCase().split(","))];
  if (!secrets.every((it) => /^0x[0-9a-f]{64}$/.test(it))) {
    throw failure("invalid", "this is not a card's secret; give all of it, from its 0x");
  }
  if (secrets.length > MAX_SECRETS) throw failure("too_many_cards", `a card is merged from at most ${MAX_SECRETS}`);
  return secrets;
}

export class Card {
  readonly #connection: Connection;
  /** A merged card has several secrets. New stamps are made with the first. */
  readonly #secrets: string[];
  /** Where its stamps are stored. */
  readonly #folder: string;

  private constructor(connection: Connection, secrets: string[], folder: string) {
    [this.#connection, this.#secrets, this.#folder] = [connection, secrets, folder];
  }

  /** @internal */
  static async open(connection: Connection, secret = toHex(randomBytes(32))): Promise<Card> {
    const secrets = parse(secret);
    // No drop has the number 0, so this address names the card and no stamp.
    const [{ address }] = await call("stamp_keys", { card: secrets[0], domain: connection.domain, drops: [0] });
    return new Card(connection, secrets, `stamps/${address}`);
  }

  /** Whoever has it has the card's stamps, its prize code and its badge. */
  get secret(): string {
    return this.#secrets.join();
  }

  /** The address with which it stamps a stop. A guide vouches for that. */
  async address(drop: number): Promise<string> {
    return (await this.#keys(this.#secrets[0], [drop]))[0].address;
  }

  /**
   * Makes a stamp, and returns once the relayer has accepted it. One that it holds is not made again.
   * With `storage`, a stamp that cannot be sent is kept as `waiting`, and `update` sends it.
   */
  async stamp(request: StampRequest): Promise<Stamp> {
    const [connection, { drop }] = [this.#connection, request];
    const before = this.#read(drop);
    if (before && before.stage !== "failed") return shown(before);
    const stop = (this.#stop(drop) && connection.drops.get(drop)) || (await connection.readDrop(drop));
    try {
      return shown(await this.#make(stop, request));
    } catch (error) {
      if (!(error instanceof GeoclaimError && STALE.includes(error.code))) throw error;
      await Promise.all([connection.readInfo(), this.#stop(drop) ? connection.readRally() : connection.readDrop(drop)]);
      return shown(await this.#make(stop, request));
    }
  }

  /**
   * Its stamps, after asking the relayer about every stop. So it finds those that another device made, and drops any
   * that a reorg has taken back.
   */
  async stamps(): Promise<Stamp[]> {
    await this.update();
    const ended = this.#drops().filter((drop) => !["waiting", "accepted"].includes(String(this.#read(drop)?.stage)));
    const confirmed = ended.flatMap((drop) => this.#read(drop) ?? []).filter(({ stage }) => stage === "confirmed");
    const found = await this.#find(ended);
    for (const stamp of confirmed.filter(({ drop }) => !found.has(drop))) await this.#recover(stamp);
    return this.known().filter(({ stage }) => stage !== "failed");
  }

  /** Its stamps as this device last knew them, failed ones too. It asks nobody. */
  known(): Stamp[] {
    return this.#drops().flatMap((drop) => this.#read(drop) ?? []).map(shown);
  }

  /** Sends the stamps that wait, and asks after those that are not confirmed yet. */
  async update(): Promise<void> {
    const kept = this.#drops().flatMap((drop) => this.#read(drop) ?? []);
    for (const stamp of kept.filter(({ stage }) => stage === "waiting")) await this.#sendOrFail(stamp);
    const accepted = kept.filter(({ stage }) => stage === "accepted");
    const found = await this.#find(accepted.map(({ drop }) => drop));
    for (const stamp of accepted.filter(({ drop }) => !found.has(drop))) {
      const status = stamp.claim ? await this.#connection.status(stamp.claim).catch(nullOn("unknown_claim")) : null;
      if (status && !["refused", "expired"].includes(status.status)) continue;
      if (!status) await this.#recover(stamp);
      else await this.#remakeOrFail(stamp, status.code ?? status.status, status.reason ?? "it failed; stamp again");
    }
  }

  /** A stamp's content, of at most `limit` bytes. It opens once the stamp is accepted, or with a cap confirmed. */
  async unlock(drop: number, limit?: number): Promise<Content> {
    const [{ secret }] = await this.#keys(await this.#ownerOf(drop), [drop]);
    return this.#connection.unlock(drop, await accountOf(secret), limit);
  }

  /** Finishes with its confirmed stamps. The badge goes to `holder`, or to the card's own address. It works once. */
  async finish(holder?: string): Promise<Finish> {
    const earlier = await this.finished();
    if (earlier) return earlier;
    const { stops: present = [], removed = [] } = this.#connection.rally ?? {};
    const stops = new Set([...present.map(({ drop }) => drop), ...removed].map(({ drop }) => drop));
    const drops = (await this.stamps()).filter(({ drop, stage }) => stage === "confirmed" && stops.has(drop));
    return this.#finish(this.#secrets[0], await this.#withOwners(drops.map(({ drop }) => drop)), holder);
  }

  /** Its finish as it is now, if it has one. Cards that were merged have the same one, on whichever device. */
  async finished(): Promise<Finish | null> {
    return (await this.#finish(this.#secrets[0], []).catch(nullOn("too_few_stamps"))) ?? this.#finishAgain();
  }

  /** Its finish as this device last knew it. */
  knownFinish(): Finish | null {
    return this.#connection.recall(this.#finishName);
  }

  /** A card with the stamps of both. Keep its `secret` in place of this one's. No secret is ever dropped. */
  async merge(secret: string): Promise<Card> {
    const others = parse(secret);
    const isEmpty = (await this.stamps()).length === 0;
    const secrets = isEmpty ? [...others, ...this.#secrets] : [...this.#secrets, ...others];
    return Card.open(this.#connection, secrets.join());
  }

  /** Makes a passkey, with which `relayer.secretFromPasskey()` gets the secret back on any device. For browsers. */
  keepWithPasskey(): Promise<void> {
    return keepWithPasskey(this.#connection, this.secret, this.#connection.rally?.title ?? "Stamp card");
  }

  async #make(stop: Drop, request: StampRequest, time: number | null = this.#connection.now()): Promise<Kept> {
    const { drop, position, ticket, voucher } = request;
    let { attestation } = request;
    const [connection, card] = [this.#connection, this.#secrets[0]];
    const [{ secret, address }] = await this.#keys(card, [drop]);
    if (voucher) attestation = JSON.stringify({ version: 1, ...connection.domain, claimant: address, ...voucher });
    const unsigned = await connection.prove([stop], position, { claimant: address, card, ticket, attestation });
    const signed = await (await accountOf(secret)).sign(unsigned);
    const claim = JSON.parse(signed);
    const terms = ticket && claim.ticket ? (await readTicket(ticket)).terms : null;
    const goodUntil = Math.min(
      claim.expiry,
      terms?.valid_until ?? Infinity,
      terms?.valid_from && this.#stop(drop) ? terms.valid_from + CODE_SECONDS : Infinity,
      claim.attestation ? claim.attestation.fix_time + stop.max_fix_age : Infinity,
    );
    const evidence = { ticket, attestation };
    const waiting: Kept = { drop, address, stage: "waiting", time, goodUntil, signed, evidence };
    if (!connection.options.storage) return this.#send(waiting);
    // The stamp is stored before it is sent, in case the page is closed meanwhile.
    const before = this.#read(drop);
    this.#keep(waiting);
    return this.#send(waiting, SEND_SECONDS).catch((error) => {
      if (error instanceof GeoclaimError && error.temporary) return this.#read(drop) ?? waiting;
      if (this.#read(drop)?.signed === signed) connection.keep(`${this.#folder}/${drop}`, before);
      throw error;
    });
  }

  /** Deals with a stamp that the relayer had and no longer knows, as after a restore from a backup. */
  async #recover(stamp: Kept): Promise<void> {
    if (stamp.signed) await this.#sendOrFail(stamp);
    else this.#fail(stamp, "unknown_claim", "the relayer has lost it; stamp again");
  }

  /** Sends a stored stamp. It fails for good only by a refusal that cannot pass. */
  async #sendOrFail(stamp: Kept): Promise<void> {
    await this.#send(stamp).catch(async (error) => {
      if (!mayPass(error)) await this.#remakeOrFail(stamp, error.code, error.message);
    });
  }

  /**
   * If the stop has changed since the stamp was made, makes the stamp again, so that the visitor need not walk back.
   * Their position was not stored, so the new proof is for a point of the stop, or for the guide's position.
   */
  async #remakeOrFail(stamp: Kept, code: ErrorCode, reason: string): Promise<void> {
    if (STOP_CHANGED.includes(code) && this.#stop(stamp.drop)) await this.#connection.readRally();
    const stop = STOP_CHANGED.includes(code) && this.#stop(stamp.drop)?.drop;
    if (!stop) return this.#fail(stamp, code, reason);
    try {
      const position = stop.presence === "attested" ? undefined : await this.#pointOf(stop);
      await this.#make(stop, { drop: stamp.drop, position, ...stamp.evidence }, stamp.time);
    } catch (error) {
      if (!mayPass(error)) this.#fail(stamp, code, reason);
    }
  }

  /** A circle's centre, or a corner of an area. */
  async #pointOf(stop: Drop): Promise<Position> {
    return stop.area ? (await this.#connection.area(stop)).outline()[0][0] : stop;
  }

  async #send({ drop, address, time, signed = "", evidence }: Kept, seconds?: number): Promise<Kept> {
    const post = (): Promise<string | null> => this.#connection.post(signed, seconds).then(({ id }) => id, (error) => {
      if (["already_queued", "already_claimed"].includes(error?.code)) return error.claim;
      throw error;
    });
    const claim = await post().catch(async (error) => {
      if (CROWDED.includes(error?.code) && (await this.#getPriority(drop, address))) return post();
      throw error;
    });
    return this.#keep({ drop, address, stage: "accepted", time, claim, signed, evidence });
  }

  /** Shows the relayer a stamp from a stop with a code, so that `holder` can stamp a crowded open stop. */
  async #getPriority(drop: number, holder: string): Promise<boolean> {
    const { rally, domain } = this.#connection;
    const isHeld = ({ drop, presence }: Stop): boolean =>
      presence !== "open" && ["accepted", "confirmed"].includes(String(this.#read(drop.drop)?.stage));
    const visited = rally?.stops.find(isHeld);
    if (!rally || !visited || this.#stop(drop)?.presence !== "open") return false;
    // The request has the form of a finish. Its secret is a new card's, so it cannot fetch this card's prize code.
    const [card, stamps] = [toHex(randomBytes(32)), await this.#withOwners([visited.drop.drop])];
    const body = await call("finish", { card, domain, badge: rally.badge, holder, stamps });
    const answer = this.#connection.bytes(`rally/stops/${drop}/priority`, { body });
    return (await answer.catch(nullOn("no_priority"))) !== null;
  }

  /** Asks the relayer for the card's stamps at these stops, and stores them. Returns the stops that have one. */
  async #find(drops: number[]): Promise<Set<number>> {
    const held = new Map<number, Kept>();
    for (const secret of this.#secrets) {
      for (let start = 0; start < drops.length; start += STAMPS_A_REQUEST) {
        const some = drops.slice(start, start + STAMPS_A_REQUEST);
        const keys = await this.#keys(secret, some);
        const asked = keys.map(({ address }, index) => ({ drop: some[index], claimant: address }));
        const answers = await this.#connection.json<Found[]>("rally/stamps", { body: JSON.stringify(asked) });
        answers.forEach((found, index) => {
          const { drop, claimant: address } = asked[index];
          if (!found) return;
          const [before, stage] = [this.#read(drop), found.status === "confirmed" ? "confirmed" : "accepted"] as const;
          // A merged card may have several stamps at a stop. It keeps to the one that it has been using.
          const isSame = before?.address === address;
          if (held.get(drop)?.stage === "confirmed" && !(isSame && stage === "confirmed")) return;
          const [time, claim] = [before?.time ?? found.time, found.claim ?? before?.claim];
          const { signed, evidence } = isSame && (stage === "accepted" || found.off_chain) ? before : ({} as Kept);
          held.set(drop, { drop, address, stage, time, claim, signed, evidence });
        });
      }
    }
    held.forEach((stamp) => this.#keep(stamp));
    return new Set(held.keys());
  }

  async #finish(card: string, stamps: [number, string][], holder?: string, token?: string): Promise<Finish> {
    const { rally, domain } = this.#connection;
    if (!rally) throw failure("no_rally", "this relayer serves no rally; check the URL");
    const sign = async (card: string, stamps: [number, string][]): Promise<{ secret: string }> =>
      JSON.parse(await call("finish", { card, domain, badge: rally.badge, holder, stamps }));
    const others = await Promise.all(this.#secrets.filter((it) => it !== card).map((other) => sign(other, [])));
    const body = JSON.stringify({ ...(await sign(card, stamps)), joined: others.map(({ secret }) => secret) });
    const finish = await this.#connection.json<Finish>(`rally/finish${token ? `?token=${token}` : ""}`, { body });
    const known = this.knownFinish();
    // A relayer that was restored from a backup may have forgotten that the prize was handed over.
    if (known?.token === finish.token) finish.redeemed_at ??= known.redeemed_at;
    this.#connection.keep(this.#finishName, finish);
    return finish;
  }

  /**
   * Posts the known finish again, to a relayer that has forgotten it because it was restored from a backup. The same
   * secret, stamps and holder give the same code and badge. If it is refused, no badge was minted, and the card can
   * finish anew.
   */
  async #finishAgain(): Promise<Finish | null> {
    const known = this.#connection.recall<KeptFinish>(this.#finishName);
    if (!known?.drops) return null;
    const stamps = await this.#withOwners(known.drops);
    try {
      for (const secret of this.#secrets) {
        const finish = await this.#finish(secret, stamps, known.holder, known.token).catch(nullOn("other_token"));
        if (finish) return finish;
      }
      // It was made from a merged card's stamps, and only that card's device can make it again.
      return known;
    } catch (error) {
      // The relayer may still be reading the stamps from the chain.
      if (!isVerdict(error) || error.code === "no_confirmed_claim") throw error;
      this.#connection.keep(this.#finishName, null);
      return null;
    }
  }

  get #finishName(): string {
    return `${this.#folder}/finish/${this.#connection.rally?.badge.address}`;
  }

  #withOwners(drops: number[]): Promise<[number, string][]> {
    return Promise.all(drops.map(async (drop): Promise<[number, string]> => [drop, await this.#ownerOf(drop)]));
  }

  /** The secret that holds a stamp. */
  async #ownerOf(drop: number): Promise<string> {
    if (!this.#read(drop) && this.#secrets.length > 1) await this.#find([drop]);
    for (const secret of this.#secrets.slice(1)) {
      if ((await this.#keys(secret, [drop]))[0].address === this.#read(drop)?.address) return secret;
    }
    return this.#secrets[0];
  }

  #keys(card: string, drops: number[]): Promise<Key[]> {
    return call("stamp_keys", { card, domain: this.#connection.domain, drops });
  }

  #stop(drop: number): Stop | undefined {
    return this.#connection.rally?.stops.find((stop) => stop.drop.drop === drop);
  }

  /** The stops that the rally has or had, and the other drops that have been read. */
  #drops(): number[] {
    return [...this.#connection.drops.keys()];
  }

  /** Each scanned code may open a tab of its own, so each stamp is stored by itself, and is always read afresh. */
  #read(drop: number): Kept | null {
    const kept = this.#connection.recall<Kept>(`${this.#folder}/${drop}`);
    if (kept?.stage !== "waiting") return kept;
    // The organiser may move the closing time, so it is not stored with the stamp.
    const goodUntil = Math.min(Number(kept.goodUntil), (this.#connection.drops.get(drop)?.closes_at ?? Infinity) - 1);
    if (this.#connection.now() <= goodUntil) return { ...kept, goodUntil };
    // If it reached the relayer after all, `stamps` finds it.
    const { address, time } = kept;
    return { drop, address, time, stage: "failed", code: "signature_expired", reason: "it was not sent in time" };
  }

  #keep(stamp: Kept): Kept {
    this.#connection.keep(`${this.#folder}/${stamp.drop}`, stamp);
    return stamp;
  }

  #fail({ drop, address, time, claim, signed }: Kept, code: ErrorCode, reason: string): void {
    // Another tab may have stamped again meanwhile.
    const latest = this.#read(drop);
    if (latest?.claim !== claim || latest?.signed !== signed) return;
    this.#keep({ drop, address, time, stage: "failed", code, reason });
  }
}
