// Keeps the relayer's terms, the proving key and the drops around the claimant up to date.
import { call, exchange } from "./calls.js";
import { Failure, asFailure, explain } from "./failure.js";
import { getDrops, getInfo, getKey, lostConnection } from "./relayer.js";
import { changed, notify, setClock, state } from "./state.js";

const REFRESH_MS = 30_000;
const RETRY_MS = 3000;
/** A longer list is fetched that much less often, to spare a phone's data. */
const DROPS_PER_REFRESH = 500;

/** The nine cells that were asked for. @type {string[]} */
let cells = [];
let timer = 0;
let surveying = false;
/** @type {Promise<unknown>} */
let lastRefresh = Promise.resolve();
/** @type {() => void} */
let connected = () => {};

/**
 * Starts to follow the relayer. `listener` runs each time that its terms are read.
 * @type {(listener: () => void) => void}
 */
export function followRelayer(listener) {
  connected = listener;
  addEventListener("online", refreshQuietly);
  document.addEventListener("visibilitychange", refreshQuietly);
  refreshQuietly();
}

function refreshQuietly() {
  if (!document.hidden) refresh().catch(() => {});
}

/** Reads everything again. A failure is shown, tried again later, and thrown. @type {() => Promise<void>} */
export function refresh() {
  // One at a time, so that an old answer cannot replace a newer one.
  const turn = lastRefresh.then(async () => {
    clearTimeout(timer);
    try {
      const count = await load();
      notify("relayer", null);
      timer = setTimeout(refreshQuietly, REFRESH_MS * Math.max(1, count / DROPS_PER_REFRESH));
    } catch (error) {
      const failure = asFailure(error);
      if (failure.code === "offline") lostConnection();
      else notify("relayer", { title: "Drops are not available", text: explain(failure) });
      timer = setTimeout(refreshQuietly, RETRY_MS);
      throw failure;
    }
  });
  lastRefresh = turn.catch(() => {});
  return turn;
}

/** Gives the number of drops. @type {() => Promise<number>} */
async function load() {
  const info = await getInfo();
  setClock(info.now);
  const key = info.keys.proximity;
  if (!key) throw new Failure({ code: "no_key", reason: "this relayer has no proving key; tell the organiser" });
  // The key is fetched at once. A fetch on entering a circle would tell the relayer so.
  if (key !== state.info?.keys.proximity) await exchange("load_key", {}, await getKey(key));
  state.info = info;
  connected();
  changed();
  if (!state.fix) return 0;

  // The cells stay as they are while the claimant is in any of the nine. A request at each border would place them
  // on that line.
  const { own, around } = await call("cells", { at: state.fix.at });
  const wanted = cells.includes(own) ? cells : around;
  const { pages, now } = await getDrops(wanted);
  setClock(now);
  const count = await call("set_drops", { pages });
  cells = wanted;
  await survey();
  return count;
}

async function survey() {
  const at = state.fix?.at;
  const sightings = at && (await call("survey", { at }));
  if (at && sightings && state.fix) state.survey = { at, sightings };
  changed();
}

/** Looks again from a new fix. Fixes that arrive meanwhile give way to the last. @type {() => Promise<void>} */
export async function moved() {
  if (surveying) return;
  surveying = true;
  try {
    for (let seen = null; state.fix && state.fix !== seen; ) {
      seen = state.fix;
      const { own } = await call("cells", { at: seen.at });
      await (cells.includes(own) ? survey() : refresh());
    }
  } catch {
    // The timer's refresh meets the same fault, shows it and tries again.
  } finally {
    surveying = false;
  }
}
