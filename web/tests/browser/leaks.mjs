// Looks for a position in what a browser sent or stored.

/** @import { Place } from "./venue.mjs" */
/** @import { Sent } from "./proxy.mjs" */

/** About 100 m: a rounded position counts too. */
const NEAR_DEGREES = 0.001;
/** Runs of digits in these are not coordinates. */
const HASHES_AND_KEYS = /0x[0-9a-f]+|[0-9a-f]{32,}|age1\w+|gct1_[\w-]+|W\/"\w+"/gi;

/** Every path that the page has reason to ask for. None can hold a position. */
const PATHS = [
  /^\/((lib\/)?[a-z-]+\.(js|css|svg|wasm)|health)?$/,
  /^\/v1\/(info|claims|content\/unlock|drops\/\d+|claims\/0x[0-9a-f]{64}|keys\/proximity\?id=0x[0-9a-f]{64})$/,
  /^\/v1\/cells\/\d{1,3}-\d{1,4}(,\d{1,3}-\d{1,4}){8}\?closed=true(&include=all)?$/,
  /^\/v1\/(areas\/\d{1,77}|keys\/area\?id=0x[0-9a-f]{64})$/,
  /^\/v1\/claims\?claimant=0x[0-9a-f]{40}&limit=1000(&include=latest)?$/i,
];

/** Every field of a claim and of a request to unlock. */
const FIELDS = new Set(
  `version chain_id registry claimant expiry signature proofs drop policy_version epoch proof pi_a pi_b pi_c protocol
   curve ticket key drops valid_from valid_until reusable issuer_signature holder_signature digest
   recipient circle_hash`.split(/\s+/),
);

/**
 * Whether any number in `text` is a coordinate of one of `places`, in degrees or microdegrees.
 * @type {(text: string, places: Place[]) => boolean}
 */
export function holdsPosition(text, places) {
  const coordinates = places.flatMap(({ latitude, longitude }) => [latitude, longitude].map(Math.abs));
  const numbers = text.replace(HASHES_AND_KEYS, "").match(/\d+(\.\d+)?/g) ?? [];
  const degrees = numbers.flatMap((number) => [Number(number), Number(number) / 1e6]);
  return degrees.some((number) => coordinates.some((coordinate) => Math.abs(number - coordinate) < NEAR_DEGREES));
}

/** What is wrong with a request, if anything. @type {(sent: Sent, places: Place[]) => string | null} */
export function leakIn({ path, headers, body }, places) {
  const whole = [path, headers, body].join("\n");
  if (holdsPosition(whole, places)) return `a position in ${path}`;
  if (whole.includes("gct1_")) return `the ticket's secret in ${path}`;
  if (/^(referer|cookie)$/im.test(headers)) return `a referrer or cookie in ${path}`;
  if (!PATHS.some((allowed) => allowed.test(path))) return `the unknown path ${path}`;
  const unknown = [...body.matchAll(/"([^"]*)":/g)].find(([, field]) => !FIELDS.has(field));
  return unknown ? `the unknown field ${unknown[1]} in ${path}` : null;
}
