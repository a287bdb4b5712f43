// The prize desk: it redeems a finisher's code, once.
import { scan } from "../codes.js";
import { byId, find, setText } from "../dom.js";
import { asFailure, explain } from "../failure.js";
import { count, randomHex, time } from "../format.js";
import { ask, keepAwake, report, start } from "./session.js";

await start("desk");
keepAwake();
/**
 * The attempt of each code whose answer never came. With it, asking again says valid if the first request redeemed it.
 * @type {Map<string, string>}
 */
const unanswered = new Map();
let busy = false;

/** @type {(tone: string, title: string, text: string) => void} */
function show(tone, title, text) {
  Object.assign(byId("verdict"), { hidden: false }).dataset.tone = tone;
  setText(byId("verdict-title"), title);
  setText(byId("verdict-text"), text);
}

/** @type {(text: string) => Promise<void>} */
async function redeem(text) {
  if (busy) return;
  busy = true;
  const code = text.toUpperCase().replace(/[^0-9A-Z]/g, "");
  unanswered.set(code, unanswered.get(code) ?? randomHex());
  show("", "Checking…", "");
  try {
    const attempt = unanswered.get(code);
    const { valid, number, stamps, redeemed_at, desk } = await ask("desk/redeem", { code, attempt });
    unanswered.delete(code);
    const who = `Finisher ${number}, with ${count(stamps, "stamp")}.`;
    if (valid) show("good", "Valid", `${who} Hand over the prize.`);
    else show("bad", "Already redeemed", `${time(redeemed_at)}, at ${desk}. ${who}`);
  } catch (error) {
    const failure = asFailure(error);
    show("bad", failure.code === "unknown_code" ? "Not valid" : "Not checked", explain(failure));
    if (failure.code === "not_logged_in") report(failure);
  } finally {
    busy = false;
  }
}

byId("scan").onclick = async () => {
  report(null);
  byId("verdict").hidden = byId("scan").hidden = true;
  const read = (/** @type {string} */ text) => (/^\w{5}-\w{5}$/.test(text) ? text : null);
  const code = await scan(find("camera", HTMLVideoElement), read).catch(report);
  byId("scan").hidden = false;
  if (code) await redeem(code);
};
byId("typed").onsubmit = async (event) => {
  event.preventDefault();
  const input = find("typed-code", HTMLInputElement);
  await redeem(input.value);
  input.select();
};
