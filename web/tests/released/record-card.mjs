// Uses a release's card as a visitor would, and writes all that it stored to the JSON file that is named.
// It needs the folder and the variables that cli/tests/it/page gives a browser test, with that release in GEOCLAIM.
import { writeFileSync } from "node:fs";
import { RecordingProxy } from "../browser/proxy.mjs";
import { Device, browser } from "../browser/rally/device.mjs";
import { open, stop } from "../browser/rally/site.mjs";

const geolocation = { latitude: 41.383517, longitude: 2.164231 };
writeFileSync("clue.txt", "Go north.");
writeFileSync("stops.csv", `name,presence,lat,lon,radius,content
Lighthouse,open,41.38,2.16,900,clue.txt
Pier,open,41.38,2.16,900,
Museum,printed,41.38,2.16,900,
Tower,printed,41.48,2.16,900,
Cave,open,41.38,2.16,900,`);
const served = await open("Harbour walk", "finish = 2\nvenue_networks = ['127.0.0.1']");
const [LIGHTHOUSE, PIER, MUSEUM, TOWER] = served.drops.map((drop) => `#stop-${drop}`);
const proxy = await new RecordingProxy().open(served.url);
const organiser = await Device.open(served.login.replace(served.url, proxy.url));

/** @type {(name: string) => Promise<string>} */
async function printTicket(name) {
  await organiser.tap(`Print tickets: ${name}`);
  await organiser.tap("Make the sheet");
  const link = await organiser.code("#tickets");
  await organiser.tap("Back");
  return link;
}
const [museumTicket, towerTicket] = [await printTicket("Museum"), await printTicket("Tower")];

// Two cards, each with a stamp, are merged and finished.
const other = await Device.open(`${proxy.url}/card`, { geolocation });
await other.tap("Stamp", PIER);
await other.sees("Stamped", PIER);
await other.tap("Keep or move my card");
await other.tap("Move it to another phone");
const permissions = ["geolocation", "clipboard-write"];
const visitor = await Device.open(`${proxy.url}/card`, { geolocation, permissions });
await visitor.tap("Stamp", LIGHTHOUSE);
await visitor.sees("Go north.", LIGHTHOUSE);
await visitor.page.goto(await other.code("#move-code"));
await visitor.tap("Add it");
await visitor.sees("Finish for your badge");
await visitor.tap("Finish");
await visitor.sees("Your badge is minted.");
await visitor.tap("Keep or move my card");
await visitor.tap("Copy the link", "#keep-dialog");
await visitor.sees("Copied.");
await visitor.tap("Done");

// One ticket is scanned too far from its stop, and another with no network.
await visitor.page.goto(towerTicket);
await visitor.sees("You are not close enough yet.", TOWER);
await visitor.page.locator("body[data-offline]").waitFor();
proxy.loses = () => /** @type {const} */ ("request");
await visitor.page.goto(museumTicket);
await visitor.sees("Kept on this phone.", MUSEUM);

const stored = await visitor.page.evaluate(async () => {
  const [files, content] = await Promise.all(["geoclaim-files-1", "geoclaim-content-1"].map((it) => caches.open(it)));
  const contents = (await content.keys()).map(async (request) => {
    const response = /** @type {Response} */ (await content.match(request));
    return { url: request.url, headers: Object.fromEntries(response.headers), text: await response.text() };
  });
  return {
    origin: location.origin,
    time: Date.now(),
    localStorage: { ...localStorage },
    sessionStorage: { ...sessionStorage },
    cacheNames: await caches.keys(),
    // The files are the release's own code and the proving key, so only their addresses are recorded.
    cachedFiles: (await files.keys()).map(({ url }) => url).sort(),
    cachedContent: await Promise.all(contents),
  };
});
writeFileSync(process.argv[2], `${JSON.stringify(stored, null, 2)}\n`);
await browser.close();
proxy.close();
stop();
