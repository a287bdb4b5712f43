// The prize desk: it redeems a finisher's code, once.
import { asFailure, getJson, isOverIn, observable, setJson } from "geoclaim/engine";
import { html } from "lit-html";
import { count, randomHex, time } from "../format.js";
import { find } from "../view.js";
import { camera, isScanning, scanOnce, stopScanning } from "./camera.js";
import { explain } from "./failure.js";
import { drawStaffPage } from "./frame.js";
import { ask, keepAwake, report, session, start } from "./session.js";

/** @typedef {{ tone: "" | "good" | "bad", title: string, text: string, isLost?: boolean }} Verdict */
/** @typedef {{ id: string, wasShown: boolean }} Attempt */
/**
 * @typedef {object} Check
 * @property {string} code
 * @property {Verdict} verdict
 * @property {() => boolean} isRepeat Whether the same code, if it came now, would belong to this check.
 * @property {boolean} [cameAgain]
 * @property {() => boolean} isOld
 */

/** @type {Verdict} */
const CHECKING = { tone: "", title: "Checking…", text: "" };
/** A code that comes again this soon after its verdict is taken for a double scan, and marked so. */
const REPEAT_MS = 3000;
const VERDICT_MS = 300_000;
const UNANSWERED = "staff/desk/unanswered";
const MAX_UNANSWERED = 100;

/** @type {{ check: Check | null }} */
const desk = observable({ check: null });

/**
 * Each request whose verdict the staff may not have seen, by its code. If it did redeem the code, asking again with the
 * same random id is answered as valid, and not as already redeemed. They are stored, to outlast a reload.
 * @type {() => Map<string, Attempt>}
 */
const unanswered = () => new Map(getJson(UNANSWERED));

/** @type {(code: string, attempt: Attempt | null) => void} */
function keepUnanswered(code, attempt) {
  const others = [...unanswered()].filter(([other]) => other !== code).slice(-MAX_UNANSWERED);
  setJson(UNANSWERED, attempt ? [...others, [code, attempt]] : others);
}

/** @type {(code: string, attempt: string) => Promise<Verdict>} */
async function judge(code, attempt) {
  try {
    const { valid, number, stamps, redeemed_at, desk, forgotten_until } = await ask("desk/redeem", { code, attempt });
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
    if (failure.code === "unknown_code") return { tone: "bad", title: "Not valid", text: explain(failure) };
    const text = `${explain(failure)} Then try the code again at this desk.`;
    return { tone: "bad", title: "Not checked", text, isLost: true };
  }
}

/**
 * The one spelling of a code. NFKC turns the full-width letters of a Japanese keyboard into plain ones, and no code has
 * an O, an I or an L.
 * @type {(text: string) => string}
 */
const spelled = (text) =>
  text.normalize("NFKC").toUpperCase().replace(/[^0-9A-Z]/g, "").replace(/O/g, "0").replace(/[IL]/g, "1");

/** @type {(text: string) => Promise<void>} */
async function redeem(text) {
  const code = spelled(text);
  if (desk.check?.code === code && desk.check.isRepeat()) {
    const { verdict } = (desk.check = { ...desk.check, cameAgain: true, isOld: isOverIn(VERDICT_MS) });
    if (verdict !== CHECKING) keepUnanswered(code, null);
    return;
  }
  const attempt = unanswered().get(code) ?? { id: randomHex(), wasShown: false };
  keepUnanswered(code, attempt);
  desk.check = { code, verdict: CHECKING, isRepeat: () => true, isOld: () => false };
  const verdict = await judge(code, attempt.id);
  // If another code has come meanwhile, this one stays unanswered, so it is still valid when it is shown again.
  if (session.endedBy || desk.check.code !== code || desk.check.verdict !== CHECKING) return;
  // So does one whose verdict the next keystroke will hide, but it is then marked as a repeat.
  const isTyping = find("typed-code", HTMLInputElement).value !== "";
  if (!verdict.isLost) keepUnanswered(code, isTyping ? { ...attempt, wasShown: true } : null);
  const isSettled = isOverIn(verdict.isLost ? 0 : REPEAT_MS);
  const cameAgain = attempt.wasShown;
  desk.check = { code, verdict, cameAgain, isRepeat: () => !isSettled(), isOld: isOverIn(VERDICT_MS) };
}

/** The last visitor's verdict must not be taken for the next one's. */
function hideVerdict() {
  if (desk.check && desk.check.verdict !== CHECKING) desk.check = { ...desk.check, isOld: () => true };
}

async function redeemScanned() {
  report(null);
  hideVerdict();
  find("typed-code", HTMLInputElement).value = "";
  const code = await scanOnce((text) => (/^\w{5}-\w{5}$/.test(text) ? text : null)).catch(report);
  if (code) await redeem(code);
}

/** @type {(event: Event) => Promise<void>} */
async function redeemTyped(event) {
  event.preventDefault();
  const input = find("typed-code", HTMLInputElement);
  if (input.value.trim() === "") return;
  stopScanning();
  const typed = input.value;
  input.value = "";
  await redeem(typed);
  // It can be tried again or corrected, and what is typed next replaces it.
  if (input.value !== "" || desk.check?.verdict.tone !== "bad") return;
  input.value = typed;
  input.select();
}

/** A USB scanner types wherever the focus is. @type {(event: KeyboardEvent) => void} */
function sendKeysToField({ key, ctrlKey, metaKey }) {
  const input = document.getElementById("typed-code");
  if (!(input instanceof HTMLInputElement) || document.activeElement === input) return;
  if (!/^\S$/.test(key) || ctrlKey || metaKey) return;
  input.value = "";
  input.focus();
}

/** @type {() => unknown} */
function main() {
  const { code, verdict, cameAgain } = desk.check?.isOld() === false ? desk.check : {};
  return html`
    <div id="verdict" class="panel" role="status" data-tone=${verdict?.tone} ?hidden=${!verdict}>
      <h2 id="verdict-title">${verdict?.title}</h2>
      <p id="verdict-text">${verdict?.text}</p>
      <p ?hidden=${!cameAgain}><strong>This is the same code again. It is good for one prize only.</strong></p>
      <p class="aside">Code ${code?.replace(/^.{5}/, "$&-")}</p>
    </div>
    ${camera()}
    <button id="scan" class="primary" ?hidden=${isScanning()} @click=${redeemScanned}>Scan a finisher's code</button>
    <form id="typed" class="row" @submit=${redeemTyped}>
      <label class="field">
        Or type it
        <input id="typed-code" autocomplete="off" autocapitalize="characters" maxlength="40" @input=${hideVerdict}>
      </label>
      <button class="quiet">Redeem</button>
    </form>`;
}

drawStaffPage({ main });
addEventListener("keydown", sendKeysToField);
await start("desk");
keepAwake();
