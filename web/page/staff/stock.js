// A kiosk's stock of codes. It outlasts a loss of the network, and is stored, to outlast a reload meanwhile.
import { getJson, setJson } from "geoclaim/engine";
import { ask, session } from "./session.js";

/** @typedef {{ id: string, ticket: string, expires: number, device: string }} Code */

const STOCK = "staff/kiosk/stock";
/** With fewer codes than `least`, which last two minutes without a network, it asks for `order` more. */
const SIZE = { least: 42, order: 60 };
/** How long a code must still be valid: to be shown, so that its visitor has time; and to count as stock. */
const LEFT_MS = { shown: 600_000, stock: 780_000 };

/** @type {(code: Code, ms?: number) => boolean} */
export const isFresh = (code, ms = LEFT_MS.shown) => code.expires > Date.now() + ms;

/** Codes from before the tablet was paired anew are left out. @type {() => Code[]} */
function stock() {
  const stored = /** @type {Code[]} */ (getJson(STOCK) ?? []);
  return stored.filter((code) => code.device === session.device?.id && isFresh(code));
}

/** A code that has never been shown, in any tab. @type {() => Code | null} */
export function takeCode() {
  const [first = null, ...rest] = stock();
  if (first) setJson(STOCK, rest);
  return first;
}

export async function restock() {
  if (stock().filter((code) => isFresh(code, LEFT_MS.stock)).length >= SIZE.least) return;
  /** @type {{ codes: Code[], seconds: number }} */
  const { codes, seconds } = await ask("kiosk/codes", { count: SIZE.order });
  const terms = { expires: Date.now() + seconds * 1000, device: session.device?.id };
  setJson(STOCK, [...stock(), ...codes.map((code) => ({ ...code, ...terms }))]);
}
