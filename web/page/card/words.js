// The card's language: the first of the visitor's that has a file in strings/, or the one in `?lang=`.
import english from "./strings/en.js";

/** @typedef {keyof typeof english} Key */

/** @type {Record<string, string>} */
let strings = english;
let locale = "en";

/** Loads the strings. A page is drawn only after that. */
export async function loadLanguage() {
  const asked = [new URLSearchParams(location.search).get("lang") ?? "", ...navigator.languages].slice(0, 4);
  for (const tag of asked.filter((tag) => /^[a-z]{2,3}(-[A-Z]{2})?$/.test(tag))) {
    const [language] = tag.split("-");
    const file = new URL(`card/strings/${language}.js`, location.href).href;
    const found = language === "en" ? english : await import(file).then((it) => it.default, () => null);
    if (!found) continue;
    [strings, locale, document.documentElement.lang] = [{ ...english, ...found }, tag, language];
    break;
  }
}

/** @type {(key: Key, values?: Record<string, string | number>) => string} */
export const say = (key, values = {}) => strings[key].replace(/\{(\w+)\}/g, (_, name) => String(values[name]));

/** Used in place of the relayer's reason, which is technical English. @type {(code: string) => string} */
export const sayCode = (code) => strings[`error_${code}`] ?? say("error", { code });

/** An empty text if there is no error. @type {(error?: import("geoclaim").GeoclaimError | null) => string} */
export function explain(error) {
  if (!error) return "";
  return sayCode(error.temporary && error.code !== "offline" ? "temporary" : error.code);
}

/** With its date, unless that is today's. @type {(seconds: number) => string} */
export function time(seconds) {
  const date = new Date(Math.min(seconds, 8e12) * 1000);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(locale, { dateStyle: today ? undefined : "medium", timeStyle: "short" });
}
