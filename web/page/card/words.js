// The card's language: the first of the visitor's that has a file in strings/, or the one in `?lang=`.
import { GeoclaimError } from "../lib/index.js";
import english from "./strings/en.js";

/** @typedef {keyof typeof english} Key */

/** @type {Record<string, string>} */
let strings = english;
let locale = "en";

/** Loads the strings, and puts them in the elements that name one in `data-text` or `data-label`. */
export async function translate() {
  const asked = [new URLSearchParams(location.search).get("lang") ?? "", ...navigator.languages].slice(0, 4);
  for (const tag of asked.filter((tag) => /^[a-z]{2,3}(-[A-Z]{2})?$/.test(tag))) {
    const [language] = tag.split("-");
    const found = await import(`./strings/${language}.js`).then((it) => it.default, () => null);
    if (!found) continue;
    [strings, locale, document.documentElement.lang] = [{ ...english, ...found }, tag, language];
    break;
  }
  for (const element of document.querySelectorAll("[data-text], [data-label]")) {
    const [text, label] = ["data-text", "data-label"].map((name) => element.getAttribute(name));
    if (text) element.textContent = strings[text];
    if (label) element.setAttribute("aria-label", strings[label]);
  }
}

/** @type {(key: Key, values?: Record<string, string | number>) => string} */
export const say = (key, values = {}) => strings[key].replace(/\{(\w+)\}/g, (_, name) => String(values[name]));

/** The relayer's own sentences are English, and speak of keys and gas. @type {(code: string) => string} */
export const sayCode = (code) => strings[`error_${code}`] ?? say("error", { code });

/** @type {(error: unknown) => string} */
export function explain(error) {
  if (!(error instanceof GeoclaimError)) return sayCode(error instanceof Error ? error.name : "error");
  return sayCode(error.temporary && error.code !== "offline" ? "temporary" : error.code);
}

/** With its date, unless that is today's. @type {(seconds: number) => string} */
export function time(seconds) {
  const date = new Date(Math.min(seconds, 8e12) * 1000);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(locale, { dateStyle: today ? undefined : "medium", timeStyle: "short" });
}
