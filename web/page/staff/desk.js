// The prize desk: it redeems a finisher's code, once.
import { asFailure, observable } from "geoclaim/engine";
import { html } from "lit-html";
import { scan } from "../qr-codes.js";
import { explain } from "../failure.js";
import { count, randomHex, time } from "../format.js";
import { find } from "../view.js";
import { drawStaffPage } from "./frame.js";
import { ask, keepAwake, report, start } from "./session.js";

/** @typedef {{ tone: "" | "good" | "bad", title: string, text: string }} Verdict */

/** @type {Verdict} */
const CHECKING = { tone: "", title: "Checking…", text: "" };

/** @type {{ verdict: Verdict | null, isScanning: boolean }} */
const desk = observable({ verdict: null, isScanning: false });
/**
 * The random id of each request whose answer never came, by its code. If that request did redeem the code, asking
 * again with the same id is answered as valid, and not as already redeemed.
 * @type {Map<string, string>}
 */
const unanswered = new Map();
let isBusy = false;

/** @type {(code: string) => Promise<Verdict>} */
async function check(code) {
  const attempt = unanswered.get(code) ?? randomHex();
  unanswered.set(code, attempt);
  try {
    const { valid, number, stamps, redeemed_at, desk, forgotten_until } = await ask("desk/redeem", { code, attempt });
    unanswered.delete(code);
    const who = `Finisher ${number}, with ${count(stamps, "stamp")}.`;
    if (valid && forgotten_until) {
      const doubt = `The relayer has lost some records from before ${time(forgotten_until)}`;
      return { tone: "", title: "Valid, but ask", text: `${who} ${doubt}, so ask whether they have had their prize.` };
    }
    if (valid) return { tone: "good", title: "Valid", text: `${who} Hand over the prize.` };
    return { tone: "bad", title: "Already redeemed", text: `${time(redeemed_at)}, at ${desk}. ${who}` };
  } catch (error) {
    const failure = asFailure(error);
    if (failure.code === "not_logged_in") report(failure);
    const title = failure.code === "unknown_code" ? "Not valid" : "Not checked";
    return { tone: "bad", title, text: explain(failure) };
  }
}

/** @type {(text: string) => Promise<void>} */
async function redeem(text) {
  if (isBusy) return;
  isBusy = true;
  desk.verdict = CHECKING;
  desk.verdict = await check(text.toUpperCase().replace(/[^0-9A-Z]/g, ""));
  isBusy = false;
}

async function redeemScanned() {
  report(null);
  desk.verdict = null;
  desk.isScanning = true;
  const read = (/** @type {string} */ text) => (/^\w{5}-\w{5}$/.test(text) ? text : null);
  const code = await scan(find("camera", HTMLVideoElement), read).catch(report);
  desk.isScanning = false;
  if (code) await redeem(code);
}

/** @type {(event: Event) => Promise<void>} */
async function redeemTyped(event) {
  event.preventDefault();
  const input = find("typed-code", HTMLInputElement);
  await redeem(input.value);
  input.select();
}

const main = () => html`
  <div id="verdict" class="panel" role="status" data-tone=${desk.verdict?.tone} ?hidden=${!desk.verdict}>
    <h2 id="verdict-title">${desk.verdict?.title}</h2>
    <p id="verdict-text">${desk.verdict?.text}</p>
  </div>
  <video id="camera" .muted=${true} playsinline aria-label="Camera" hidden></video>
  <button id="scan" class="primary" ?hidden=${desk.isScanning} @click=${redeemScanned}>Scan a finisher's code</button>
  <form id="typed" class="row" @submit=${redeemTyped}>
    <label class="field">
      Or type it<input id="typed-code" autocomplete="off" autocapitalize="characters" maxlength="40" required>
    </label>
    <button class="quiet">Redeem</button>
  </form>`;

drawStaffPage({ main });
await start("desk");
keepAwake();
