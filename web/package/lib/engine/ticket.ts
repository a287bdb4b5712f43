// The ticket for plain drops that a scanned link brought. It is a secret: it stays in this tab, and only its use is
// ever sent.
import { type TicketInfo, readTicket } from "../codes.js";
import { type GeoclaimError, failure } from "../errors.js";
import { Observable, onChange } from "./observable.js";
import { asFailure, isOverIn } from "./problems.js";
import type { Site } from "./site.js";
import { getItem, isStored, setItem } from "./storage.js";

const MARK = "#ticket=";

export class HeldTicket extends Observable {
  current: ({ text: string } & TicketInfo) | null = null;
  /** Why the last ticket that was scanned cannot be used. */
  error: GeoclaimError | null = null;
  #isErrorOld = (): boolean => false;
  #isReading = false;

  constructor(site: Site) {
    super();
    takeFromLink();
    addEventListener("hashchange", takeFromLink);
    onChange(() => {
      if (this.#isErrorOld()) this.error = null;
      void this.#read(site);
    });
  }

  forget(): void {
    setItem("sessionStorage", "ticket", null);
    clearLink();
    this.current = null;
    this.error = null;
  }

  /** Reads a newly stored ticket, once the relayer's registry is known. */
  async #read(site: Site): Promise<void> {
    const text = getItem("sessionStorage", "ticket");
    if (text === null || text === this.current?.text || !site.relayer || !site.online || this.#isReading) return;
    this.#isReading = true;
    try {
      const ticket = await readTicket(text);
      const reason = "it is for another event's drops. Scan it again, and open the link that it gives";
      if (!site.serves(ticket.domain)) throw failure("other_registry", reason);
      this.current = { text, ...ticket };
      this.error = null;
    } catch (thrown) {
      const error = asFailure(thrown);
      // The prover did not download. The ticket is read again once the relayer answers.
      if (error.code === "offline") return void (site.online = false);
      this.error = error.code === "invalid" ? failure("bad_ticket", error.message) : error;
      this.#isErrorOld = isOverIn();
      // A bad scan does not replace a good ticket.
      if (getItem("sessionStorage", "ticket") === text) setItem("sessionStorage", "ticket", this.current?.text ?? null);
    } finally {
      this.#isReading = false;
    }
  }
}

/** Moves a ticket from the address bar, where it would be shared with the link, to the tab's storage. */
function takeFromLink(): void {
  if (!location.hash.startsWith(MARK)) return;
  setItem("sessionStorage", "ticket", location.hash.slice(MARK.length));
  // If the browser stores nothing, only the link can carry the ticket over a reload.
  if (isStored("ticket")) clearLink();
}

function clearLink(): void {
  history.replaceState(null, "", location.pathname + location.search);
}
