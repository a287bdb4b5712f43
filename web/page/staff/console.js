// The organiser's console: it reads one summary every few seconds, and is drawn from that.
import { Areas, Poller, asFailure, observable } from "geoclaim/engine";
import { html } from "lit-html";
import { repeat } from "lit-html/directives/repeat.js";
import { count, time } from "../format.js";
import { oneTap } from "../view.js";
import { actionOverlays, exportCsv, pair, printTickets, revoke } from "./actions.js";
import { areaDownloads } from "./areas.js";
import { drawStaffPage } from "./frame.js";
import { drawMap, mapPanel, streetsDialog } from "./map.js";
import { ask, report, session, site, start } from "./session.js";
import { timelineChart } from "./timeline.js";

/** @import { Money, StopRow, Summary } from "./summary.js" */
/** @typedef {[label: string, action: () => Promise<unknown>]} Button */
/** @typedef {{ key: string | number, name: string, facts: string, buttons?: Button[] }} Row */

const READ_EVERY_MS = 4000;
const HOURS = { not_open_yet: "Not open yet · ", open: "", closed: "Closed · " };

const state = observable({
  /** @type {Summary | null} */
  summary: null,
  /** The code with which the last attempt to read the summary failed, or an empty text. */
  failure: "",
  /** The drop whose timeline is shown, or an empty text for all. */
  timelineStop: "",
});
const areas = new Areas(site, () => state.summary?.stops ?? []);
const poller = new Poller(read, () => READ_EVERY_MS);

/** @returns {Promise<void>} */
async function read() {
  if (session.endedBy) return poller.stop();
  try {
    /** @type {Summary} */
    const summary = await ask(state.timelineStop ? `console?stop=${state.timelineStop}` : "console");
    if (state.timelineStop && !summary.stops.some(({ drop }) => String(drop) === state.timelineStop)) chooseStop("");
    state.summary = summary;
    state.failure = "";
    report(null, "background");
  } catch (error) {
    state.failure = asFailure(error).code;
    report(error, "background");
  }
}

/** @type {(drop: string) => void} */
function chooseStop(drop) {
  state.timelineStop = drop;
  poller.refreshSoon();
}

/**
 * A button's handler. The button takes its next tap only once the summary has been read again.
 * @type {(action: Button[1]) => (event: Event) => Promise<void>}
 */
const act = (action) => oneTap(async () => {
  report(null);
  await action().catch(report);
  await poller.refresh();
});

/** @type {(number: number) => string} */
const figure = (number) => number.toLocaleString("en");

/** @type {(list: Row[]) => unknown} */
const rows = (list) => repeat(list, ({ key }) => key, ({ name, facts, buttons = [] }) => html`
  <li>
    <div><bdi>${name}</bdi><p class="aside">${facts}</p></div>
    ${buttons.map(([label, action]) =>
      html`<button class="link" aria-label="${label}: ${name}" @click=${act(action)}>${label}</button>`)}
  </li>`);

/** @type {(summary: Summary, stop: StopRow) => Row} */
function stopRow(summary, stop) {
  const { drop, name, presence, stamps, cap, paused, hours, budget_percent } = stop;
  const held = cap === null ? count(stamps, "stamp") : `${figure(stamps)} of ${count(cap, "stamp")}`;
  /** @type {Button[]} */
  const buttons = [[paused ? "Resume" : "Pause", () => ask("console/pause", { stop: drop, paused: !paused })]];
  if (presence === "printed") buttons.unshift(["Print tickets", () => printTickets(summary, stop)]);
  else if (presence !== "open") buttons.unshift([`Pair a ${presence}`, () => pair(summary, presence, stop)]);
  const facts = `${HOURS[hours]}${paused ? "Paused · " : ""}${held} · ${presence} · ${budget_percent}% of budget`;
  return { key: drop, name, facts, buttons };
}

/** @type {(summary: Summary) => unknown} */
function timelinePanel({ stops, timeline }) {
  const choices = [{ drop: "", name: "All stops" }, ...stops];
  const options = repeat(choices, ({ drop }) => drop, ({ drop, name }) =>
    html`<option value=${drop} .selected=${String(drop) === state.timelineStop}>${name}</option>`);
  /** @type {(event: Event) => void} */
  const choose = ({ target }) => chooseStop(/** @type {HTMLSelectElement} */ (target).value);
  return html`
    <section class="panel">
      <div class="heading">
        <h2>Over time</h2>
        <select id="timeline-stop" aria-label="Stop" @change=${choose}>${options}</select>
      </div>
      ${timelineChart(timeline)}
    </section>`;
}

/** @type {(seconds: number) => string} */
function duration(seconds) {
  if (seconds < 7200) return count(Math.floor(seconds / 60), "minute");
  if (seconds < 172_800) return count(Math.floor(seconds / 3600), "hour");
  return seconds < 365 * 86_400 ? count(Math.floor(seconds / 86_400), "day") : "a year or more";
}

/** @type {(money: Money) => unknown} */
function moneyPanel({ wallet, spent_gas, planned_gas, spent, planned, balance, stamps_left, seconds_left }) {
  const percent = Math.round((100 * spent_gas) / planned_gas);
  const whole = planned === null ? "" : ` At today's fees the whole plan costs ${planned}.`;
  const lasts = `about ${count(stamps_left ?? 0, "stamp")}, or ${duration(seconds_left ?? 0)} at this pace`;
  return html`
    <section class="panel">
      <h2>Money</h2>
      <p id="spent">Spent ${spent} of the chain's coin: ${percent}% of the plan's gas.${whole}</p>
      <progress id="spent-bar" aria-labelledby="spent" max=${planned_gas} value=${spent_gas}></progress>
      <p id="wallet">The wallet ${balance === null ? "has not been read yet" : `holds ${balance}: ${lasts}`}.</p>
      <p class="aside">To top it up, send to <code id="wallet-address">${wallet}</code></p>
    </section>`;
}

/** @type {(summary: Summary) => unknown} */
function finishersPanel({ finishers, visitors, unminted, recent }) {
  const waiting = unminted > 0 ? ` ${count(unminted, "badge")} still to mint.` : "";
  const list = recent.map(({ number, finished_at, stamps, redeemed_at }) => ({
    key: number,
    name: `Finisher ${number}`,
    facts: `${time(finished_at)} · ${count(stamps, "stamp")}${redeemed_at === null ? "" : " · prize given"}`,
  }));
  return html`
    <section class="panel">
      <h2>Finishers</h2>
      <p id="badges" class="aside">${figure(finishers)} of the ${figure(visitors)} expected.${waiting}</p>
      <ul id="recent" class="rows">${rows(list)}</ul>
      <div class="buttons">
        <button id="export-stamps" class="quiet" @click=${act(() => exportCsv("stamps"))}>Export stamps</button>
        <button id="export-finishers" class="quiet" @click=${act(() => exportCsv("finishers"))}>
          Export finishers
        </button>
      </div>
    </section>`;
}

/** @type {(summary: Summary) => unknown} */
function devicesPanel(summary) {
  const names = new Map(summary.stops.map(({ drop, name }) => [drop, name]));
  /** @type {Row[]} */
  const list = summary.devices.map((device) => {
    const { id, label, role, stop, paired } = device;
    const facts = [role, names.get(stop ?? 0), id === session.device?.id && "this one", !paired && "link not used yet"];
    const buttons = /** @type {Button[]} */ ([["Revoke", () => revoke(device)]]);
    return { key: id, name: label, facts: facts.filter(Boolean).join(" · "), buttons };
  });
  return html`
    <section class="panel">
      <h2>Devices</h2>
      <ul id="devices" class="rows">${rows(list)}</ul>
      <div class="buttons">
        <button id="pair-desk" class="quiet" @click=${act(() => pair(summary, "desk"))}>Pair a prize desk</button>
        <button id="pair-console" class="quiet" @click=${act(() => pair(summary, "console"))}>
          Pair another console
        </button>
      </div>
    </section>`;
}

/** @type {(stop: Summary["removed"][number]) => Row} */
const removedRow = ({ drop, name, stamps }) => ({ key: drop, name, facts: `Removed · ${count(stamps, "stamp")}` });

/** @type {(summary: Summary) => unknown} */
function panels(summary) {
  const { now, stops, removed, queue, finishers, redeemed, money } = summary;
  const cause = state.failure === "offline" ? "If you are online, the relayer is down." : "Read the relayer's log.";
  const stale = { level: "trouble", text: `These figures are from ${time(now)}. ${cause}` };
  const health = state.failure ? [stale] : summary.health;
  const stamps = [...stops, ...removed].reduce((sum, stop) => sum + stop.stamps, 0);
  const stopRows = [...stops.map((stop) => stopRow(summary, stop)), ...removed.map(removedRow)];
  return html`
    <ul id="health" class="cards" aria-label="Health">
      ${health.map(({ level, text }) => html`<li data-level=${level}>${text}</li>`)}
    </ul>
    <dl class="tiles">
      <div><dt>Stamps</dt><dd id="stamps">${figure(stamps)}</dd></div>
      <div><dt>Waiting to land</dt><dd id="queue">${figure(queue)}</dd></div>
      <div><dt>Finishers</dt><dd id="finishers">${figure(finishers)}</dd></div>
      <div><dt>Prizes given</dt><dd id="redeemed">${figure(redeemed)}</dd></div>
    </dl>
    ${mapPanel(areaDownloads(areas, stops))} ${timelinePanel(summary)} ${moneyPanel(money)}
    <section class="panel">
      <h2>Stops</h2>
      <ul id="stops" class="rows">${rows(stopRows)}</ul>
    </section>
    ${finishersPanel(summary)} ${devicesPanel(summary)}`;
}

drawStaffPage({
  main: () => state.summary && panels(state.summary),
  overlays: () => [actionOverlays(state.summary), streetsDialog],
  afterwards: () => state.summary && drawMap(state.summary.stops, areas),
});
await start("console");
poller.start();
