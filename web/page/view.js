// Draws a page from its state. lit-html sets every value as text, never as markup, and changes only what differs.
import { keepDrawing } from "geoclaim/engine";
import { render } from "lit-html";

/**
 * Draws `view` into the page, now and after every change of state. `afterwards` updates what no template can, such as
 * a map.
 * @type {(view: () => unknown, afterwards?: () => void) => void}
 */
export function drawPage(view, afterwards) {
  byId("placeholder").remove();
  keepDrawing(() => {
    const focused = document.activeElement;
    const row = focused?.closest("li");
    render(view(), document.body);
    if (row && focused instanceof HTMLElement) keepFocus(row, focused);
    afterwards?.();
  });
}

/**
 * A row's control loses the keyboard's focus when the row moves, and when the control goes away. In the second case,
 * the row's element with `tabindex="-1"` takes it.
 * @type {(row: Element, focused: HTMLElement) => void}
 */
function keepFocus(row, focused) {
  const next = focused.isConnected && !focused.hidden ? focused : row.querySelector("[tabindex='-1']");
  if (next instanceof HTMLElement && next !== document.activeElement) next.focus({ preventScroll: true });
}

/** Resolves once the changes that have been made are on the page. @type {() => Promise<void>} */
export const drawn = () => Promise.resolve();

/**
 * @template {Element} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 * @returns {Kind}
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no #${id}`);
  return element;
}

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => find(id, HTMLElement);

/**
 * Shows a dialog, and tells whether it was closed by its button of value `yes`.
 * @type {(id: string) => Promise<boolean>}
 */
export async function showDialog(id) {
  await drawn();
  const dialog = find(id, HTMLDialogElement);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}
