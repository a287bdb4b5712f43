// What the page keeps in the browser. A browser may refuse all of it, and the page then works from memory.

/** Names the format of every value. */
const PREFIX = "geoclaim/1/";

/** @typedef {"localStorage" | "sessionStorage"} Place */

/** What the browser would not take. @type {Map<string, string>} */
const unsaved = new Map();

/** The stored text, or `null`. @type {(place: Place, name: string) => string | null} */
export function recall(place, name) {
  try {
    return unsaved.get(name) ?? window[place].getItem(PREFIX + name);
  } catch {
    return null;
  }
}

/**
 * Whether the browser took it. `null` removes it.
 * @type {(place: Place, name: string, text: string | null) => boolean}
 */
export function keep(place, name, text) {
  unsaved.delete(name);
  try {
    if (text === null) window[place].removeItem(PREFIX + name);
    else window[place].setItem(PREFIX + name, text);
    return true;
  } catch {
    if (text !== null) unsaved.set(name, text);
    return false;
  }
}
