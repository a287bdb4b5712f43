// What a relayer sends keeps the names of its API, which /openapi.json describes. Times are Unix seconds.

/** In degrees. It is used for the proof, and is never sent or stored. */
export interface Position {
  lat: number;
  lon: number;
}

export interface Domain {
  chain_id: number;
  registry: string;
}

export type Circuit = "proximity" | "attested";

export interface Info extends Domain {
  now: number;
  keys: Partial<Record<Circuit, string>>;
  /** The id of the area circuit's key, if it serves one. */
  area_key?: string;
  /** What its registry can do beyond the first one. An older relayer has no `offers`, and offers none of these. */
  offers?: { areas: boolean; passes: boolean; visits: boolean };
  limits: { max_drops: number; max_body: number; max_page: number };
}

export interface Drop extends Position {
  drop: number;
  /** Untrusted text. */
  name: string;
  /** In metres. */
  radius: number;
  presence: "open" | "ticket" | "attested";
  /** If `presence` is `"ticket"`, who signs its tickets and passes. */
  issuer?: string | null;
  max_fix_age: number | null;
  opens_at: number | null;
  closes_at: number | null;
  cap: number | null;
  claims: number;
  closed: boolean;
  content_digest: string | null;
  /** The root of its area, in decimal. If it has one, `lat`, `lon` and `radius` are a stand-in, and mean nothing. */
  area?: string;
  /** If it has this, a claimant can claim once in each period. Periods start at the times `offset + k * period`. */
  repeat?: { period: number; offset: number };
}

export interface NearbyDrop extends Drop {
  /** Whether a proof exists for the position. */
  inside: boolean;
  /** Metres to the centre. For an area: metres to `edge`, or 0 inside. */
  distance: number;
  /** Degrees clockwise from north. */
  bearing: number;
  /** For an area, the nearest point of its outline. `bearing` leads there. */
  edge?: Position;
}

/** How far the download of an area, or of the area key, has come. A large area then takes seconds to check. */
export interface DownloadProgress {
  file: "area" | "key";
  step: "downloading" | "checking";
  /** In bytes. */
  received: number;
  /** `null` if the size is not known, as when a proxy compresses the file. */
  total: number | null;
}

export interface DownloadOptions {
  /** Cancels the call, which then throws the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: DownloadProgress) => void;
}

export interface DropStatus {
  drop: number;
  status: "queued" | "sent" | "included" | "confirmed" | "refused" | "expired";
  block?: number | null;
  code?: string | null;
  reason?: string | null;
  /** Until it is in a block, the last second at which it can land. After that second it is `expired`. */
  deadline?: number | null;
}

/** `status` is that of the drop that is furthest behind. Once all have ended, it is that of the first that failed. */
export interface ClaimStatus extends Omit<DropStatus, "drop"> {
  id: string;
  claimant: string;
  drops: DropStatus[];
  /** Its call, if it carries one. The other fields say nothing of the call. */
  call?: CallStatus;
}

/** A call is `queued` until its claim is confirmed. If it fails, the claim stands. */
export interface CallStatus extends Omit<DropStatus, "drop"> {
  /** The transaction, once sent. */
  tx?: `0x${string}` | null;
  /** With `call_reverted`, up to 1,024 bytes that the contract returned. */
  revert_data?: `0x${string}` | null;
}

export interface RecordedClaim {
  drop: number;
  name: string;
  block: number;
  time: number | null;
  confirmed: boolean;
  /** If the drop repeats, the visit that this claim is. */
  visit?: Visit;
}

/** A claim on a drop that repeats. */
export interface Visit {
  /** When it landed. */
  claimed_at: number;
  /** When its pass became valid, or its attestation's fix was taken. Only this dates a visit. An open drop has none. */
  seen_at: number | null;
  policy_version: number;
  epoch: number;
  /** The claimant's visits to the drop, this one included. */
  count: number;
}

/** Its texts are the organiser's: never use them as markup. */
export interface Stop {
  drop: Drop;
  presence: "open" | "printed" | "kiosk" | "guide";
  description: string;
  /** Relative to the relayer's URL. */
  picture: string | null;
  paused: boolean;
}

export interface Rally extends Domain {
  now: number;
  title: string;
  language: string | null;
  logo: string | null;
  /** How many stamps finish it. */
  finish: number;
  badge: { chain_id: number; address: string };
  stops: Stop[];
  /** The stops that it had. They take no new stamps, and those that were earned there still count. */
  removed?: Drop[];
}

export interface Finish {
  /** For the prize desk. */
  code: string;
  redeemed_at: number | null;
  token: string;
  holder: string;
  badge: "queued" | "included" | "confirmed";
}

/** A drop's file. Its name and its bytes are untrusted. */
export interface Content {
  name: string;
  bytes: Uint8Array<ArrayBuffer>;
}
