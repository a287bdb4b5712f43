// An open card, kiosk, guide's page and console agree with fresh ones, whatever happens in whichever order.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { passTime } from "../anvil.mjs";
import { RecordingProxy, catchUp, isClaim } from "../proxy.mjs";
import { Network, pick, takeRandomSteps, textOf } from "../random-steps.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { geoclaim, open, stop, until } from "./site.mjs";

/** @import { Page } from "playwright-core" */
/** @typedef {{ name: string, presence: string, lat: number, closes?: number }} Row */

const HERE = { latitude: 41.383517, longitude: 2.164231, accuracy: 8 };
const POSITIONS = [HERE, HERE, { ...HERE, latitude: 41.361234 }, { ...HERE, latitude: 41.3715, accuracy: 600 }];

let made = 0;
/** @type {(presence?: string) => Row} */
const newRow = (presence = "open") => ({ name: `Stop ${++made}`, presence, lat: 41.38 + made / 5000 });
/** These are never edited, so that the rally can always be finished. */
const lasting = [newRow(), newRow(), newRow()];
let editable = [newRow("kiosk"), newRow("guide"), newRow(), newRow(), newRow()];

function writeStops() {
  const line = (/** @type {Row} */ { name, presence, lat, closes }) =>
    [name, presence, lat.toFixed(6), 2.16, 900, closes ? new Date(closes * 1000).toISOString() : ""].join();
  const lines = [...lasting, ...editable].map(line);
  writeFileSync("stops.csv", ["name,presence,lat,lon,radius,closes", ...lines].join("\n"));
}

writeStops();
const served = await open("Walk", "finish = 3\nvenue_networks = ['127.0.0.1']", "--stamp-wait 1s --rate-limit 1000");
const proxy = await new RecordingProxy().open(served.url);
const network = new Network(proxy);
const organiser = await Device.open(served.login.replace(served.url, proxy.url));
const [kiosk, guide] = [await organiser.pair("Pair a kiosk: Stop 4"), await organiser.pair("Pair a guide: Stop 5")];
let position = HERE;
const visitor = await Device.open(`${proxy.url}/card`, { geolocation: position });
await visitor.tap("Keep or move my card");
await visitor.tap("Move it to another phone");
const link = (await visitor.code("#move-code")).replace(proxy.url, served.url);
await visitor.tap("Done");
const otherPhone = await Device.open(link, { geolocation: HERE });
await otherPhone.tap("Add it");
await guide.page.locator("#position").waitFor();
const watched = [visitor, kiosk, guide, organiser];
for (const { context, page } of watched) await context.clock.install().then(() => page.reload());
for (const { page } of [visitor, kiosk]) await page.locator("body[data-offline]").waitFor();

/** @type {() => Promise<import("../../../package/lib/index.js").Rally>} */
const readRally = async () => (await fetch(`${served.url}/v1/rally`)).json();

/** @type {Record<string, (row: Row, now: number) => unknown>} */
const EDITS = {
  add: () => editable.push(newRow()),
  rename: (row) => (row.name += "a"),
  move: (row) => (row.lat += 0.00003),
  close: (row, now) => (row.closes = now + 3000),
  remove: (row) => (editable = editable.filter((it) => it !== row)),
};

/** @param {string} kind */
async function edit(kind) {
  const { now } = await readRally();
  // A kiosk or a guide whose stop has gone would show the same for the rest of the test.
  const rows = editable.filter(({ presence }) => kind !== "remove" || presence === "open");
  const row = pick(rows.filter(({ closes = Infinity }) => closes > now + 600));
  if (!row && kind !== "add") return;
  EDITS[kind](row, now);
  writeStops();
  await geoclaim("rally", "up", "--yes", "--close");
  await catchUp(served.url);
  const names = String([...lasting, ...editable].map(({ name }) => name));
  await until("it is served", async () => String((await readRally()).stops.map(({ drop }) => drop.name)) === names);
  return names;
}

/** Taps a stop that `page` offers, and waits for what comes of it. @type {(page: Page) => Promise<string | void>} */
async function stampOn(page) {
  await page.locator("#stops li").first().waitFor();
  const offers = page.locator(".stop").filter({ has: page.getByRole("button", { name: "Stamp", exact: true }) });
  const id = pick(await offers.evaluateAll((all) => all.map((it) => it.id)));
  if (!id) return;
  await page.locator(`#${id} .primary`).evaluate((button) => /** @type {HTMLElement} */ (button).click());
  await page.locator(`#${id} .primary[aria-disabled=true]`).waitFor({ state: "detached" });
  return id;
}

/** @type {<Result>(lost: Network["losesReply"], work: () => Promise<Result>) => Promise<Result>} */
function losingReplies(lost, work) {
  network.losesReply = lost;
  return work().finally(() => (network.losesReply = () => false));
}

/** @type {Record<string, () => Promise<string | void>>} */
const steps = {
  ...Object.fromEntries(Object.keys(EDITS).map((kind) => [`${kind} a stop`, () => edit(kind)])),
  stamp: () => stampOn(visitor.page),
  "lose a stamp's reply": () => losingReplies(isClaim, () => stampOn(visitor.page)),
  "stamp on another phone": () => otherPhone.page.reload().then(() => stampOn(otherPhone.page)),
  async "stamp in a second tab"() {
    const tab = await visitor.context.newPage();
    return tab.goto(`${proxy.url}/card`).then(() => stampOn(tab)).finally(() => tab.close());
  },
  async "lose a finish's reply"() {
    if (!(await visitor.page.locator("#finish-go[aria-disabled=false]").isVisible())) return;
    return losingReplies(({ path, body }) => path === "/v1/rally/finish" && !body.includes('"stamps":[]'), async () => {
      await visitor.tap("Finish");
      await visitor.page.getByText("Finishing…").waitFor({ state: "detached" });
      return "tapped";
    });
  },
  async "pause or resume"() {
    const { drop: { drop }, paused } = pick((await readRally()).stops);
    const secret = await organiser.page.evaluate(() => localStorage.getItem("geoclaim/1/staff/console"));
    const headers = { authorization: `Bearer ${secret}`, "content-type": "application/json" };
    const body = JSON.stringify({ stop: drop, paused: !paused });
    assert((await fetch(`${served.url}/staff/console/pause`, { method: "POST", headers, body })).ok);
    return `drop ${drop}`;
  },
  network: network.toggle,
  "network again": network.toggle,
  async walk() {
    await visitor.context.setGeolocation((position = pick(POSITIONS)));
    return JSON.stringify(position);
  },
  async "move the clock"() {
    const seconds = pick([600, 3600, 3 * 86_400]);
    await passTime(seconds, served.url);
    for (const { context } of watched) await context.clock.fastForward(seconds * 1000);
    return `${seconds} s`;
  },
};

/** @type {(page: Page) => Promise<unknown>} */
const readsItsStamps = (page) => (network.isUp
  ? page.waitForResponse("**/v1/rally/finish")
  : page.getByText("You are offline.").waitFor());
/** @type {(selector: string) => (page: Page) => Promise<unknown>} */
const shows = (selector) => (page) => page.locator(selector).first().waitFor({ state: "attached" });

await step("after each random step, every open page of a rally agrees with a fresh one", async () => {
  // Whether a guide's position is trusted depends on its own track, which a fresh page does not have.
  const guideShows = async (/** @type {Page} */ page) =>
    (await textOf("#stop, #position")(page)).replace(/Finding your position…|There is no recent.*|Not yet.*/, "");
  const consoleShows = textOf("#trouble, #stops, #devices, .tiles");
  const onlineOnly = [
    { page: guide.page, loads: shows("#position[data-tone=bad]"), shows: guideShows },
    { page: organiser.page, loads: shows("#stops"), shows: consoleShows },
  ];
  const offlineConsole = { page: organiser.page, loads: shows("#trouble:not([hidden])"), shows: textOf("#trouble") };
  await takeRandomSteps(steps, () => [
    { page: visitor.page, loads: readsItsStamps, shows: textOf("body") },
    { page: kiosk.page, loads: shows("#prompt"), shows: textOf("#trouble, #stop, #prompt") },
    ...(network.isUp ? onlineOnly : [offlineConsole]),
  ], () => ({ geolocation: position }));
  for (const device of devices) assert.deepEqual(device.errors, []);
});

await browser.close();
proxy.close();
stop();
