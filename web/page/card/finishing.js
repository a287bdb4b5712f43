// The panels for a card that has enough stamps, and for one that has finished.
import { observable } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { byId, drawn, find } from "../view.js";
import { codePicture } from "./scanning.js";
import { attempt, problems, site } from "./state.js";
import { explain, say, time } from "./words.js";

/** @import { Stamping } from "geoclaim/engine" */

const state = observable({ isFinishing: false });

/** @type {(stamping: Stamping, event: Event) => Promise<void>} */
async function finish(stamping, event) {
  event.preventDefault();
  if (!stamping.canFinish || state.isFinishing) return;
  state.isFinishing = true;
  await attempt("finish", () => stamping.finishCard(find("holder", HTMLInputElement).value.trim() || undefined));
  state.isFinishing = false;
  await drawn();
  if (stamping.finish) byId("prize-title").focus();
}

/** @type {(stamping: Stamping) => unknown} */
export const finishPanel = (stamping) => html`
  <form id="finish" class="panel" data-tone="good" @submit=${(/** @type {Event} */ event) => finish(stamping, event)}
    ?hidden=${stamping.stampCount < Number(site.rally?.finish) || stamping.finish !== null}>
    <h2>${say("finish_title")}</h2>
    <p id="finish-text" role="status">${say(stamping.canFinish ? "finish_text" : "landing")}</p>
    <details>
      <summary>${say("own_wallet")}</summary>
      <label class="field">
        <span>${say("holder")}</span><input id="holder" autocomplete="off" spellcheck="false" maxlength="42">
      </label>
    </details>
    <button id="finish-go" class="primary" aria-disabled=${!stamping.canFinish || state.isFinishing}>
      ${say(state.isFinishing ? "finishing" : "finish")}
    </button>
    <p id="finish-status" role="alert">${explain(problems.get("finish"))}</p>
  </form>`;

/** The code is in text too, should its picture fail. @type {(stamping: Stamping) => unknown} */
export function prizePanel({ finish }) {
  if (!finish || !site.rally) return nothing;
  const { code, redeemed_at, holder } = finish;
  const { chain_id: chain, address: contract } = site.rally.badge;
  return html`
    <section id="prize" class="panel" aria-labelledby="prize-title">
      <div class="rosette"><img id="medal" src=${site.rally.logo ?? "icon.svg"} alt=${say("badge")}></div>
      <h2 id="prize-title" tabindex="-1">${say("finished")}</h2>
      <p id="badge" class="aside" role="status">${say(finish.badge === "confirmed" ? "minted" : "minting")}</p>
      <div id="prize-qr" class="code">${codePicture(code)}</div>
      <p id="prize-code" class="lead">${code}</p>
      <p id="prize-text" role="status">${redeemed_at ? say("redeemed", { time: time(redeemed_at) }) : say("prize")}</p>
      <details>
        <summary>${say("details")}</summary>
        <code id="token">${say("token", { chain, contract, token: BigInt(finish.token).toString(), holder })}</code>
      </details>
    </section>`;
}
