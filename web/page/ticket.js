// The ticket that a scanned link brought. It is a secret: it stays in this tab, and only its use is ever sent.
import { asFailure, explain } from "./failure.js";
import { readTicket as parseTicket } from "./lib/index.js";
import { changed, notify, state } from "./state.js";
import { getItem, setItem } from "./storage.js";

const MARK = "#ticket=";

/** Moves a ticket from the address bar, where it would be shared with the link, to the tab's storage. */
export function takeTicketFromLink() {
  if (!location.hash.startsWith(MARK)) return;
  // If the browser stores nothing, only the link can carry the ticket over a reload.
  if (setItem("sessionStorage", "ticket", location.hash.slice(MARK.length))) clearLink();
}

function clearLink() {
  history.replaceState(null, "", location.pathname + location.search);
}

/** Reads the stored ticket, once the relayer's registry is known. @type {() => Promise<void>} */
export async function readTicket() {
  const [text, info] = [getItem("sessionStorage", "ticket"), state.relayer?.info];
  if (text === null || !info || text === state.ticket?.text) return;
  try {
    const { domain, terms } = await parseTicket(text);
    if (domain.chain_id !== info.chain_id || domain.registry.toLowerCase() !== info.registry.toLowerCase()) {
      return refuse("It is for another event's drops. Scan it again, and open the link that it gives.");
    }
    use({ text, domain, terms });
  } catch (error) {
    refuse(explain(asFailure(error)));
  }
}

export function forgetTicket() {
  setItem("sessionStorage", "ticket", null);
  clearLink();
  use(null);
}

/** A bad scan does not replace a good ticket. @type {(text: string) => void} */
function refuse(text) {
  setItem("sessionStorage", "ticket", state.ticket?.text ?? null);
  notify("ticket", { title: "That ticket cannot be used", text });
}

/** @type {(ticket: typeof state.ticket) => void} */
function use(ticket) {
  state.ticket = ticket;
  for (const [drop, { code }] of state.problems) if (code.startsWith("ticket_")) state.problems.delete(drop);
  notify("ticket", null);
  changed();
}
