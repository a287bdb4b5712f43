// Keeps the relayer's info, the proving key and the drops around the claimant up to date.
import { asFailure, explain } from "./failure.js";
import { showHoldings } from "./holdings.js";
import { cellsAround, connect } from "./lib/index.js";
import { changed, notify, state } from "./state.js";
import { readTicket } from "./ticket.js";

/** @import { Drop, Relayer } from "./lib/index.js" */

const REFRESH_MS = 30_000;
const RETRY_MS = 3000;
/** A longer list is fetched that much less often, to save a phone's data. */
const DROPS_PER_REFRESH = 500;
/** The request follows the claimant into a neighbouring cell after a random time within these bounds. */
const FOLLOW_MS = { least: 120_000, most: 600_000 };

/** The nine cells that were asked for. @type {string[]} */
let cells = [];
/** Their drops. @type {Drop[]} */
let drops = [];
/** @type {Relayer | undefined} */
let relayer;
let followAt = Infinity;
let timer = 0;
let surveying = false;
/** @type {Promise<unknown>} */
let lastRefresh = Promise.resolve();

export function followRelayer() {
  addEventListener("online", refreshQuietly);
  document.addEventListener("visibilitychange", refreshQuietly);
  refreshQuietly();
}

/** @type {(answered: boolean) => void} */
function onConnection(answered) {
  const text = "The relayer does not answer. Claims that reached it go on, and the page keeps trying.";
  notify("connection", answered ? null : { title: "No connection", text });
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
      if (failure.code === "offline") onConnection(false);
      else notify("relayer", { title: "Drops are not available", text: explain(failure) });
      timer = setTimeout(refreshQuietly, RETRY_MS);
      throw failure;
    }
  });
  lastRefresh = turn.catch(() => {});
  return turn;
}

/** Returns the number of drops. @type {() => Promise<number>} */
async function load() {
  await relayer?.refresh();
  relayer ??= await connect(".", { onConnection });
  // The key is fetched at once. A fetch on entering a circle would tell the relayer so.
  await relayer.prepare();
  state.relayer = relayer;
  showHoldings();
  void readTicket();
  changed();
  if (!state.fix) return 0;

  const wanted = cellsToAskFor(await cellsAround(state.fix.at));
  drops = await relayer.dropsIn(wanted);
  cells = wanted;
  await survey();
  return drops.length;
}

/**
 * A new request on crossing a border would place the claimant on that line. So the old cells are kept for a while.
 * @type {(here: { own: string, around: string[] }) => string[]}
 */
function cellsToAskFor({ own, around }) {
  if (!cells.includes(own) || String(around) === String(cells) || performance.now() >= followAt) {
    followAt = Infinity;
    return around;
  }
  const { least, most } = FOLLOW_MS;
  if (followAt === Infinity) followAt = performance.now() + least + Math.random() * (most - least);
  return cells;
}

async function survey() {
  const fix = state.fix;
  const nearby = fix && (await relayer?.survey(drops, fix.at));
  if (fix && nearby && state.fix) state.survey = { fix, nearby };
  changed();
}

/** Surveys from a new fix. Of those that arrive meanwhile, only the last is used. @type {() => Promise<void>} */
export async function moved() {
  if (surveying) return;
  surveying = true;
  try {
    for (let seen = null; state.fix && state.fix !== seen; ) {
      seen = state.fix;
      const { own } = await cellsAround(seen.at);
      await (cells.includes(own) ? survey() : refresh());
    }
  } catch {
    // The timer's refresh hits the same error, shows it and tries again.
  } finally {
    surveying = false;
  }
}
