// A staff device's login, and its requests. The routes are in rally/src/serve/routes/staff.
import { GeoclaimError } from "geoclaim";
import {
  Poller, Problems, Site, asFailure, getItem, getJson, observable, observedStore, pause, setItem, setJson,
} from "geoclaim/engine";
import { randomHex } from "../format.js";

/** @typedef {"console" | "kiosk" | "desk" | "guide"} Role */
/** @typedef {{ id: string, role: Role, stop: number | null, label: string, paired: boolean }} Device */

const TIMEOUT_MS = 20_000;
const RETRY_MS = 3000;
const READ_RALLY_MS = 30_000;
/** Failures that end the page, since only the organiser can mend them. */
const FINAL = ["not_logged_in", "wrong_role", "no_rally"];
const OFFLINE = { code: "offline", reason: "the relayer does not answer; check this device's connection" };

export const site = new Site();
export const session = observable({
  /** `null` until it is logged in. @type {Device | null} */
  device: null,
  /** Why the page has stopped for good, as when its device is revoked. @type {GeoclaimError | null} */
  endedBy: null,
  /** Whether the browser refused to keep the screen on. */
  maySleep: false,
});
/** What a person asked for, and what the page reads by itself. @type {Problems<"action" | "background">} */
const problems = new Problems(site);
let secret = "";

/** What the page has to say is wrong. @type {() => GeoclaimError | undefined} */
export const trouble = () => session.endedBy ?? problems.get("background") ?? problems.get("action");

/**
 * Records what went wrong, or with `null` that nothing did.
 * @type {(error: unknown, source?: "action" | "background") => void}
 */
export function report(error, source = "action") {
  if (error === null) return problems.delete(source);
  if (source === "action") problems.setForAction(source, error);
  else problems.set(source, error);
  if (!FINAL.includes(asFailure(error).code)) return;
  session.endedBy ??= asFailure(error);
  if (session.device) setJson(`staff/${session.device.role}/device`, null);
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
    site.online ||= response.ok;
    if (response.ok) return await response.blob();
    problem = await response.json();
  } catch {
    // An answer that is not JSON comes from a proxy or a captive portal.
  }
  throw new GeoclaimError(typeof problem?.code === "string" && typeof problem.reason === "string" ? problem : OFFLINE);
}

/** The same, for JSON. @type {(path: string, body?: object, timeout?: number) => Promise<any>} */
export async function ask(path, body, timeout) {
  const text = await (await download(path, body, timeout)).text();
  try {
    return JSON.parse(text);
  } catch {
    throw new GeoclaimError(OFFLINE);
  }
}

/**
 * Logs in with the stored secret. If the page's link has a pairing code, a new secret is sent with that code first,
 * and replaces the stored one only if the relayer accepts it.
 * @type {(role: Role) => Promise<Device>}
 */
async function logIn(role) {
  const code = /^#pair=([0-9a-f]{64})$/.exec(location.hash)?.[1];
  if (code) {
    // The new secret is stored first. If the reply is lost, the next attempt sends the same one, and is recognised.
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
 * The same. With no connection it goes on as the device that it last was, unless a link is to pair it anew. The relayer
 * checks each request, so that gives it no rights.
 * @type {(role: Role) => Promise<Device>}
 */
async function logInOrResume(role) {
  const name = `staff/${role}/device`;
  try {
    const device = await logIn(role);
    setJson(name, device);
    return device;
  } catch (error) {
    if (!asFailure(error).temporary) setJson(name, null);
    return (location.hash === "" && getJson(name)) || Promise.reject(error);
  }
}

/**
 * Waits until the device is logged in, and from then on keeps `site.rally` up to date. If the device cannot log in,
 * `trouble` says why, and this never resolves.
 * @type {(role: Role) => Promise<Device>}
 */
export async function start(role) {
  addEventListener("hashchange", () => location.reload());
  // Only a kiosk can work with no network.
  const isKiosk = role === "kiosk";
  for (; !session.endedBy; await pause(RETRY_MS)) {
    try {
      const device = await (isKiosk ? logInOrResume(role) : logIn(role));
      await site.connect(isKiosk ? observedStore : undefined);
      await site.readRally();
      report(null, "background");
      new Poller(async () => session.endedBy ?? site.readRally(), () => READ_RALLY_MS).start(READ_RALLY_MS);
      return (session.device = device);
    } catch (error) {
      report(error, "background");
    }
  }
  return new Promise(() => {});
}

/** Asks the browser to keep the screen on. */
export function keepAwake() {
  const lock = () => {
    if (document.hidden) return;
    const request = navigator.wakeLock?.request("screen") ?? Promise.reject();
    request.then(() => (session.maySleep = false), () => (session.maySleep = true));
  };
  // A lock ends whenever the page is hidden.
  document.addEventListener("visibilitychange", lock);
  lock();
}
