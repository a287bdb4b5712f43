// The staff's mishaps: double taps, lost replies, slow networks and stops that shut.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { later, passTime } from "../anvil.mjs";
import { RecordingProxy } from "../proxy.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { geoclaim, open, stop, until } from "./site.mjs";

const HERE = { latitude: 41.383517, longitude: 2.164231, accuracy: 8 };
const LONG_NAME = "The Maritime Museum of the Old Harbour, by the north entrance";
const ARABIC = "متحف الميناء القديم والسوق الكبير عند الباب الشمالي";

const STOPS = [
  "Mill,open,41.38,,,",
  "Market,kiosk,41.3802,,,1",
  `Night,kiosk,41.3804,${await later(2 * 3600)},${await later(4 * 3600)},`,
  "Tour,guide,41.3806,,,",
  `"${LONG_NAME}",printed,41.3808,,,`,
  `${ARABIC},open,41.388,,,`,
  "Gone,kiosk,41.381,,,",
].map((row) => `${row},2.16,900`);
/** @type {(rows: string[]) => void} */
const writeStops = (rows) =>
  writeFileSync("stops.csv", ["name,presence,lat,opens,closes,cap,lon,radius", ...rows].join("\n"));
writeStops(STOPS);
const served = await open("Walk", "finish = 1\nlanguage = 'en'\nvenue_networks = ['127.0.0.1']");
const proxy = await new RecordingProxy().open(served.url);
const organiser = await Device.open(served.login.replace(served.url, proxy.url));

/** @type {(path: string) => number} */
const requestsTo = (path) => proxy.sent.filter((sent) => sent.path === `/staff/${path}`).length;

/**
 * Two taps at one spot. The first has time to take effect, while the page's clock stands still.
 * @type {(device: Device, name: string) => Promise<void>}
 */
async function doubleTap({ page }, name) {
  const button = page.getByRole("button", { name, exact: true });
  await button.hover();
  await page.clock.pauseAt(await page.evaluate(() => Date.now() + 10_000));
  await page.mouse.down().then(() => page.mouse.up());
  await setTimeout(150);
  await page.mouse.down().then(() => page.mouse.up());
  await page.clock.resume();
}

/** A new finisher's code. @returns {Promise<string>} */
async function prizeCode() {
  const visitor = await Device.open(`${served.url}/card`, { geolocation: HERE });
  await visitor.tap("Stamp", `#stop-${served.drops[0]}`);
  await visitor.tap("Finish");
  const code = await visitor.page.locator("#prize-code").innerText();
  return devices.pop()?.context.close().then(() => code) ?? "";
}

/** @type {(button: string) => Promise<Device>} */
async function pairWithClock(button) {
  const device = await organiser.pair(button);
  await device.page.locator("#paired").waitFor();
  await device.context.clock.install();
  await device.page.reload();
  await device.page.locator("#paired").waitFor();
  return device;
}

await step("Pause and Pair take a double tap for one, and a lost reply adds no device", async () => {
  await organiser.sees("Mill", "#stops");
  await organiser.context.clock.install();
  await organiser.page.reload();
  await doubleTap(organiser, "Pause: Mill");
  await organiser.sees("Paused: ");
  await organiser.tap("Resume: Mill");
  await organiser.page.getByRole("button", { name: "Pause: Mill" }).waitFor();
  assert.equal(requestsTo("console/pause"), 2);

  proxy.loses = ({ path }) => (path === "/staff/console/pair" ? "reply" : null);
  await organiser.tap("Pair a prize desk");
  await organiser.sees("may not have been done", "#trouble");
  proxy.loses = () => null;
  await organiser.page.getByRole("button", { name: "Pair a prize desk" }).dblclick();
  await Device.open(await organiser.code("#pair-code"));
  await organiser.sees("It is paired.", "#pair-dialog");
  await organiser.tap("Done");
  assert.deepEqual(await organiser.page.locator("#devices bdi").allInnerTexts(), ["Desk 1", "Operator's link 1"]);
});

await step("revoking one's own console warns, and the ticket sheet has whole names and closes on Back", async () => {
  await organiser.tap("Revoke: Operator's link 1");
  await organiser.sees("This is the console that you are using.");
  await organiser.tap("Keep it");
  await organiser.tap(`Print tickets: ${LONG_NAME}`);
  await organiser.tap("Make the sheet");
  await organiser.sees(LONG_NAME, "#tickets");
  const isCut = (/** @type {Element} */ ticket) => [ticket, ...ticket.querySelectorAll("bdi")]
    .some((it) => it.scrollWidth > it.clientWidth || it.scrollHeight > it.clientHeight + 1);
  assert.equal(await organiser.page.locator("#tickets article").first().evaluate(isCut), false);
  await organiser.page.goBack();
  await organiser.sees("Mill", "#stops");
});

await step("no label on the console's map covers another, and an Arabic one keeps its start", async () => {
  await organiser.sees(ARABIC, "#map");
  const boxes = await organiser.page.locator("#map .label").filter({ visible: true })
    .evaluateAll((all) => all.map((it) => it.getBoundingClientRect().toJSON()));
  const overlapping = boxes.filter((a, index) => boxes.slice(0, index)
    .some((b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom));
  assert.deepEqual([boxes.length > 1, overlapping], [true, []]);
  const showsStart = await organiser.page.locator("#map bdi", { hasText: ARABIC }).evaluate((name) => {
    const first = new Range();
    first.selectNodeContents(name);
    const label = /** @type {Element} */ (name.closest(".label")).getBoundingClientRect();
    return first.getBoundingClientRect().width > label.width && first.getBoundingClientRect().right <= label.right;
  });
  assert(showsStart);
});

await step("a desk says valid after a double tap, a double scan, or a lost reply and a reload", async () => {
  const desk = await pairWithClock("Pair a prize desk");
  const [first, second, third] = [await prizeCode(), await prizeCode(), await prizeCode()];
  const fullWidth = first.replace(/./g, (letter) => String.fromCharCode(letter.charCodeAt(0) + 0xfee0));
  await desk.page.getByLabel("Or type it").fill(fullWidth);
  await doubleTap(desk, "Redeem");
  await desk.sees("Finisher 1, with 1 stamp. Hand over the prize.");

  // A USB scanner types the code and Enter, here while no field has the focus.
  const scan = (/** @type {string} */ code) =>
    desk.page.locator("h1").click().then(() => desk.page.keyboard.type(`${code}\n`));
  await desk.page.clock.pauseAt(await desk.page.evaluate(() => Date.now() + 10_000));
  await desk.page.locator("h1").click();
  await desk.page.keyboard.type(second.slice(0, 3));
  assert(await desk.page.locator("#verdict").isHidden());
  for (let time = 0; time < 2; time++) {
    await scan(second);
    await desk.sees("Finisher 2, with 1 stamp. Hand over the prize.");
  }
  await desk.sees("the same code again");
  assert.equal(requestsTo("desk/redeem"), 2);
  await desk.page.clock.runFor(3100);
  await desk.page.clock.resume();
  await scan(second);
  await desk.sees("Already redeemed");

  proxy.loses = ({ path }) => (path === "/staff/desk/redeem" ? "reply" : null);
  await scan(third.replaceAll("0", "o").replaceAll("1", "l"));
  await desk.sees("Not checked");
  proxy.loses = () => null;
  await desk.page.reload();
  await desk.tap("Scan a finisher's code");
  await desk.tap("Cancel");
  await desk.page.locator("#camera").waitFor({ state: "hidden" });
  await scan(third);
  await desk.sees("Finisher 3, with 1 stamp. Hand over the prize.");
  await desk.page.reload();
  await desk.page.locator("#typed").waitFor();
  await scan(third);
  await desk.sees("Already redeemed");

  // This verdict comes while something else is being typed, so it may have been seen or not.
  const fourth = await prizeCode();
  proxy.before = ({ path }) => path === "/staff/desk/redeem" && desk.page.getByLabel("Or type it").fill("X");
  await scan(fourth);
  await desk.sees("Finisher 4");
  proxy.before = () => null;
  for (const text of ["the same code again", "Already redeemed"]) {
    await desk.page.reload();
    await desk.page.locator("#typed").waitFor();
    await scan(fourth);
    await desk.sees(text);
  }
});

await step("a guide can stand still, on a phone that reports a position only when it is asked", async () => {
  const guide = await pairWithClock("Pair a guide: Tour");
  await guide.context.addInitScript((coords) => {
    const scope = Object.assign(window, { readings: 0 });
    navigator.geolocation.watchPosition = () => 1;
    navigator.geolocation.getCurrentPosition = (found) => {
      scope.readings++;
      found(/** @type {any} */ ({ coords: { ...coords, speed: 0 }, timestamp: Date.now() }));
    };
  }, HERE);
  await guide.page.reload();
  await guide.page.locator("#position").waitFor();
  await until("it has stood for over a minute", async () => {
    await guide.page.clock.runFor(2000);
    return guide.page.evaluate("readings > 35");
  });
  await guide.sees("Your position is trusted.");
  await guide.tap("Scan a visitor's card");
  await guide.tap("Cancel");
  await guide.page.getByRole("button", { name: "Scan a visitor's card" }).waitFor();
  assert(await guide.page.locator("#trouble").isHidden());
});

await step("a kiosk keeps its code on a slow network, and opens offline with one that works", async () => {
  const kiosk = await organiser.pair("Pair a kiosk: Market");
  const first = await kiosk.code("#code");
  proxy.before = ({ path }) => path === "/staff/kiosk/watch" && setTimeout(1000);
  const before = requestsTo("kiosk/watch");
  await until("it has asked three more times", () => requestsTo("kiosk/watch") > before + 3);
  assert.equal(await kiosk.code("#code"), first);

  await kiosk.page.locator("body[data-offline]").waitFor();
  proxy.loses = () => "request";
  await kiosk.page.reload();
  const offline = await kiosk.code("#code");
  assert.notEqual(offline, first);
  proxy.loses = () => null;
  const visitor = await Device.open(offline, { geolocation: HERE });
  await visitor.tap("Start a new card");
  await visitor.sees("1 of 1");
  await kiosk.page.reload();
  await kiosk.sees("No stamps are left here.", "#prompt");
  assert(await kiosk.page.locator("#code").isHidden());

  await organiser.tap("Revoke: Kiosk 1");
  await organiser.tap("Revoke it");
  await kiosk.sees("This kiosk is out of service.");
  proxy.loses = () => "request";
  await kiosk.page.reload();
  await kiosk.sees("The relayer does not answer");
  assert(await kiosk.page.locator("#paired").isHidden());
  proxy.loses = () => null;
});

await step("a kiosk tells the public that its stop is not open yet, closed or removed", async () => {
  const [night, gone] = [await pairWithClock("Pair a kiosk: Night"), await organiser.pair("Pair a kiosk: Gone")];
  await gone.code("#code");
  writeStops(STOPS.slice(0, -1));
  await geoclaim("rally", "up", "--yes", "--close");
  await gone.sees("This stop is no longer part of the rally.", "#prompt");
  assert(await gone.page.locator("#trouble").isHidden());

  await night.sees(/^Opens \d/, "#prompt");
  for (const [hours, text] of /** @type {const} */ ([[3, "Scan this"], [2, "Closed."]])) {
    await passTime(hours * 3600, served.url);
    await night.context.clock.fastForward(hours * 3_600_000);
    await night.sees(text, "#prompt");
  }
  assert(await night.page.locator("#code").isHidden());
  for (const device of devices) await device.audit(proxy.url);
});

await browser.close();
proxy.close();
stop();
