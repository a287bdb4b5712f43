// The dialog in which a card is kept with a passkey, moved, copied, or joined by another.
import { byId, find, setText, showDialog } from "../dom.js";
import { cardLink } from "../lib/index.js";
import { getItem, setItem } from "../storage.js";
import { copyLink, showCode } from "./scanning.js";
import { explain, say } from "./words.js";

/** @import { Holding } from "./holding.js" */

/** @type {(holding: Holding) => boolean} */
export const isKept = ({ card }) => getItem("localStorage", "card-kept") === card.secret;

/** @type {(holding: Holding) => void} */
const markKept = ({ card }) => void setItem("localStorage", "card-kept", card.secret);

/** @type {(holding: Holding, scan: () => void, changed: () => void) => void} */
export function bindKeeping(holding, scan, changed) {
  const [dialog, link] = [find("keep-dialog", HTMLDialogElement), () => cardLink(location.href, holding.card.secret)];
  /** @type {(id: string, work: () => Promise<string | void>) => void} */
  const bind = (id, work) => {
    byId(id).onclick = async () => {
      setText(byId("keep-status"), "");
      const text = await work().catch(explain);
      if (text) setText(byId("keep-status"), text);
      changed();
    };
  };
  bind("keep", async () => {
    await showDialog("keep-dialog");
    byId("moving").hidden = true;
    byId("move-code").replaceChildren();
  });
  bind("passkey", async () => {
    await holding.card.keepWithPasskey();
    markKept(holding);
    return say("passkey_kept");
  });
  bind("move", async () => {
    await showCode("move-code", link());
    byId("moving").hidden = false;
  });
  bind("copy-card", () => copyLink("keep-status", link()).then(() => markKept(holding)));
  bind("from-passkey", async () => {
    const secret = await holding.relayer.secretFromPasskey();
    await holding.merge(secret);
    // An empty card goes behind the one that is brought in, and gets no stamps.
    if (holding.card.secret.startsWith(secret)) markKept(holding);
    return say("merged");
  });
  bind("from-code", async () => {
    dialog.close();
    scan();
  });
  byId("passkey").hidden = byId("from-passkey").hidden = !window.PublicKeyCredential;
}
