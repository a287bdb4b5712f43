// Everything that the page shows. Other modules change it and call `changed`; main.js draws it.

/** @import { Failure } from "./failure.js" */
/** @import { NearbyDrop, Position, Relayer, TicketInfo } from "./lib/index.js" */
/** @import { Opened } from "./opened.js" */

/**
 * A claim of this account's on one drop.
 * @typedef {object} Holding
 * @property {number} drop
 * @property {string} name
 * @property {"queued" | "sent" | "included" | "confirmed"} stage
 * @property {string | null} claim The relayer's id, by which it is followed.
 * @property {number | null} block
 * @property {boolean | null} sealed Whether the drop has content, if that is known.
 */

/**
 * A fix is stale once the claimant may have moved without the page getting a new one.
 * @typedef {{ at: Position, accuracy: number, stale: boolean }} Fix
 */
/** @typedef {{ title: string, text: string }} Notice */
/** @typedef {"location" | "connection" | "relayer" | "ticket" | "claim" | "storage"} Topic */
/** @typedef {{ kind: "device" | "wallet", address: string }} Account */

export const state = {
  /** It is set once the proving key is loaded. @type {Relayer | null} */
  relayer: null,
  locating: false,
  /** Whether location was refused. */
  denied: false,
  /** It is kept in memory only. @type {Fix | null} */
  fix: null,
  /** @type {{ fix: Fix, nearby: NearbyDrop[] } | null} */
  survey: null,
  /** @type {{ text: string } & TicketInfo | null} */
  ticket: null,
  /** @type {Account | null} */
  account: null,
  /** What the claim button is busy with. @type {string | null} */
  work: null,
  /** @type {Map<number, Holding>} */
  holdings: new Map(),
  /** The drops claimed since the page loaded. @type {Set<number>} */
  recent: new Set(),
  /** Why a drop's last claim failed. @type {Map<number, Failure>} */
  problems: new Map(),
  /** @type {Map<number, Opened | Failure | "opening">} */
  contents: new Map(),
  /** @type {Map<Topic, Notice>} */
  notices: new Map(),
};

/** @type {() => void} */
let draw = () => {};
let scheduled = false;

/** @type {(listener: () => void) => void} */
export function onChange(listener) {
  draw = listener;
}

/** Draws once, after the changes that are being made together. @type {() => void} */
export function changed() {
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    draw();
  });
}

/** Shows a topic's notice, or with `null` removes it. @type {(topic: Topic, notice: Notice | null) => void} */
export function notify(topic, notice) {
  if (notice) state.notices.set(topic, notice);
  else if (!state.notices.delete(topic)) return;
  changed();
}

/** The chain's time in Unix seconds. A phone's own clock may be wrong. @type {() => number} */
export const now = () => state.relayer?.now() ?? 0;
