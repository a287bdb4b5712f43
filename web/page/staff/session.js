// A staff device's login, and its requests. The routes are in relayer/src/http/staff.
import { pause } from "../browser.js";
import { byId, setText } from "../dom.js";
import { Failure, asFailure, explain } from "../failure.js";
import { randomHex } from "../format.js";
import { connect } from "../lib/index.js";
import { getItem, setItem } from "../storage.js";

/** @import { Rally } from "../lib/index.js" */

/** @typedef {"console" | "kiosk" | "desk" | "guide"} Role */
/** @typedef {{ id: string, role: Role, stop: number | null, label: string, paired: boolean }} Device */

const TIMEOUT_MS = 20_000;
const RETRY_MS = 3000;
/** Failures that end the page, since only the organiser can mend them. */
const FINAL = ["not_logged_in", "wrong_role", "wrong_stop", "no_rally"];
const OFFLINE = { code: "offline", reason: "the relayer does not answer; check this device's connection" };

let secret = "";
let ended = false;

/** Whether the device has been revoked. @type {() => boolean} */
export const hasEnded = () => ended;

/** Shows what went wrong, or with `null` that nothing is. @type {(error: unknown) => void} */
export function report(error) {
  if (ended) return;
  const failure = error === null ? null : asFailure(error);
  Object.assign(byId("trouble"), { textContent: failure && explain(failure), hidden: !failure });
  ended = FINAL.includes(failure?.code ?? "");
  if (!ended) return;
  byId("paired").hidden = true;
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/**
 * Posts `body`, or without one gets `path`, and gives the whole answer.
 * @type {(path: string, body?: object, timeout?: number) => Promise<Blob>}
 */
export async function download(path, body, timeout = TIMEOUT_MS) {
  const headers = { authorization: `Bearer ${secret}`, "content-type": "application/json" };
  const post = body ? { method: "POST", body: JSON.stringify(body) } : {};
  let problem;
  try {
    const response = await fetch(`staff/${path}`, { ...post, headers, signal: AbortSignal.timeout(timeout) });
    if (response.ok) return await response.blob();
    problem = await response.json();
  } catch {
    // An answer that is not JSON comes from a proxy or a captive portal.
  }
  throw new Failure(typeof problem?.code === "string" && typeof problem.reason === "string" ? problem : OFFLINE);
}

/** The same, for JSON. @type {(path: string, body?: object, timeout?: number) => Promise<any>} */
export async function ask(path, body, timeout) {
  const text = await (await download(path, body, timeout)).text();
  try {
    return JSON.parse(text);
  } catch {
    throw new Failure(OFFLINE);
  }
}

/**
 * A link's code goes with a new secret, which replaces the stored one only if the code pairs it.
 * @type {(role: Role) => Promise<Device>}
 */
async function logIn(role) {
  const code = /^#pair=([0-9a-f]{64})$/.exec(location.hash)?.[1];
  if (code) {
    // After a lost reply, the same secret finds its device.
    secret = getItem("localStorage", `staff/${role}/new`) ?? randomHex();
    setItem("localStorage", `staff/${role}/new`, secret);
    const device = await ask("login", { code }).catch((error) => {
      if (asFailure(error).code !== "not_logged_in") throw error;
    });
    if (device) setItem("localStorage", `staff/${role}`, secret);
    setItem("localStorage", `staff/${role}/new`, null);
    history.replaceState(null, "", location.pathname);
  }
  secret = getItem("localStorage", `staff/${role}`) ?? "";
  return ask("login", {});
}

/**
 * Waits until the device is logged in. If it cannot be, it says why and never ends.
 * @type {(role: Role) => Promise<{ device: Device, rally: Rally }>}
 */
export async function start(role) {
  addEventListener("hashchange", () => location.reload());
  for (; !ended; await pause(RETRY_MS)) {
    try {
      const [device, rally] = [await logIn(role), await (await connect(".")).rally()];
      if (!rally) throw new Failure({ code: "no_rally", reason: "this relayer serves no rally; check the URL" });
      report(null);
      document.title = `${document.title}: ${rally.title}`;
      setText(byId("title"), rally.title);
      setText(byId("device"), device.label);
      byId("paired").hidden = false;
      return { device, rally };
    } catch (error) {
      report(error);
    }
  }
  return new Promise(() => {});
}

/**
 * Asks the browser to keep the screen on, and calls `refused` if it will not.
 * @type {(refused?: () => void) => void}
 */
export function keepAwake(refused = () => {}) {
  // A lock ends whenever the page is hidden.
  const lock = () => document.hidden || (navigator.wakeLock?.request("screen") ?? Promise.reject()).catch(refused);
  document.addEventListener("visibilitychange", lock);
  void lock();
}
