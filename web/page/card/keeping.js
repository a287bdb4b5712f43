// The dialog in which a card is kept with a passkey, moved, copied, or joined by another.
import { cardLink } from "geoclaim";
import { observable } from "geoclaim/engine";
import { html } from "lit-html";
import { find, oneTap, reveal, showDialog } from "../view.js";
import { scan } from "./actions.js";
import { unsentWarning } from "./notices.js";
import { codePicture, copyLink, loadCodes } from "./scanning.js";
import { attempt, problems, site } from "./state.js";
import { explain, say } from "./words.js";

/** @import { Stamping } from "geoclaim/engine" */

const dialog = observable({ showsCode: false, status: "" });

/** Runs a button's job, and shows the text that it returns. @type {(job: () => Promise<string | void>) => unknown} */
const run = (job) => attempt("keep", async () => {
  dialog.status = "";
  dialog.status = (await job()) ?? "";
}).then(() => reveal("keep-status"));

export async function showKeeping() {
  Object.assign(dialog, { showsCode: false, status: "" });
  problems.delete("keep");
  await showDialog("keep-dialog");
}

/** @type {(stamping: Stamping) => unknown} */
export function keepDialog(stamping) {
  const link = cardLink(location.href, stamping.card.secret);
  const keepWithPasskey = async () => {
    await stamping.card.keepWithPasskey();
    stamping.stored.markBackedUp();
    return say("passkey_kept");
  };
  const showCode = async () => {
    await loadCodes();
    stamping.stored.markShown();
    dialog.showsCode = true;
  };
  const copyCard = () => copyLink(link).finally(() => stamping.stored.markBackedUp());
  const fromPasskey = async () => {
    const secret = await (await site.connect()).secretFromPasskey();
    await stamping.merge(secret);
    // If the card here was empty, all stamps go to the one that was brought in, and the passkey already keeps that.
    if (stamping.card.secret.startsWith(secret)) stamping.stored.markBackedUp();
    return say("merged");
  };
  const fromCode = async () => {
    find("keep-dialog", HTMLDialogElement).close();
    void scan(stamping);
  };
  /** @type {(id: string, label: string, job: () => Promise<string | void>, isHidden?: boolean) => unknown} */
  const button = (id, label, job, isHidden) =>
    html`<button type="button" id=${id} class="quiet" ?hidden=${isHidden} @click=${oneTap(() => run(job))}>
      ${label}
    </button>`;
  const hasNoPasskeys = !window.PublicKeyCredential;
  return html`
    <dialog id="keep-dialog" aria-labelledby="keep-title">
      <form method="dialog">
        <h2 id="keep-title">${say("keep")}</h2>
        <p class="aside">${say("keep_text")}</p>
        <p class="notice">${stamping.unsent.length > 0 ? `${unsentWarning(stamping)} ${say("unsent_stay")}` : ""}</p>
        ${button("passkey", say("passkey"), keepWithPasskey, hasNoPasskeys)}
        ${button("move", say("move"), showCode)}
        <div id="moving" ?hidden=${!dialog.showsCode}>
          <div id="move-code" class="code">${codePicture(dialog.showsCode ? link : null)}</div>
          <p class="aside">${say("move_text")}</p>
        </div>
        ${button("copy-card", say("copy_link"), copyCard)}
        <h3>${say("bring")}</h3>
        ${button("from-passkey", say("from_passkey"), fromPasskey, hasNoPasskeys)}
        ${button("from-code", say("from_code"), fromCode)}
        <p id="keep-status" role="status">${explain(problems.get("keep")) || dialog.status}</p>
        <button class="primary">${say("done")}</button>
      </form>
    </dialog>`;
}
