// Why the relayer sends nothing to the chain. It is asked only while the page waits for something to land.
import { request } from "../http.js";
import { Observable, onChange } from "./observable.js";
import { Poller } from "./poller.js";
import { asFailure } from "./problems.js";

/** A healthy relayer lands most claims before the first request. */
const ASK_MS = { first: 3000, later: 10_000 };

export class Holdup extends Observable {
  /** `no_funds`; `other` for every other cause; or `null` if none is known. */
  cause: "no_funds" | "other" | null = null;

  constructor(isWaiting: () => boolean) {
    super();
    const poller = new Poller(() => this.#ask(), () => ASK_MS.later);
    let wasWaiting = false;
    onChange(() => {
      if (!isWaiting()) {
        poller.stop();
        this.cause = null;
      } else if (!wasWaiting) {
        poller.start(ASK_MS.first);
      }
      wasWaiting = isWaiting();
    });
  }

  async #ask(): Promise<void> {
    const code = await request(new URL("health", location.href), {}).then(() => null, (it) => asFailure(it).code);
    // A proxy may keep this route to itself, which says nothing about the relayer.
    if (code === null || code === "offline" || code === "refused_by_proxy") this.cause = null;
    else this.cause = code === "no_funds" ? "no_funds" : "other";
  }
}
