// The organiser's console: it reads one summary every few seconds, and draws it.
import { pause } from "../browser.js";
import { byId, find, make, setChildren, setText } from "../dom.js";
import { count, time } from "../format.js";
import { exportCsv, pair, printTickets, revoke } from "./actions.js";
import { StopMap, drawTimeline } from "./charts.js";
import { ask, hasEnded, report, start } from "./session.js";

/** @import { Money, StopRow, Summary } from "./summary.js" */
/** @typedef {{ key: string, name: string, facts: string, buttons?: [string, () => Promise<unknown>][] }} Row */

const READ_EVERY_MS = 4000;

const { device, rally } = await start("console");
const choice = find("timeline-stop", HTMLSelectElement);
/** @type {Summary} */
let summary;
/** @type {StopMap | undefined} */
let map;
/** Whether the notice is about the last read, and not about something that the organiser did. */
let readFailed = false;
/** @type {Map<string, HTMLElement>} */
const rows = new Map();

/** @type {(number: number) => string} */
const figure = (number) => number.toLocaleString("en");

/** @type {(action: () => Promise<unknown>) => () => Promise<void>} */
const act = (action) => async () => {
  report(null);
  await action().catch(report);
  await read();
};

/**
 * A row keeps its element while its buttons stay, and with that the focus.
 * @type {(id: string, wanted: Row[]) => void}
 */
function drawRows(id, wanted) {
  const elements = wanted.map(({ key, name, facts, buttons = [] }) => {
    const [heading, detail] = [make("bdi", {}), make("p", { className: "aside" })];
    const row = rows.get(`${id} ${key}`) ?? make("li", {}, make("div", {}, heading, detail));
    rows.set(`${id} ${key}`, row);
    [name, facts].forEach((text, index) => setText(row.children[0].children[index], text));
    buttons.forEach(([label, action], index) => {
      const button = row.children[index + 1] ?? row.appendChild(make("button", { className: "link" }));
      setText(Object.assign(button, { onclick: act(action), ariaLabel: `${label}: ${name}` }), label);
    });
    return row;
  });
  setChildren(byId(id), elements);
}

/** @type {(stop: StopRow) => Row} */
function stopRow(stop) {
  const { drop, name, presence, stamps, cap, paused, budget_percent } = stop;
  const held = cap === null ? count(stamps, "stamp") : `${figure(stamps)} of ${count(cap, "stamp")}`;
  /** @type {NonNullable<Row["buttons"]>} */
  const buttons = [[paused ? "Resume" : "Pause", () => ask("console/pause", { stop: drop, paused: !paused })]];
  if (presence === "printed") buttons.unshift(["Print tickets", () => printTickets(summary, rally.title, stop)]);
  else if (presence !== "open") buttons.unshift([`Pair a ${presence}`, () => pair(summary, presence, stop)]);
  const facts = `${paused ? "Paused · " : ""}${held} · ${presence} · ${budget_percent}% of budget`;
  return { key: `${drop} ${presence}`, name, facts, buttons };
}

/** @type {(seconds: number) => string} */
function span(seconds) {
  if (seconds < 7200) return count(Math.floor(seconds / 60), "minute");
  if (seconds < 172_800) return count(Math.floor(seconds / 3600), "hour");
  return seconds < 365 * 86_400 ? count(Math.floor(seconds / 86_400), "day") : "a year or more";
}

/** @type {(money: Money) => void} */
function drawMoney({ wallet, spent_gas, planned_gas, spent, planned, balance, stamps_left, seconds_left }) {
  const percent = Math.round((100 * spent_gas) / planned_gas);
  const whole = planned === null ? "" : ` At today's fees the whole plan costs ${planned}.`;
  setText(byId("spent"), `Spent ${spent} of the chain's coin: ${percent}% of the plan's gas.${whole}`);
  Object.assign(byId("spent-bar"), { max: planned_gas, value: spent_gas });
  const lasts = `about ${count(stamps_left ?? 0, "stamp")}, or ${span(seconds_left ?? 0)} at this pace`;
  setText(byId("wallet"), `The wallet ${balance === null ? "has not been read yet" : `holds ${balance}: ${lasts}`}.`);
  setText(byId("wallet-address"), wallet);
}

function draw() {
  const { health, stops, timeline, queue, finishers, redeemed, unminted, recent, money, devices, visitors } = summary;
  if (byId("health").textContent !== health.map(({ text }) => text).join("")) {
    const items = health.map(({ text }) => make("li", {}, text));
    items.forEach((item, index) => (item.dataset.level = health[index].level));
    byId("health").replaceChildren(...items);
  }
  const stamps = stops.reduce((sum, stop) => sum + stop.stamps, 0);
  for (const [id, number] of Object.entries({ stamps, queue, finishers, redeemed })) setText(byId(id), figure(number));
  (map ??= new StopMap(stops)).draw(stops);
  drawTimeline(timeline);
  drawMoney(money);
  drawRows("stops", stops.map(stopRow));

  const waiting = unminted > 0 ? ` ${count(unminted, "badge")} still to mint.` : "";
  setText(byId("badges"), `${figure(finishers)} of the ${figure(visitors)} expected.${waiting}`);
  drawRows("recent", recent.map(({ number, finished_at, stamps, redeemed_at }) => ({
    key: String(number % recent.length),
    name: `Finisher ${number}`,
    facts: `${time(finished_at)} · ${count(stamps, "stamp")}${redeemed_at === null ? "" : " · prize given"}`,
  })));
  const names = new Map(stops.map(({ drop, name }) => [drop, name]));
  drawRows("devices", devices.map((it) => ({
    key: it.id,
    name: it.label,
    facts: [it.role, names.get(it.stop ?? 0), it.id === device.id && "this one", !it.paired && "link not used yet"]
      .filter(Boolean).join(" · "),
    buttons: [["Revoke", () => revoke(it)]],
  })));
}

async function read() {
  try {
    summary = await ask(choice.value ? `console?stop=${choice.value}` : "console");
    if (readFailed) report(null);
    readFailed = false;
    draw();
  } catch (error) {
    readFailed = true;
    report(error);
  }
}

choice.append(new Option("All stops", ""), ...rally.stops.map(({ drop }) => new Option(drop.name, String(drop.drop))));
choice.onchange = read;
byId("pair-desk").onclick = act(() => pair(summary, "desk"));
byId("pair-console").onclick = act(() => pair(summary, "console"));
byId("export-stamps").onclick = act(() => exportCsv("stamps"));
byId("export-finishers").onclick = act(() => exportCsv("finishers"));
for (await read(); !hasEnded(); await pause(READ_EVERY_MS)) if (!document.hidden) await read();
