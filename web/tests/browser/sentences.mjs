// Every error code that can reach a visitor has a sentence, on each page and in each language.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { SENTENCES } from "../../page/claim/sentences.js";
import { kindOf } from "../../page/refusals.js";
import { relayer, stopRelayer } from "./venue.mjs";

const WEB = new URL("../../", import.meta.url);
/** The routes that neither page calls. */
const UNUSED_ROUTES = /^\/(health|metrics|v1\/feed|v1\/content\/seal)|\/events$/;
/** The kinds that a page cannot meet, or for which it has a notice of its own. */
const NOT_ON = {
  either: "no_fix unsure tripped",
  card: `declined unknown_chain wallet wallet_not_deployed skip_budget invalid_key bad_ticket other_registry
    some_refused`,
  claimPage: `some_refused no_rally stop_paused stop_budget client_share invalid_address too_few_stamps stamp_used
    no_backup too_many_backups too_many_cards passkey no_prf no_camera other_code attestation_not_from_attestor
    attestation_stale`,
};

/** @type {(folder: string) => string} */
const sourceIn = (folder) => readdirSync(new URL(folder, WEB)).filter((name) => /\.[jt]s$/.test(name))
  .map((name) => readFileSync(new URL(folder + name, WEB), "utf8")).join("\n");

/** @type {(text: string, pattern: RegExp) => string[]} */
const found = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

/** @type {{ paths: Record<string, Record<string, { responses: Record<string, { description: string }> }>> }} */
const { paths } = await (await fetch(`${relayer}/openapi.json`)).json();
stopRelayer();
const refusals = Object.entries(paths).filter(([path]) => !UNUSED_ROUTES.test(path))
  .flatMap(([, methods]) => Object.values(methods).flatMap(({ responses }) => Object.entries(responses)))
  .filter(([status]) => Number(status) >= 400).map(([, { description }]) => description);
const sources = ["package/lib/", "package/lib/engine/", "page/", "page/card/", "page/claim/"].map(sourceIn).join("\n");
const codes = new Set([
  ...found(refusals.join(" "), /\b([a-z]+(?:_[a-z]+)+)\b/g),
  ...found(String(/export type ErrorCode[^;]+/.exec(sources)), /"(\w+)"/g),
  ...found(sources, /(?:failure\(|code: )"(\w+)"/g),
]);

/** @type {(has: (kind: string) => unknown, impossible: string) => string[]} */
function lacking(has, impossible) {
  const excepted = `${NOT_ON.either} ${impossible}`.split(/\s+/);
  return [...codes].filter((code) => !has(kindOf(code)) && !excepted.includes(kindOf(code)));
}

/** @type {Record<string, string>[]} */
const languages = await Promise.all(readdirSync(new URL("page/card/strings/", WEB)).map(async (name) =>
  (await import(new URL(`page/card/strings/${name}`, WEB).href)).default));

await test("the codes come from the relayer's routes, the package and the pages", () => {
  assert.deepEqual(["drops_not_rising", "gave_up", "other_code"].filter((code) => !codes.has(code)), []);
});

await test("the card has a sentence for each, and each language has all of English's texts and values", () => {
  /** @type {(strings: Record<string, string>) => string[]} */
  const shape = (strings) =>
    Object.entries(strings).map(([key, text]) => key + found(text, /(\{\w+\})/g).sort()).sort();
  assert(languages.length > 1);
  for (const strings of languages) {
    assert.deepEqual(lacking((kind) => strings[`error_${kind}`], NOT_ON.card), []);
    assert.deepEqual(shape(strings), shape(languages[0]));
  }
});

await test("the claim page has a sentence for each", () => {
  assert.deepEqual(lacking((kind) => SENTENCES[kind], NOT_ON.claimPage), []);
});

await test("no sentence holds a code, a flag or a programmer's word", () => {
  const texts = [SENTENCES, ...languages].flatMap(Object.values);
  const jargon = /[a-z]_[a-z]|--[a-z]|`|secp256k1|\b(gas|epoch|nonce|relayer)\b/;
  assert.deepEqual(texts.filter((text) => jargon.test(text)), []);
});
