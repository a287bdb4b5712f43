// The device's position, and why there may be none.
import { changed, notify, state } from "./state.js";
import { getItem, setItem } from "./storage.js";

const INSECURE = {
  title: "This page needs HTTPS",
  text: "Phones give their location only to an https:// address. Ask the organiser for the secure link.",
};
const DENIED = {
  title: "Location is blocked",
  text: "Allow location for this site in your browser's settings, then try again. Your position stays on this device.",
};
const UNAVAILABLE = {
  title: "Your position is not available",
  text: "Turn on your device's location services, and step outside if you can. The page keeps trying.",
};
/** A search that finds nothing is explained after this long, and goes on. */
const TIMEOUT_MS = 20_000;

/** @type {number | null} */
let watch = null;

/** Whether this browser can be asked at all. If not, it says why. @type {() => boolean} */
export function canLocate() {
  if (!isSecureContext) notify("location", INSECURE);
  return isSecureContext;
}

/** Follows the position, and calls `moved` after each fix. @type {(moved: () => void) => void} */
export function locate(moved) {
  if (!canLocate() || watch !== null) return;
  Object.assign(state, { locating: true, denied: false });
  notify("location", null);
  changed();
  watch = navigator.geolocation.watchPosition(
    ({ coords }) => {
      state.fix = { at: { lat: coords.latitude, lon: coords.longitude }, accuracy: coords.accuracy, stale: false };
      notify("location", null);
      changed();
      moved();
    },
    (error) => {
      if (error.code === error.PERMISSION_DENIED) return deny();
      // Someone who stands still gets no new fix, and the last one is right.
      if (error.code === error.TIMEOUT && state.fix?.stale === false) return;
      markStale();
      notify("location", UNAVAILABLE);
    },
    { enableHighAccuracy: true, maximumAge: 5000, timeout: TIMEOUT_MS },
  );
  // A hidden page gets no fixes, and its phone may be far away by the time that it is shown again.
  document.onvisibilitychange = () => {
    if (!state.locating) return;
    unwatch();
    markStale();
    if (!document.hidden) locate(moved);
  };
}

/** A claim states where someone is now, so none is made from the last fix. */
function markStale() {
  for (const fix of [state.fix, state.survey?.fix]) if (fix) fix.stale = true;
  changed();
}

function unwatch() {
  if (watch !== null) navigator.geolocation.clearWatch(watch);
  watch = null;
}

function deny() {
  unwatch();
  Object.assign(state, { locating: false, denied: true, fix: null, survey: null });
  notify("location", DENIED);
}

/** WebKit keeps a refusal for as long as the document lasts, so only a reload has it ask again. */
export function askAgain() {
  setItem("sessionStorage", "locate", "yes");
  location.reload();
}

/**
 * Calls `start` if location is already allowed, and whenever it becomes so.
 * @type {(start: () => void) => Promise<void>}
 */
export async function whenAllowed(start) {
  if (getItem("sessionStorage", "locate") !== null) start();
  setItem("sessionStorage", "locate", null);
  const permission = await navigator.permissions?.query({ name: "geolocation" }).catch(() => null);
  if (!permission) return;
  permission.onchange = () => permission.state === "granted" && start();
  if (permission.state === "granted") start();
}
