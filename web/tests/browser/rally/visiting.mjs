// A visitor's mishaps, at a rally of 60 stops. Each test goes on from the one before.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { later, passTime, rpc } from "../anvil.mjs";
import { RecordingProxy } from "../proxy.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { open, stop, until } from "./site.mjs";

/** Stop N is N hundred metres north of the first. */
const at = (/** @type {number} */ stop) => ({ latitude: 41.3 + stop * 0.0009, longitude: 2.16, accuracy: 8 });
const LINE = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Mobile/15E148 Safari Line/14.1.0";
const CLIPBOARD = ["geolocation", "clipboard-read", "clipboard-write"];

const closes = await later(86_400);
const rows = Array.from({ length: 60 }, (_, stop) =>
  [`Harbour Station Exit ${stop}`, stop === 59 ? "kiosk" : "open", at(stop).latitude.toFixed(6), 2.16, 40, closes]);
writeFileSync("stops.csv", ["name,presence,lat,lon,radius,closes", ...rows].join("\n"));
const served = await open("Walk", "finish = 2\nvenue_networks = ['127.0.0.1']", "--stamp-wait 1s --rate-limit 1000");
const entry = (/** @type {number} */ stop) => `#stop-${served.drops[stop]}`;
const proxy = await new RecordingProxy().open(served.url);
const visitor = await Device.open(`${proxy.url}/`, { geolocation: at(30), permissions: CLIPBOARD });

/** @type {(device: Device) => Promise<string>} */
const secretOf = ({ page }) => page.evaluate(() => String(localStorage.getItem("geoclaim/1/card")));

/** @type {(device: Device) => Promise<string>} */
async function moveLink(device) {
  await device.tap("Keep or move my card");
  await device.tap("Move it to another phone");
  const link = await device.code("#move-code");
  await device.tap("Done");
  return link;
}

await step("the first screen has the aim, the nearest stops and the controls, and cuts no name", async () => {
  await visitor.sees(/^Go to any 2 of the 60 stops .* a badge and a prize code\. Ends \d/, "#aim");
  await visitor.sees("Harbour Station Exit 30", "#way-next");
  const alsoNear = await visitor.page.locator("#way-others bdi").allInnerTexts();
  assert.deepEqual(alsoNear.map((name) => name.slice(-2)).sort(), ["29", "31"]);
  for (const id of ["aim", "way-go", "scan", "keep"]) {
    const { y = NaN, height = NaN } = (await visitor.page.locator(`#${id}`).boundingBox()) ?? {};
    assert(y + height < 740, id);
  }
  const isCut = (/** @type {Element} */ it) => it.scrollWidth > it.clientWidth || it.scrollHeight > it.clientHeight + 1;
  assert.equal(await visitor.page.locator("#marks bdi").last().evaluate(isCut), false);
  const targets = visitor.page.locator("a, button").filter({ visible: true });
  const small = await targets.evaluateAll((all) =>
    all.filter((it) => it.getBoundingClientRect().height < 43).map((it) => it.outerHTML));
  assert.deepEqual(small, []);
});

await step("a poor position is called that, and no exact distance is given", async () => {
  await visitor.context.setGeolocation({ ...at(30), longitude: 2.1612, accuracy: 150 });
  await visitor.sees("You may be here already.", "#way-next");
  await visitor.tap("Stamp", entry(30));
  await visitor.sees("position is too rough", entry(30));
  await visitor.context.setGeolocation({ ...at(30), longitude: 2.19, accuracy: 950 });
  await visitor.sees(/km west, give or take 950\sm/, "#way-next");
  await visitor.sees("Step into the open", "#way-text");
  await visitor.context.setGeolocation(at(30));
  await visitor.page.locator("#way-text:empty").waitFor({ state: "attached" });
});

await step("a wait for a position says so, and once it is cancelled no stamp is made", async () => {
  const slow = await Device.open(`${proxy.url}/health`, { permissions: [] });
  await slow.context.addInitScript(() => {
    navigator.geolocation.watchPosition = (found) => Object.assign(window, { found }) && 1;
  });
  await slow.page.goto(`${proxy.url}/card`);
  await slow.tap("Stamp", entry(0));
  await slow.sees("Finding your position…", entry(0));
  await slow.tap("Cancel", entry(0));
  await slow.page.evaluate((coords) => /** @type {any} */ (window).found({ coords, timestamp: Date.now() }), at(0));
  await slow.sees("You are here.", "#way");
  assert.equal(await slow.page.locator(`${entry(0)} .status`).textContent(), "");
  assert.deepEqual(proxy.claims(), []);
});

await step("the front page opens offline, in the language of its link, and the language can be changed", async () => {
  await visitor.page.locator("body[data-offline]").waitFor();
  assert.equal((await fetch(`${served.url}/?lang=ja`, { redirect: "manual" })).headers.get("location"), "card?lang=ja");
  proxy.loses = () => "request";
  await visitor.page.goto(`${proxy.url}/?lang=ja`);
  await visitor.sees("オフラインです。");
  await visitor.page.goto(`${proxy.url}/`);
  await visitor.sees("スタンプを押す", entry(30));
  await visitor.tap("English");
  await visitor.sees("You are offline.");
  await visitor.sees("Stamp", entry(30));
});

await step("a stamp that waits says to open the page again, also to one who moves the card", async () => {
  await visitor.page.locator("#way-go").dblclick();
  await visitor.sees(/Have this page open and online before \d/, entry(30));
  await visitor.sees("Stamps not sent yet: 1.", "#unsent");
  await visitor.tap("Keep or move my card");
  await visitor.sees("only then show on another", "#keep-dialog");
  await visitor.tap("Done");
  proxy.loses = () => null;
  await visitor.sees("1 of 2");
  await visitor.page.locator("#unsent").waitFor({ state: "hidden" });
});

await step("a card's link outlasts a reload and a lost connection, and nine moves add no secret", async () => {
  let link = await moveLink(visitor);
  const offline = await Device.open(`${proxy.url}/card`);
  await offline.page.locator("body[data-offline]").waitFor();
  proxy.loses = () => "request";
  await offline.page.goto(link);
  await offline.sees("Add this card?");
  await offline.page.reload();
  await offline.tap("Add it");
  await offline.sees("The card is added.");
  proxy.loses = () => null;
  await offline.sees("1 of 2");
  await offline.page.locator("#unread").waitFor({ state: "hidden" });
  assert.equal(offline.page.url(), `${proxy.url}/card`);

  for (let move = 2; move <= 9; move++) {
    const next = await Device.open(link);
    await next.tap("Add it");
    await next.sees("1 of 2");
    link = await moveLink(next);
    assert.equal(await secretOf(next), await secretOf(visitor));
    await devices.pop()?.context.close();
  }
});

await step("a stamp that waits is still sent after another card is added", async () => {
  const phone = await Device.open(`${proxy.url}/card`, { geolocation: at(9) });
  await phone.page.locator("body[data-offline]").waitFor();
  proxy.loses = () => "request";
  await phone.tap("Get this stamp");
  await phone.sees("Stamps not sent yet: 1.");
  await phone.page.goto(`${proxy.url}/card#card=1,${await secretOf(visitor)}`);
  await phone.tap("Add it");
  await phone.sees("The card is added.");
  proxy.loses = () => null;
  await phone.sees("2 of 2");
});

await step("a link from LINE's browser leaves it, and takes the stamps along to a card that has its own", async () => {
  const options = { userAgent: LINE, geolocation: at(5), permissions: CLIPBOARD };
  const inLine = await Device.open(`${proxy.url}/card`, options);
  await inLine.tap("Get this stamp");
  await inLine.sees("1 of 2");
  await inLine.tap("Copy the link", "#in-app");
  await inLine.sees("Copied.");
  const link = await inLine.page.evaluate(() => navigator.clipboard.readText());
  assert.equal(link, `${proxy.url}/card?openExternalBrowser=1#card=1,${await secretOf(inLine)}`);
  assert.equal(await inLine.page.getByRole("link", { name: "Open it in my browser" }).getAttribute("href"), link);
  const own = await secretOf(visitor);
  await visitor.page.goto(link);
  await visitor.tap("Add it");
  await visitor.sees("2 of 2");
  assert.equal(await secretOf(visitor), `${own},${await secretOf(inLine)}`);
});

await step("a code for a stop that is stamped says so for a minute", async () => {
  const kiosk = await (await Device.open(served.login.replace(served.url, proxy.url)))
    .pair("Pair a kiosk: Harbour Station Exit 59");
  await visitor.context.setGeolocation(at(59));
  await visitor.context.clock.install();
  await visitor.page.goto(`${proxy.url}/health`);
  const first = await kiosk.code("#code");
  await visitor.page.goto(first);
  await visitor.sees("Stamped", entry(59));
  await until("the next code comes", async () => (await kiosk.code("#code")) !== first);
  await visitor.page.goto(await kiosk.code("#code"));
  await visitor.sees("You already have this stop's stamp", "#trouble");
  await visitor.context.clock.fastForward("01:01");
  await visitor.page.getByText("You already have").waitFor({ state: "hidden" });
});

await step("a badge that waits for funds says why, and the code is black on white in forced dark", async () => {
  await visitor.sees("Finish for your badge");
  const { relayer } = await (await fetch(`${served.url}/v1/info`)).json();
  const balance = await rpc("eth_getBalance", relayer, "latest");
  await rpc("anvil_setBalance", relayer, "0x0");
  await visitor.page.locator("#finish-go").dblclick();
  await visitor.sees("has run out of funds", "#holdup");
  await rpc("anvil_setBalance", relayer, balance);
  await visitor.sees("Your badge is minted.");
  await visitor.page.locator("#holdup").waitFor({ state: "hidden" });

  await visitor.page.emulateMedia({ colorScheme: null });
  const session = await visitor.context.newCDPSession(visitor.page);
  await session.send("Emulation.setAutoDarkModeOverride", { enabled: true });
  for (const forcedColors of /** @type {const} */ (["none", "active"])) {
    await visitor.page.emulateMedia({ forcedColors });
    const photograph = [...(await visitor.page.locator("#prize-qr svg").screenshot())];
    const [border, corner] = await visitor.page.evaluate(async (bytes) => {
      const picture = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
      const canvas = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(999, 999).getContext("2d"));
      canvas.drawImage(picture, 0, 0);
      // The code has 29 modules a side, and the fifth is the corner of a dark square.
      const pixels = [2, 4.5].map((module) => (picture.width * module) / 29);
      return pixels.map((pixel) => [...canvas.getImageData(pixel, pixel, 1, 1).data]);
    }, photograph);
    assert.deepEqual([border, corner], [[255, 255, 255, 255], [0, 0, 0, 255]], forcedColors);
  }
});

await step("after the closing time, a new card says that the rally is over", async () => {
  await passTime(86_400, served.url);
  await (await Device.open(`${proxy.url}/card`)).sees("This rally is over.", "#aim");
  for (const device of devices) await device.audit(proxy.url);
});

await browser.close();
proxy.close();
stop();
