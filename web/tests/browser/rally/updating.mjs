// A rally changes while its pages are open, and none of them is reloaded. Each test goes on from the one before.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { RecordingProxy } from "../proxy.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { geoclaim, open, stop, until } from "./site.mjs";

const HERE = { latitude: 41.383517, longitude: 2.164231, accuracy: 8 };
const FAR = { ...HERE, latitude: 41.361234 };

/** @type {(...rows: string[]) => void} */
const writeStops = (...rows) => writeFileSync("stops.csv", ["name,presence,lat,lon,radius", ...rows].join("\n"));
const UNCHANGED = ["Pier,open,41.381,2.16,900", "Cave,open,41.382,2.16,900", "Well,open,41.383,2.16,900"];
writeStops("Mill,open,41.38,2.16,900", "Tour,guide,41.48,2.16,900", "Market,kiosk,41.384,2.16,900", ...UNCHANGED);
const served = await open("Walk", "venue_networks = ['127.0.0.1']");
const [MILL, , , PIER, CAVE, WELL] = served.drops.map((drop) => `#stop-${drop}`);
const proxy = await new RecordingProxy().open(served.url);
const organiser = await Device.open(served.login.replace(served.url, proxy.url));
const visitor = await Device.open(`${proxy.url}/health`, { permissions: [] });
await visitor.context.clock.install();
await visitor.page.goto(`${proxy.url}/card`);

/** Skips to a page's next read of the rally. Its clock must be installed. @param {Device} device */
const skipToNextRead = (device) => device.context.clock.fastForward("00:33");

/** @type {(scope: string) => Promise<void>} */
const hasNoMessage = (scope) => visitor.page.locator(`${scope} .status:empty`).waitFor({ state: "attached" });

await step("a stop's message goes once location is allowed, and once the visitor is in range", async () => {
  await visitor.tap("Stamp", MILL);
  await visitor.sees("Location is blocked.", MILL);
  await visitor.context.setGeolocation(FAR);
  await visitor.context.grantPermissions(["geolocation"]);
  await hasNoMessage(MILL);
  await visitor.tap("Stamp", MILL);
  await visitor.sees("You are not close enough yet.", MILL);
  await visitor.context.setGeolocation(HERE);
  await hasNoMessage(MILL);
});

await step("a stop's refusal goes once the stop is resumed", async () => {
  // The card must learn of the pause from the refusal, and not from reading the rally first.
  proxy.loses = ({ path }) => (path === "/v1/rally?include=all" ? "request" : null);
  await organiser.tap("Pause: Mill");
  await organiser.sees("Paused: ");
  await visitor.tap("Stamp", MILL);
  await visitor.sees("Paused by the organiser.", MILL);
  await organiser.tap("Resume: Mill");
  await organiser.page.getByRole("button", { name: "Pause: Mill" }).waitFor();
  proxy.loses = () => null;
  await skipToNextRead(visitor);
  await hasNoMessage(MILL);
  await visitor.tap("Stamp", MILL);
  await visitor.sees("1 of 6");
});

await step("a card that no other phone can have does not keep naming its addresses", async () => {
  const lone = await Device.open(`${proxy.url}/health`);
  await lone.context.clock.install();
  const count = (/** @type {string} */ path) => lone.sent.filter((it) => it.startsWith(`${proxy.url}${path} `)).length;
  await lone.page.goto(`${proxy.url}/card`);
  await until("it has asked for its stamps", async () => count("/v1/rally/stamps") === 1);
  // Reads run one at a time, so the third shows that the second has done all that it would.
  await until("it has read the rally three times", async () => {
    await skipToNextRead(lone);
    return count("/v1/rally?include=all") >= 3;
  });
  assert.equal(count("/v1/rally/stamps"), 1);
  await lone.page.goto(`${proxy.url}/health`);
});

await step("a stamp in a second tab or on a second phone shows on the first", async () => {
  const tab = await visitor.context.newPage();
  await tab.goto(`${proxy.url}/card`);
  await tab.locator(`${PIER} button`).click();
  await visitor.sees("Stamped", PIER);
  await tab.close();

  await visitor.tap("Keep or move my card");
  await visitor.tap("Move it to another phone");
  const second = await Device.open(await visitor.code("#move-code"), { geolocation: HERE });
  await visitor.tap("Done");
  await second.tap("Add it");
  await second.sees("2 of 6");
  await second.tap("Stamp", CAVE);
  await second.sees("3 of 6");
  await skipToNextRead(visitor);
  await visitor.sees("Stamped", CAVE);
});

await step("what failed for want of a connection is reported as not done once there is one", async () => {
  proxy.loses = () => "request";
  await visitor.tap("Scan a code");
  await visitor.page.getByLabel("Or paste its link").fill(`#guide=1,999,41.38,2.16,1,1,0x${"11".repeat(65)}`);
  await visitor.tap("Use it");
  await visitor.sees("There is no connection.", "#trouble");
  proxy.loses = () => null;
  await visitor.sees("so that was not finished", "#trouble");
  await visitor.page.locator("#offline").waitFor({ state: "hidden" });
});

await step("the console says that a lost action may not have been done, unless the relayer is down", async () => {
  proxy.loses = ({ path }) => (path === "/staff/console/pause" ? "request" : null);
  await organiser.tap("Pause: Pier");
  await organiser.sees("that may not have been done", "#trouble");
  proxy.loses = () => "request";
  await organiser.sees("The relayer does not answer", "#trouble");
  await organiser.sees("the relayer is down", "#health");
  assert.equal(await organiser.page.locator("#health li").count(), 1);
  proxy.loses = () => null;
  await organiser.sees("that may not have been done", "#trouble");
});

await step("a new service worker fetches the scripts that the one before it did not have", async () => {
  const worker = await (await fetch(`${served.url}/sw.js`)).text();
  const own = await new RecordingProxy().open(served.url);
  own.answers = ({ path }) => (path === "/sw.js" ? `${worker}\n// An earlier version.` : null);
  const { page, context } = await Device.open(`${own.url}/card`);
  devices.pop();
  await page.locator("body[data-offline=ready]").waitFor();
  const recording = readFileSync(new URL("../../released/6088f52/card.json", import.meta.url), "utf8");
  const { origin, cachedFiles } = JSON.parse(recording);
  own.answers = () => null;
  const removed = await page.evaluate(async (released) => {
    const cache = await caches.open("geoclaim-files-1");
    const paths = (await cache.keys()).map(({ url }) => new URL(url).pathname);
    const added = paths.filter((path) => path.endsWith(".js") && !released.includes(path));
    for (const path of added) await cache.delete(path);
    const replaced = new Promise((resolve) => navigator.serviceWorker.addEventListener("controllerchange", resolve));
    await (await navigator.serviceWorker.ready).update();
    await replaced;
    return Promise.all(added.map(async (path) => [path, Boolean(await cache.match(path))]));
  }, cachedFiles.map((/** @type {string} */ url) => url.replace(origin, "")));
  assert.deepEqual([removed.length > 0, removed.filter(([, isBack]) => !isBack)], [true, []]);
  await context.close();
  own.close();
});

await step("stops that are added, moved, renamed and removed show on every open page", async () => {
  const [guide, kiosk] = [await organiser.pair("Pair a guide: Tour"), await organiser.pair("Pair a kiosk: Market")];
  let steps = 0;
  /** @type {(text: string) => Promise<void>} */
  const walkUntil = (text) => until(text, async () => {
    await guide.context.setGeolocation({ ...HERE, latitude: HERE.latitude + (steps++ % 20) * 1e-6 });
    return guide.page.getByText(text).isVisible();
  });
  await walkUntil("You are outside this stop's circle.");
  await organiser.page.getByLabel("Stop", { exact: true }).selectOption({ label: "Well" });
  const scanner = await Device.open(`${proxy.url}/card`, { geolocation: HERE });
  await scanner.sees("0 of 6");
  // This card is to meet the new stop's ticket before its own next read of the rally.
  await scanner.context.route("**/v1/rally?include=all", (route) => route.abort());
  await until("every stamp has landed", async () => (await geoclaim("claims")).length === 3);

  const added = ["Museum,printed,41.385,2.16,900", "Park,open,41.386,2.16,900", "Gate,open,41.387,2.16,900"];
  writeStops("Tour,guide,41.38,2.161,900", "Bazaar,kiosk,41.384,2.16,900", ...UNCHANGED.slice(0, 2), ...added);
  await geoclaim("rally", "up", "--yes", "--close");

  await organiser.sees("0 · Museum", "#map");
  await organiser.sees("Removed · 1 stamp", "#stops");
  // Leaflet fades a label out before it removes it.
  const oldLabels = organiser.page.locator("#map").getByText(/Mill|Well|Market/);
  await until("the old labels have gone", async () => (await oldLabels.count()) === 0);
  const choice = organiser.page.getByLabel("Stop", { exact: true });
  const names = ["All stops", "Tour", "Bazaar", "Pier", "Cave", "Museum", "Park", "Gate"];
  assert.deepEqual([await choice.locator("option").allTextContents(), await choice.inputValue()], [names, ""]);

  await organiser.tap("Print tickets: Museum");
  await organiser.tap("Make the sheet");
  const ticket = await organiser.code("#tickets");
  await scanner.context.unrouteAll();
  await scanner.page.goto(ticket);
  await scanner.tap("Start a new card");
  await scanner.sees("1 of 7");

  await skipToNextRead(visitor);
  await visitor.sees("3 of 7");
  // The stamp that was earned at a removed stop stays.
  assert.deepEqual(await visitor.page.locator("#marks bdi").allTextContents(), [...names.slice(1), "Mill"]);
  assert.equal(await visitor.page.locator(`${MILL} button:visible, ${WELL}`).count(), 0);
  await kiosk.sees("Bazaar", "#stop");
  await walkUntil("Your position is trusted.");
  for (const device of devices) await device.audit(proxy.url);
});

await browser.close();
proxy.close();
stop();
