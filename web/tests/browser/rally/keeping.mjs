// A card keeps what it has earned: through an edit while it is offline, a flood, a reorg and a merge.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { RecordingProxy } from "../proxy.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { geoclaim, open, stop } from "./site.mjs";

const geolocation = { latitude: 41.383517, longitude: 2.164231, accuracy: 8 };
const ROWS = ["Mill,open,41.38,2.16,900", "Pier,open,41.381,2.16,900", "Market,kiosk,41.382,2.16,900"];
writeFileSync("stops.csv", ["name,presence,lat,lon,radius", ...ROWS].join("\n"));
const served = await open("Walk", "finish = 2\nvenue_networks = ['127.0.0.1']");
const [MILL, PIER, MARKET] = served.drops.map((drop) => `#stop-${drop}`);
const proxy = await new RecordingProxy().open(served.url);
const organiser = await Device.open(served.login.replace(served.url, proxy.url));
const kiosk = await organiser.pair("Pair a kiosk: Market");
const newCard = () => Device.open(`${proxy.url}/card`, { geolocation });
const claimCount = async () => (await geoclaim("claims")).length;

/** @type {(file: string, old: string, text: string) => void} */
const replaceIn = (file, old, text) => writeFileSync(file, readFileSync(file, "utf8").replaceAll(old, text));

/** @type {(visitor: Device) => Promise<void>} */
async function scanKiosk(visitor) {
  await kiosk.page.reload();
  await visitor.page.goto(await kiosk.code("#code"));
}

await step("stamps that wait on a phone while their stops change are made again, with no walk back", async () => {
  const visitor = await newCard();
  await visitor.sees("0 of 2");
  proxy.loses = ({ path }) => (path === "/v1/claims" ? "request" : null);
  await visitor.tap("Stamp", MILL);
  await visitor.sees("Kept on this phone.", MILL);
  await scanKiosk(visitor);
  await visitor.sees("Kept on this phone.", MARKET);
  await visitor.context.setGeolocation({ latitude: 0, longitude: 0 });
  replaceIn("stops.csv", ",900", ",950");
  await geoclaim("rally", "up", "--yes");
  proxy.loses = () => null;
  await visitor.sees("Finish for your badge");
  assert.equal(await claimCount(), 2);
});

await step("a stamp that a reorg took, and that cannot land again, is offered again", async () => {
  const visitor = await newCard();
  await visitor.tap("Stamp", MILL);
  await visitor.tap("Stamp", PIER);
  await visitor.sees("Finish for your badge");
  // This is what a relayer answers for a stop with a cap, whose stamps count only on chain.
  proxy.answers = ({ path, body }) =>
    path === "/v1/rally/stamps" ? JSON.stringify(JSON.parse(String(body)).map(() => null)) : null;
  await visitor.tap("Finish");
  await visitor.sees("Its record was lost. Stamp it again.", PIER);
  await visitor.sees("0 of 2");
  proxy.answers = () => null;
  await visitor.page.reload();
  await visitor.sees("Finish for your badge");
});

await step("a phone whose card was merged into another follows that one's finish", async () => {
  const [first, second] = [await newCard(), await newCard()];
  for (const phone of [first, second]) {
    await phone.tap("Stamp", MILL);
    await phone.tap("Stamp", PIER);
    await phone.sees("Finish for your badge");
  }
  await first.tap("Keep or move my card");
  await first.tap("Move it to another phone");
  await second.page.goto(await first.code("#move-code"));
  await first.tap("Done");
  await second.tap("Add it");
  await second.page.waitForFunction(() => String(localStorage["geoclaim/1/card"]).includes(","));
  await second.tap("Finish");
  await second.sees("You finished!");
  await first.page.reload();
  await first.sees(await second.page.locator("#prize-code").innerText(), "#prize");
  await organiser.sees("1", "#finishers");
});

await step("a card with a kiosk's stamp gets past its network's spent share", async () => {
  replaceIn("rally.toml", "venue_networks = ['127.0.0.1']", "");
  writeFileSync("stops.csv", ["name,presence,lat,lon,radius,cap", `${ROWS[0]},15`, ...ROWS.slice(1)].join("\n"));
  await geoclaim("rally", "up", "--yes");
  await organiser.sees("of 15 stamps");
  const [early, visitor] = [await newCard(), await newCard()];
  await early.tap("Stamp", MILL);
  await early.sees("Stamped", MILL);
  await visitor.tap("Stamp", MILL);
  await visitor.sees("This network has had too many stamps here.", MILL);
  await scanKiosk(visitor);
  await visitor.tap("Start a new card");
  await visitor.sees("Stamped", MARKET);
  await visitor.tap("Stamp", MILL);
  await visitor.sees("Stamped", MILL);
  for (const device of devices) await device.audit(proxy.url);
});

await browser.close();
proxy.close();
stop();
