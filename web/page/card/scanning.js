// The card's dialogs that show and scan codes. The QR library is loaded at its first use.
import { copy } from "../browser.js";
import { byId, find, setText, showDialog } from "../dom.js";
import { findCode } from "../lib/index.js";
import { explain, say, sayCode } from "./words.js";

/** @import { Code } from "../lib/index.js" */

/** @type {(id: string, text: string) => Promise<void>} */
export async function showCode(id, text) {
  const image = (await import("../codes.js")).qrCode(text);
  image.setAttribute("aria-label", say("code"));
  byId(id).replaceChildren(image);
}

/**
 * Copies a link, and says so in the element `id`; or shows the link there.
 * @type {(id: string, link: string) => Promise<void>}
 */
export async function copyLink(id, link) {
  setText(byId(id), (await copy(link)) ? say("copied") : `${say("not_copied")} ${link}`);
}

/** A code from the camera, or one that is pasted. `null` if the visitor cancels. @type {() => Promise<Code | null>} */
export async function scanCode() {
  const [closed, typed] = [new AbortController(), find("pasted", HTMLInputElement)];
  /** @type {Code | null} */
  let code = null;
  /** @type {(text: string) => Code | null} */
  const read = (text) => {
    code = findCode(text);
    if (code) find("scan-dialog", HTMLDialogElement).close();
    else setText(byId("scan-status"), sayCode("other_code"));
    return code;
  };
  byId("paste-form").onsubmit = (event) => {
    event.preventDefault();
    read(typed.value);
  };
  setText(byId("scan-status"), "");
  import("../codes.js")
    .then(({ scan }) => scan(find("camera", HTMLVideoElement), read, closed.signal))
    .catch((error) => setText(byId("scan-status"), explain(error)));
  await showDialog("scan-dialog");
  closed.abort();
  typed.value = "";
  return code;
}
