// What a page keeps in the browser. It is read at each use, so every tab sees the same. A browser may refuse to store
// anything, and the page then works from memory.
import { STORAGE_PREFIX, type Store } from "../connection.js";
import { changed } from "./observable.js";

type Area = "localStorage" | "sessionStorage";

/** What the browser refused to store. */
const unsaved = new Map<string, string>();

export function getItem(area: Area, name: string): string | null {
  try {
    return unsaved.get(name) ?? window[area].getItem(STORAGE_PREFIX + name);
  } catch {
    return null;
  }
}

/** Stores a text, or with `null` removes it. */
export function setItem(area: Area, name: string, text: string | null): void {
  if (getItem(area, name) !== text) changed();
  unsaved.delete(name);
  try {
    if (text === null) window[area].removeItem(STORAGE_PREFIX + name);
    else window[area].setItem(STORAGE_PREFIX + name, text);
  } catch {
    if (text !== null) unsaved.set(name, text);
  }
}

/** False if the browser refused the item, which then lasts only until the page is closed. */
export const isStored = (name: string): boolean => !unsaved.has(name);

/** Whether `localStorage` has an item whose name starts with `start`. */
export function hasItemsUnder(start: string): boolean {
  try {
    return Object.keys(localStorage).some((key) => key.startsWith(STORAGE_PREFIX + start));
  } catch {
    return false;
  }
}

/** A JSON value in `localStorage`; or `null` if there is none, or it is damaged. */
export function getJson<Value>(name: string): Value | null {
  try {
    return JSON.parse(getItem("localStorage", name) ?? "null");
  } catch {
    return null;
  }
}

export function setJson(name: string, value: unknown): void {
  setItem("localStorage", name, value === null ? null : JSON.stringify(value));
}

/** `localStorage` for `connect`, whose writes count as changes. */
export const observedStore: Store = {
  getItem: (key) => localStorage.getItem(key),
  setItem(key, text) {
    changed();
    localStorage.setItem(key, text);
  },
};

/** Asks the browser not to erase the site's storage when it is short of space. It need not agree. */
export function askToPersist(): void {
  navigator.storage?.persist?.().catch(() => {});
}
