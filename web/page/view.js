// Draws a page from its state. lit-html sets every value as text, never as markup, and changes only what differs.
import { keepDrawing, pause } from "geoclaim/engine";
import { render } from "lit-html";

/** A second tap within this time is part of a double tap. style.css has the same time for `settle`. */
const DOUBLE_TAP_MS = 500;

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

/** Ends the wait for each dialog that is open. @type {Map<string, (isYes: boolean) => void>} */
const answers = new Map();

/**
 * Shows a dialog, and tells whether it was closed by its button of value `yes`. If it is asked for again while it is
 * open, only the last caller gets the answer, and the others get no.
 * @type {(id: string) => Promise<boolean>}
 */
export async function showDialog(id) {
  await drawn();
  const dialog = find(id, HTMLDialogElement);
  answers.get(id)?.(false);
  dialog.returnValue = "";
  if (!dialog.open) dialog.showModal();
  dialog.onclose = () => dialog.open || answers.get(id)?.(dialog.returnValue === "yes");
  return new Promise((resolve) => answers.set(id, resolve));
}

/**
 * A button's handler that takes a double tap for one, and ignores taps until `action` has ended.
 * @type {(action: () => unknown) => (event: Event) => Promise<void>}
 */
export const oneTap = (action) => async ({ currentTarget }) => {
  const button = /** @type {HTMLElement} */ (currentTarget);
  if (button.getAttribute("aria-disabled") === "true") return;
  button.setAttribute("aria-disabled", "true");
  await Promise.all([action(), pause(DOUBLE_TAP_MS)]).finally(() => button.removeAttribute("aria-disabled"));
};

/** Brings a message into view, as on a small screen it may be below a dialog's edge. @param {string} id */
export const reveal = (id) => drawn().then(() => byId(id).textContent && byId(id).scrollIntoView({ block: "nearest" }));
