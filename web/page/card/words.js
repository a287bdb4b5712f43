// The language of the card and of the kiosk.
import { getItem, observable, setItem } from "geoclaim/engine";
import { kindOf } from "../refusals.js";
import english from "./strings/en.js";

/** @typedef {keyof typeof english} Key */

/** Each language that has a file in strings/, by its own name. @type {Record<string, string>} */
export const LANGUAGES = { en: "English", ja: "日本語" };

/** @type {{ language: string, locale: string, strings: Record<string, string> }} */
export const words = observable({ language: "en", locale: "en", strings: english });

/** @type {(language: string) => string} */
export const stringsFile = (language) => new URL(`card/strings/${language}.js`, location.href).href;

/** Changes to the first of these tags whose language it has and can load. @type {(tags: string[]) => Promise<void>} */
export async function loadLanguage(tags) {
  for (const locale of tags.filter((tag) => /^[a-z]{2,3}(-[A-Z]{2})?$/.test(tag))) {
    const [language] = locale.split("-");
    if (!Object.hasOwn(LANGUAGES, language)) continue;
    const own = language === "en" ? {} : await import(stringsFile(language)).then((it) => it.default, () => null);
    if (!own) continue;
    // The browser's own tag has the region, by which times are written.
    const regional = navigator.languages.find((tag) => tag.startsWith(`${locale}-`));
    Object.assign(words, { language, locale: regional ?? locale, strings: { ...english, ...own } });
    document.documentElement.lang = language;
    return;
  }
}

/** The language that the visitor chose, here or by a link's `?lang=`; or an empty text. @type {() => string} */
export const chosenLanguage = () => getItem("localStorage", "language") ?? "";

/** @type {(tag: string) => void} */
export const chooseLanguage = (tag) => setItem("localStorage", "language", tag.slice(0, 16));

/** @type {(key: Key, values?: Record<string, string | number>) => string} */
export const say = (key, values = {}) => words.strings[key].replace(/\{(\w+)\}/g, (_, name) => String(values[name]));

/** Used in place of the relayer's reason, which is technical English. @type {(code: string) => string} */
export const sayCode = (code) => words.strings[`error_${kindOf(code)}`] ?? say("error_fault");

/** An empty text if there is no error. @type {(error?: import("geoclaim").GeoclaimError | null) => string} */
export const explain = (error) => (error ? sayCode(error.code) : "");

/** With its date, unless that is today's. @type {(seconds: number) => string} */
export function time(seconds) {
  const date = new Date(Math.min(seconds, 8e12) * 1000);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(words.locale, { dateStyle: today ? undefined : "medium", timeStyle: "short" });
}
