// One visitor's whole rally. Each test goes on from the one before.
// GEOCLAIM_SCREENSHOTS names a folder in which to save each state.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import axe from "axe-core";
import { holdsPosition } from "../leaks.mjs";
import { RecordingProxy } from "../proxy.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { geoclaim, open, stop, until } from "./site.mjs";

const CENTRE = { latitude: 41.38, longitude: 2.16 };
/** Inside the circles, and far enough from their centres to be told from them. */
const VISITOR = { latitude: 41.383517, longitude: 2.164231 };
const GUIDE = { latitude: 41.376482, longitude: 2.155769 };
const FAR = { latitude: 41.361234, longitude: 2.164231 };
const LINE = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Mobile/15E148 Safari Line/14.1.0";

const STOPS = { Lighthouse: "open", Museum: "printed", Market: "kiosk", Tour: "guide", Cave: "open", Pier: "open" };
writeFileSync("clue.txt", "Go north.");
const rows = Object.entries(STOPS).map((stop, n) => [...stop, ...Object.values(CENTRE), 900, n ? "" : "clue.txt"]);
writeFileSync("stops.csv", ["name,presence,lat,lon,radius,content", ...rows].join("\n"));
const served = await open("Harbour walk", "venue_networks = ['127.0.0.1']");
const [OPEN, PRINTED, KIOSK, GUIDED, CAVE, PIER] = served.drops.map((drop) => `#stop-${drop}`);
// A passkey needs a host's name, and a service worker a certificate that is trusted. Browsers waive that for this one.
const proxy = await new RecordingProxy().open(served.url);
const url = proxy.url.replace("127.0.0.1", "localhost");
const organiser = await Device.open(served.login.replace(served.url, url));
const visitor = await Device.open(`${url}/`, { geolocation: FAR });
let [restored, ticket] = [visitor, ""];

/**
 * Checks a state in light and dark: for axe-core, for its width, and for jargon.
 * @type {(device: Device, name: string) => Promise<void>}
 */
async function inspect({ page }, name) {
  for (const colorScheme of /** @type {const} */ (["dark", "light"])) {
    await page.emulateMedia({ colorScheme, reducedMotion: "reduce" });
    /** @type {axe.AxeResults} */
    const { violations } = await page.evaluate(`${axe.source}; axe.run({ preload: false })`);
    assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), [], `${name}, ${colorScheme}`);
    const folder = process.env.GEOCLAIM_SCREENSHOTS;
    if (folder) await page.screenshot({ path: `${folder}/${name}-${colorScheme}.png` });
  }
  assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), name);
  assert.doesNotMatch(await page.locator("body").innerText(), /0x[0-9a-f]|\b(key|gas|block)\b/i, name);
}

/** @type {(device: Device) => Promise<string>} */
const secretOf = ({ page }) => page.evaluate(() => String(localStorage.getItem("geoclaim/1/card")));

await step("a first visit is small, says who learns what, and shows the way", async () => {
  await visitor.sees(/^1\.\d\skm north$/, "#way");
  await visitor.sees("The organiser can tell which stamps are on your card.");
  await inspect(visitor, "empty");
  await visitor.tap("Stamp", OPEN);
  await visitor.sees("You are not close enough yet.", OPEN);
  await visitor.context.setGeolocation({ ...VISITOR, accuracy: 3000 });
  await visitor.sees("turn on Precise Location", "#way");
  await inspect(visitor, "approximate");

  const counting = await new RecordingProxy().open(served.url);
  const first = await Device.open(`${counting.url}/`);
  await first.page.locator("body[data-offline]").waitFor();
  console.log(`Before a first stamp, ${counting.received} bytes came.`);
  assert(counting.received < 500_000);
  assert.deepEqual(first.sent.filter((request) => /area\.|keys\/area/.test(request)), []);
  assert(readFileSync(new URL("../../../dist/geoclaim.wasm.gz", import.meta.url)).length <= 350_000);
  const session = await first.context.newCDPSession(first.page);
  const { installabilityErrors } = await session.send("Page.getInstallabilityErrors");
  assert.deepEqual(installabilityErrors.filter(({ errorId }) => errorId !== "in-incognito"), []);
  await devices.pop()?.context.close().then(() => counting.close());
});

await step("an open stop is stamped by keyboard, and keeps the focus", async () => {
  await visitor.context.setGeolocation({ ...VISITOR, accuracy: 8 });
  await visitor.sees("You are here.", "#way");
  await visitor.page.locator(`${OPEN} button`).focus();
  await visitor.page.keyboard.press("Enter");
  await visitor.sees("Go north.", OPEN);
  await visitor.sees("1 of 6");
  assert.match(await visitor.page.evaluate(() => String(document.activeElement?.textContent)), /^Stamped \d\d:\d\d$/);
  await inspect(visitor, "stamped");
});

await step("a ticket that opens inside an app is not spent there, and is carried over", async () => {
  await organiser.tap("Print tickets: Museum");
  await organiser.tap("Make the sheet");
  ticket = await organiser.code("#tickets");
  await organiser.tap("Back");
  const permissions = ["geolocation", "clipboard-read", "clipboard-write"];
  const inApp = await Device.open(ticket, { userAgent: LINE, geolocation: VISITOR, permissions });
  await inApp.tap("Copy the link", "#new-dialog");
  await inApp.sees("Copied.");
  await inspect(inApp, "new-card");
  await inApp.tap("Cancel", "#new-dialog");
  await inApp.sees("This page is open inside an app");
  await inspect(inApp, "in-app");
  await visitor.page.goto(await inApp.page.evaluate(() => navigator.clipboard.readText()));
  await visitor.sees("Stamped", PRINTED);
  assert.equal(visitor.page.url(), `${url}/card?openExternalBrowser=1`);
});

await step("a kiosk and a guide are scanned with the camera", async () => {
  const kiosk = await organiser.pair("Pair a kiosk: Market");
  await visitor.tap("Scan the code here", KIOSK);
  await visitor.page.locator("#camera").waitFor();
  await inspect(visitor, "scanning");
  await visitor.look(kiosk.page.locator("#code svg"));
  await visitor.sees("Stamped", KIOSK);

  const guide = await organiser.pair("Pair a guide: Tour");
  let steps = 0;
  await until("the guide is trusted", async () => {
    await guide.context.setGeolocation({ ...GUIDE, latitude: GUIDE.latitude + (steps++ % 20) * 1e-6, accuracy: 8 });
    return guide.page.getByText("Your position is trusted.").isVisible();
  });
  await visitor.tap("Ask the guide", GUIDED);
  await guide.look(visitor.page.locator("#guide-code svg"));
  await inspect(visitor, "guide");
  await guide.tap("Scan a visitor's card");
  await visitor.look(guide.page.locator("#code svg"));
  await visitor.tap("Then scan their code");
  await visitor.sees("Stamped", GUIDED);
});

await step("offline it opens with its content, keeps a stamp, and sends it later", async () => {
  await visitor.page.locator("body[data-offline]").waitFor();
  await (await visitor.context.newCDPSession(visitor.page)).send("Network.clearBrowserCache");
  proxy.loses = () => "request";
  await visitor.page.reload();
  await visitor.sees("Go north.", OPEN);
  await visitor.tap("Get this stamp");
  await visitor.sees(/Kept on this phone\. Have this page open and online before \d/, CAVE);
  await inspect(visitor, "waiting");
  assert(!holdsPosition(JSON.stringify(await visitor.context.storageState()), [VISITOR]));
  await visitor.page.reload();
  await visitor.sees("You are offline.");
  await visitor.sees("4 of 6");
  await inspect(visitor, "offline");
  proxy.loses = () => null;
  await visitor.sees("5 of 6");
});

await step("a passkey brings the card to a second device, where it joins that one's stamp", async () => {
  const session = await visitor.context.newCDPSession(visitor.page);
  await session.send("WebAuthn.enable");
  const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true, hasPrf: true };
  await session.send("WebAuthn.addVirtualAuthenticator", {
    options: { protocol: "ctap2", ctap2Version: "ctap2_1", transport: "internal", ...abilities },
  });
  await visitor.tap("Keep or move my card");
  await visitor.tap("Keep it with a passkey");
  await visitor.sees("Kept. On any phone");
  await visitor.tap("Move it to another phone");
  await visitor.sees("Scan this with the other phone");
  await inspect(visitor, "keeping");

  restored = await Device.open(`${url}/card`, { geolocation: VISITOR });
  await restored.tap("Stamp", PIER);
  await restored.sees("1 of 6");
  // A virtual authenticator cannot export its PRF's secret, so the second device asks the first's, as over Bluetooth.
  await restored.page.exposeFunction("askAuthenticator", (/** @type {number[]} */ input) => {
    return visitor.page.evaluate(async (input) => {
      const extensions = { prf: { eval: { first: new Uint8Array(input) } } };
      const publicKey = { challenge: new Uint8Array(32), extensions };
      const credential = /** @type {any} */ (await navigator.credentials.get({ publicKey }));
      return [...new Uint8Array(credential.getClientExtensionResults().prf.results.first)];
    }, input);
  });
  await restored.page.evaluate(() => {
    navigator.credentials.get = async (/** @type {any} */ { publicKey }) => {
      const input = [...publicKey.extensions.prf.eval.first];
      const first = new Uint8Array(await /** @type {any} */ (window).askAuthenticator(input));
      return /** @type {any} */ ({ getClientExtensionResults: () => ({ prf: { results: { first } } }) });
    };
  });
  await restored.tap("Keep or move my card");
  await restored.tap("Get my card from a passkey");
  await restored.sees("Your card is here.");
  await restored.tap("Done");
  await restored.sees("6 of 6");
  await restored.sees("Go north.", OPEN);
});

await step("the merged card finishes, the desk takes its code, and its link opens it in Japanese", async () => {
  await restored.sees("Finish for your badge and your prize code.");
  await restored.page.locator("#finish").scrollIntoViewIfNeeded();
  await inspect(restored, "enough");
  await restored.tap("Finish");
  await restored.sees("Your badge is minted.");
  await inspect(restored, "finished");
  const desk = await organiser.pair("Pair a prize desk");
  await desk.look(restored.page.locator("#prize-qr svg"));
  await desk.tap("Scan a finisher's code");
  await desk.sees("Finisher 1, with 6 stamps. Hand over the prize.");

  await restored.tap("Keep or move my card");
  await restored.tap("Move it to another phone");
  const third = await Device.open(await restored.code("#move-code"), { locale: "ja-JP" });
  await third.sees("このカードを追加しますか");
  await inspect(third, "merging");
  await third.tap("追加する");
  await third.sees("引き換え済み");
  await third.sees("6 / 6");
  await inspect(third, "japanese");
  assert((await secretOf(third)).startsWith(await secretOf(restored)));
});

await step("a stamp that fails after all is offered again, and a new ticket is scanned offline", async () => {
  const late = await Device.open(`${url}/card`, { geolocation: VISITOR });
  await late.page.locator("body[data-offline]").waitFor();
  proxy.loses = () => "request";
  await late.tap("Scan your ticket", PRINTED);
  await late.page.getByLabel("Or paste its link").fill(ticket);
  await late.tap("Use it");
  await late.sees("Kept on this phone.", PRINTED);
  proxy.loses = () => null;
  await late.sees("This stamp did not count. Someone has already used this code.", PRINTED);
  await inspect(late, "failed");

  await organiser.tap("Print tickets: Museum");
  await organiser.tap("Make the sheet");
  await (await late.context.newCDPSession(late.page)).send("Network.clearBrowserCache");
  await organiser.page.locator("#tickets svg").first().waitFor();
  proxy.loses = () => "request";
  await late.page.reload();
  await late.tap("Scan your ticket", PRINTED);
  await late.look(organiser.page.locator("#tickets svg").first());
  await late.sees("Kept on this phone.", PRINTED);
  proxy.loses = () => null;
  await until("it lands", async () => (await geoclaim("claims")).length === 7);
});

await step("no request or storage holds a position, no request a card, and no two stamps one address", async () => {
  const sent = proxy.sent.map(({ path, headers, body }) => [path, headers, body].join("\n"));
  for (const device of devices) await device.audit(url);
  const stored = await Promise.all(devices.map(async ({ context }) => JSON.stringify(await context.storageState())));
  assert.deepEqual([...sent, ...stored].filter((text) => holdsPosition(text, [VISITOR, GUIDE, FAR])), []);
  for (const secret of (await secretOf(restored)).split(",")) assert(!sent.join().includes(secret.slice(2)));
  /** @type {{ claimant: string }[]} */
  const claims = await geoclaim("claims");
  assert.deepEqual([claims.length, new Set(claims.map(({ claimant }) => claimant)).size], [7, 7]);
});

await browser.close();
proxy.close();
stop();
