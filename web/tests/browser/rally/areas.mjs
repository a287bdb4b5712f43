// A rally whose stops are areas, as its visitors and its staff see it. Each test goes on from the one before.
import assert from "node:assert/strict";
import { renameSync, writeFileSync } from "node:fs";
import axe from "axe-core";
import { holdsPosition } from "../leaks.mjs";
import { RecordingProxy, isClaim } from "../proxy.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { geoclaim, serve, stop, until } from "./site.mjs";

/** An L with a pond in its foot. The corner that the L leaves out is in the north-east. */
const PARK = "POLYGON ((2.16 41.38, 2.172 41.38, 2.172 41.384, 2.165 41.384, 2.165 41.39, 2.16 41.39, 2.16 41.38), "
  + "(2.168 41.381, 2.17 41.381, 2.17 41.383, 2.168 41.383, 2.168 41.381))";
const IN_PARK = { latitude: 41.386517, longitude: 2.162231, accuracy: 8 };
const GUIDE = { latitude: 41.381482, longitude: 2.163769, accuracy: 8 };
/** 103 m east of the L's stem, and within the box around the park. */
const BESIDE_PARK = { latitude: 41.388234, longitude: 2.166231, accuracy: 8 };
const ON_TRAIL = { latitude: 41.395123, longitude: 2.180137, accuracy: 8 };
const AREA_FILES = /v1\/areas\/|v1\/keys\/area|area\.wasm/;

writeFileSync("park.wkt", PARK);
writeFileSync("trail.wkt", "LINESTRING (2.18 41.392, 2.18 41.398, 2.186 41.401, 2.19 41.399)");

/** Puts up a rally of these stops, each with its settings. @type {(stops: Record<string, string>) => Promise<any>} */
function putUp(stops) {
  const head = "version = 1\ntitle = 'Park walk'\nvisitors = 500\nhours = 8\nvenue_networks = ['127.0.0.1']\n";
  const tables = Object.entries(stops).map(([name, settings]) => `[[stop]]\nname = '${name}'\n${settings}\n`);
  writeFileSync("rally.toml", head + tables.join(""));
  return geoclaim("rally", "up", "--yes");
}

const CIRCLE = "at = '41.386,2.162'\nradius = 200";
const CIRCLES = {
  Park: CIRCLE,
  Trail: CIRCLE,
  Market: `${CIRCLE}\npresence = 'kiosk'`,
  Tour: `${CIRCLE}\npresence = 'guide'`,
  Pier: "at = '41.37,2.19'",
};
const AREAS = {
  ...CIRCLES,
  Park: "area = 'park.wkt'",
  Trail: "area = 'trail.wkt'\nradius = 40",
  Market: "area = 'park.wkt'\npresence = 'kiosk'",
  Tour: "area = 'park.wkt'\npresence = 'guide'",
};
/** @type {{ stops: { drop: number }[] }} */
const { stops } = await putUp(CIRCLES);
const [OPEN, TRAIL, KIOSK, GUIDED, PIER] = stops.map(({ drop }) => `#stop-${drop}`);
const served = await serve();
const proxy = await new RecordingProxy().open(served.url);
const url = proxy.url.replace("127.0.0.1", "localhost");
const organiser = await Device.open(served.login.replace(served.url, url));
const visitor = await Device.open(`${url}/card`, { geolocation: BESIDE_PARK });

/** Waits until the relayer serves this many stops that are areas. @type {(count: number) => Promise<void>} */
const untilServed = (count) => until("the relayer has the edit", async () => {
  /** @type {import("geoclaim").Rally} */
  const rally = await (await fetch(`${served.url}/v1/rally?include=all`)).json();
  return rally.stops.filter(({ drop }) => drop.area).length === count;
});

/** Checks a state for axe-core and for its width. @type {(device: Device, name: string) => Promise<void>} */
async function inspect({ page }, name) {
  for (const colorScheme of /** @type {const} */ (["dark", "light"])) {
    await page.emulateMedia({ colorScheme, reducedMotion: "reduce" });
    /** @type {axe.AxeResults} */
    const { violations } = await page.evaluate(`${axe.source}; axe.run({ preload: false })`);
    assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), [], `${name}, ${colorScheme}`);
    const folder = process.env.GEOCLAIM_SCREENSHOTS;
    if (folder) await page.screenshot({ path: `${folder}/areas-${name}-${colorScheme}.png`, fullPage: true });
  }
  assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), name);
}

/** Whether the dot in a stop's picture lies on the shaded part. @type {(scope: string) => Promise<boolean>} */
const dotIsShaded = (scope) => visitor.page.locator(`${scope} .sketch:has(circle)`).evaluate((picture) => {
  const { cx, cy } = /** @type {SVGCircleElement} */ (picture.querySelector("circle"));
  const shape = /** @type {SVGPathElement} */ (picture.querySelector("path"));
  return shape.isPointInFill(new DOMPoint(cx.baseVal.value, cy.baseVal.value));
});

await step("a rally of circles loads nothing of areas", async () => {
  await visitor.page.locator("body[data-offline]").waitFor();
  await organiser.page.locator("#map .bubble").first().waitFor();
  assert.deepEqual(proxy.sent.filter(({ path }) => AREA_FILES.test(path)), []);
});

await step("open pages follow stops that become areas, and show the download and its failure", async () => {
  proxy.loses = ({ path }) => (path.startsWith("/v1/areas/") ? "reply" : null);
  await putUp(AREAS);
  await untilServed(4);
  await organiser.sees("An area has not loaded.");
  await visitor.sees("has failed. There is no connection.", "#areas");
  await visitor.sees("This stop's area has not loaded yet.", OPEN);
  assert.equal(await visitor.page.locator(`${OPEN} a[href*=openstreetmap]`).count(), 0);
  await visitor.sees("Pier", "#way-next");
  await inspect(visitor, "failed");

  let release = () => {};
  const released = new Promise((resolve) => (release = () => resolve(null)));
  proxy.midway = ({ path }) => path.startsWith("/v1/keys/area") && released;
  await visitor.tap("Try again", "#areas");
  proxy.loses = () => null;
  await visitor.sees("Downloading what is needed to stamp in an area…", "#areas");
  await visitor.sees(/^(49|50)%$/, "#areas");
  await inspect(visitor, "loading");
  release();
  await visitor.page.locator("#areas").waitFor({ state: "detached" });
  await until("the console draws both areas", async () => (await organiser.page.locator("#map .area").count()) === 2);
  await inspect(organiser, "console");
});

await step("the way leads to the area's edge, and only inside is the stamp given", async () => {
  await visitor.sees(/^103\sm west$/, "#way-next");
  assert.equal(await dotIsShaded(OPEN), false);
  const link = new URL(String(await visitor.page.locator(`${OPEN} a[href*=openstreetmap]`).getAttribute("href")));
  assert.match(link.search, /^\?mlat=41\.38\d*&mlon=2\.1[67]\d*&zoom=15$/);
  await visitor.tap("Stamp", OPEN);
  await visitor.sees("You are not close enough yet.", OPEN);
  await inspect(visitor, "outside");

  const tab = await visitor.context.newPage();
  await tab.goto(`${url}/card`);
  await visitor.page.bringToFront();
  await visitor.context.setGeolocation(IN_PARK);
  await visitor.sees("You are here.", "#way-next");
  assert.equal(await dotIsShaded(OPEN), true);
  let replies = 0;
  proxy.loses = (sent) => (isClaim(sent) && replies++ === 0 ? "reply" : null);
  await visitor.tap("Get this stamp");
  await visitor.sees("Stamped", OPEN);
  await tab.locator(OPEN).getByText("Stamped").waitFor();
  await tab.close();
  assert(replies > 0);
});

await step("a kiosk and a guide give stamps in an area, and a guide outside it gives none", async () => {
  const kiosk = await organiser.pair("Pair a kiosk: Market");
  await visitor.tap("Scan the code here", KIOSK);
  await visitor.look(kiosk.page.locator("#code svg"));
  await visitor.sees("Stamped", KIOSK);
  assert.deepEqual(kiosk.sent.filter((request) => AREA_FILES.test(request)), []);

  let steps = 0;
  /** @type {(guide: Device, at: typeof GUIDE, text: string) => Promise<void>} */
  const stand = (guide, at, text) => until(text, async () => {
    await guide.context.setGeolocation({ ...at, latitude: at.latitude + (steps++ % 20) * 1e-6 });
    return guide.page.getByText(text).isVisible();
  });
  await stand(await organiser.pair("Pair a guide: Tour"), BESIDE_PARK, "You are outside this stop's area.");
  const guide = await organiser.pair("Pair a guide: Tour");
  await stand(guide, GUIDE, "Your position is trusted.");
  await inspect(guide, "guide");
  await visitor.tap("Ask the guide", GUIDED);
  await guide.look(visitor.page.locator("#guide-code svg"));
  await stand(guide, GUIDE, "Your position is trusted.");
  await guide.tap("Scan a visitor's card");
  await visitor.look(guide.page.locator("#code svg"));
  await visitor.tap("Then scan their code");
  await visitor.sees("Stamped", GUIDED);
  assert.deepEqual(proxy.sent.filter(({ path }) => path.startsWith("/v1/keys/attested")), []);
});

await step("offline it draws the areas and keeps a stamp, which counts although the area then changes", async () => {
  await (await visitor.context.newCDPSession(visitor.page)).send("Network.clearBrowserCache");
  proxy.loses = () => "request";
  await visitor.context.setGeolocation(ON_TRAIL);
  await visitor.page.reload();
  await visitor.sees("You are here.", "#way-next");
  await visitor.tap("Get this stamp");
  await visitor.sees("Kept on this phone.", TRAIL);
  await visitor.page.reload();
  await visitor.sees("Anywhere in the shaded area counts.", TRAIL);

  await putUp({ ...AREAS, Trail: "area = 'trail.wkt'\nradius = 60", Pier: "area = 'trail.wkt'\nradius = 90" });
  await untilServed(5);
  proxy.loses = () => null;
  await visitor.sees("Stamped", TRAIL);
});

await step("in Japanese, a card says that the relayer lacks an area, and gets it once it is back", async () => {
  const { area } = await geoclaim("drop", "show", String(stops[4].drop));
  await putUp({ ...AREAS, Pier: "area = 'trail.wkt'\nradius = 90" });
  renameSync(`areas/${area}.area`, "moved.area");
  await organiser.sees("The area's file is missing for “Pier”");
  // The relayer may still have it in memory.
  proxy.rewrites = (path) => path.replace(area, "1");
  const other = await Device.open(`${url}/card?lang=ja`, { geolocation: ON_TRAIL });
  await other.sees("主催者のサーバーにこのエリアの正しいデータがありません。", "#areas");
  assert.equal(await other.page.locator(`${PIER} .sketch`).count(), 0);
  await inspect(other, "japanese");
  proxy.rewrites = (path) => path;
  renameSync("moved.area", `areas/${area}.area`);
  await other.tap("スタンプを押す", PIER);
  await other.sees(/獲得$/, PIER);
});

await step("a stop that is a circle again is stamped as one, and the card finishes", async () => {
  await putUp({ ...AREAS, Pier: "at = '41.401,2.171'\nradius = 1500" });
  await untilServed(4);
  await visitor.sees("You are here.", "#way-next");
  await visitor.page.locator(`${PIER} .sketch`).waitFor({ state: "detached" });
  await visitor.tap("Stamp", PIER);
  await visitor.sees("5 of 5");
  await visitor.tap("Finish");
  await visitor.sees("You finished!");
  await organiser.sees("6", "#stamps");
});

await step("no position left a device, and no page failed", async () => {
  for (const device of devices) await device.audit(url);
  const sent = proxy.sent.map(({ path, headers, body }) => [path, headers, body].join("\n"));
  const stored = await Promise.all(devices.map(async ({ context }) => JSON.stringify(await context.storageState())));
  assert.deepEqual([...sent, ...stored].filter((text) => holdsPosition(text, [IN_PARK, BESIDE_PARK, ON_TRAIL])), []);
});

await browser.close();
proxy.close();
stop();
