// Showing, scanning and copying codes on the card. The QR library is loaded at its first use.
import { GeoclaimError, findCode } from "geoclaim";
import { observable } from "geoclaim/engine";
import { html } from "lit-html";
import { copy } from "../browser.js";
import { find, showDialog } from "../view.js";
import { problems } from "./state.js";
import { explain, say } from "./words.js";

/** @import { Code } from "geoclaim" */

/** @type {{ codes: typeof import("../qr-codes.js") | null }} */
const library = observable({ codes: null });
/** Whether a drawing has asked for the library. It asks once, so that a failed download is not repeated. */
let isRequested = false;
/** What the open scan dialog has found. @type {Code | null} */
let found = null;

export const loadCodes = async () => (library.codes = await import("../qr-codes.js"));

/** A QR code of `text`, once the library has loaded. @type {(text?: string | null) => unknown} */
export function codePicture(text) {
  if (text && !isRequested) {
    isRequested = true;
    loadCodes().catch(() => {});
  }
  return text && library.codes?.qrCode(text, { label: say("code") });
}

/** Copies a link. It returns a text that says so, or that shows the link. @type {(link: string) => Promise<string>} */
export const copyLink = async (link) => ((await copy(link)) ? say("copied") : `${say("not_copied")} ${link}`);

export const otherCode = () => new GeoclaimError({ code: "other_code", reason: "that code is not for this rally" });

/** @type {(text: string) => Code | null} */
function read(text) {
  found = findCode(text);
  if (found) find("scan-dialog", HTMLDialogElement).close();
  else problems.set("scan", otherCode());
  return found;
}

/** A code from the camera, or one that is pasted. `null` if the visitor cancels. @type {() => Promise<Code | null>} */
export async function scanCode() {
  const closed = new AbortController();
  found = null;
  problems.delete("scan");
  loadCodes()
    .then(({ scan }) => scan(find("camera", HTMLVideoElement), read, closed.signal))
    .catch((error) => problems.set("scan", error));
  await showDialog("scan-dialog");
  closed.abort();
  find("pasted", HTMLInputElement).value = "";
  return found;
}

/** @type {(event: Event) => void} */
function readPasted(event) {
  event.preventDefault();
  read(find("pasted", HTMLInputElement).value);
}

/** @type {() => unknown} */
export const scanDialog = () => html`
  <dialog id="scan-dialog" aria-labelledby="scan-title">
    <div class="stack">
      <h2 id="scan-title">${say("scan_title")}</h2>
      <video id="camera" .muted=${true} playsinline aria-label=${say("camera")} hidden></video>
      <p id="scan-status" role="status">${explain(problems.get("scan"))}</p>
      <form method="dialog"><button class="quiet">${say("cancel")}</button></form>
      <form id="paste-form" class="row" @submit=${readPasted}>
        <label class="field"><span>${say("paste")}</span><input id="pasted" autocomplete="off" maxlength="5000"></label>
        <button class="quiet">${say("use")}</button>
      </form>
    </div>
  </dialog>`;
