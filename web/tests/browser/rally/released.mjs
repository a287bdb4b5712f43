// What the card of commit 6088f52 left in a browser, as ../../released/record-card.mjs recorded it.
// The card's secrets and tickets in it are throwaway ones.
//
// The recorded chain is gone, so the card opens with no API, at the recorded time, and must show everything from
// storage alone.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { RecordingProxy, isClaim } from "../proxy.mjs";
import { Device, browser, step } from "./device.mjs";
import { open, stop } from "./site.mjs";

writeFileSync("stops.csv", "name,lat,lon\nUnused,1,2");
const served = await open("Unused", "");
const proxy = await new RecordingProxy().open(served.url);
const recording = readFileSync(new URL("../../released/6088f52/card.json", import.meta.url), "utf8");
const stored = JSON.parse(recording.replaceAll(JSON.parse(recording).origin, proxy.url));
/** @type {Record<string, string>} */
const items = stored.localStorage;
/** The stored value whose name matches. @type {(name: RegExp) => any} */
const item = (name) => JSON.parse(items[String(Object.keys(items).find((it) => name.test(it)))]);
const [LIGHTHOUSE, PIER, MUSEUM, TOWER, CAVE] = [1, 2, 3, 4, 5].map((drop) => `#stop-${drop}`);
const [finish, waiting] = [item(/\/finish\//), item(/\/stamps\/\w+\/3$/)];

const visitor = await Device.open(`${proxy.url}/health`, { permissions: [], serviceWorkers: "block" });
await visitor.context.clock.setFixedTime(stored.time);
await visitor.page.evaluate(async (stored) => {
  Object.assign(localStorage, stored.localStorage);
  const cache = await caches.open("geoclaim-content-1");
  for (const { url, headers, text } of stored.cachedContent) await cache.put(url, new Response(text, { headers }));
}, stored);
// In place of the recorded proving key, which the service worker would have, the card gets this relayer's.
const { keys } = await (await fetch(`${served.url}/v1/info`)).json();
const key = await (await fetch(`${served.url}/v1/keys/proximity?id=${keys.proximity}`)).arrayBuffer();
await visitor.context.route("**/v1/keys/*", (route) => route.fulfill({ body: Buffer.from(key) }));

await step("the card shows the released card's stamps, content, ticket and prize, and changes none", async () => {
  proxy.loses = ({ path }) => (path.startsWith("/v1/") ? "request" : null);
  await visitor.page.goto(`${proxy.url}/card`);
  await visitor.sees("Harbour walk", "h1");
  await visitor.sees("2 of 2");
  await visitor.sees("Stamped", PIER);
  await visitor.sees("Go north.", LIGHTHOUSE);
  await visitor.sees("Save clue.txt", LIGHTHOUSE);
  await visitor.sees("Kept on this phone.", MUSEUM);
  await visitor.sees("Your code is scanned.", TOWER);
  await visitor.sees("Stamp", CAVE);
  await visitor.sees(finish.code, "#prize");
  await visitor.sees("Your badge is minted.");
  assert(!(await visitor.page.getByText("Your card is only in this browser.").isVisible()));
  assert.deepEqual(await visitor.page.evaluate(() => ({ ...localStorage })), items);
});

await step("the package reads the same storage", async () => {
  const known = await visitor.page.evaluate(async (file) => {
    const relayer = await (await import(file)).connect(".", { storage: localStorage });
    const card = await relayer.card(localStorage.getItem("geoclaim/1/card"));
    return { stages: card.known().map((/** @type {any} */ it) => [it.drop, it.stage]), finish: card.knownFinish() };
  }, "./lib/index.js");
  assert.deepEqual(known, { stages: [[1, "confirmed"], [2, "confirmed"], [3, "waiting"]], finish });
});

await step("the stamp that waits is sent exactly as it was signed", async () => {
  const id = `0x${"11".repeat(32)}`;
  /** @type {string[]} */
  const posted = [];
  proxy.answers = (sent) => {
    if (!isClaim(sent)) return null;
    posted.push(sent.body);
    return JSON.stringify({ id });
  };
  await visitor.sees("Stamped", MUSEUM);
  assert.deepEqual([...new Set(posted)], [waiting.signed]);
  assert.deepEqual(visitor.errors, []);
});

await browser.close();
proxy.close();
stop();
