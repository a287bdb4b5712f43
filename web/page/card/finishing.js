// The panels for a card that has enough stamps, and for one that has finished.
import { byId, find, setText } from "../dom.js";
import { showCode } from "./scanning.js";
import { explain, say, time } from "./words.js";

/** @import { Holding } from "./holding.js" */

/** @type {(holding: Holding) => boolean} */
const canFinish = ({ stamps, rally }) =>
  [...stamps.values()].filter((it) => it.stage === "confirmed").length >= rally.finish;

/** @type {(holding: Holding, changed: () => void) => void} */
export function bindFinish(holding, changed) {
  Object.assign(find("medal", HTMLImageElement), { src: holding.rally.logo ?? "icon.svg", alt: say("badge") });
  byId("finish").onsubmit = async (event) => {
    event.preventDefault();
    if (!canFinish(holding)) return;
    const holder = find("holder", HTMLInputElement).value.trim() || undefined;
    setText(byId("finish-status"), await holding.card.finish(holder).then(() => "", explain));
    changed();
    byId("prize-title").focus();
  };
}

/** `held` counts the stamps that the card shows. @type {(holding: Holding, held: number) => void} */
export function drawFinish(holding, held) {
  const [finish, { badge, finish: needed }] = [holding.card.knownFinish(), holding.rally];
  byId("finish").hidden = held < needed || finish !== null;
  byId("finish-go").setAttribute("aria-disabled", String(!canFinish(holding)));
  setText(byId("finish-text"), say(canFinish(holding) ? "finish_text" : "landing"));
  byId("prize").hidden = !finish;
  if (!finish) return;
  // The code is in text too, should its picture fail.
  if (byId("prize-code").textContent !== finish.code) showCode("prize-qr", finish.code).catch(() => {});
  setText(byId("prize-code"), finish.code);
  setText(byId("prize-text"), finish.redeemed_at ? say("redeemed", { time: time(finish.redeemed_at) }) : say("prize"));
  setText(byId("badge"), say(finish.badge === "confirmed" ? "minted" : "minting"));
  const [token, holder] = [BigInt(finish.token).toString(), finish.holder];
  setText(byId("token"), say("token", { chain: badge.chain_id, contract: badge.address, token, holder }));
}
