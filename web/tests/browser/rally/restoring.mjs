// The relayer is restored from a backup that was made before a finish and a stamp, while the cards stay open.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { RecordingProxy } from "../proxy.mjs";
import { Device, browser, step } from "./device.mjs";
import { geoclaim, open, serve, stop, until } from "./site.mjs";

const geolocation = { latitude: 41.383517, longitude: 2.164231, accuracy: 8 };
writeFileSync("stops.csv", "name,lat,lon,radius\nMill,41.38,2.16,900\nPier,41.381,2.16,900");
let served = await open("Walk", "finish = 1\nvenue_networks = ['127.0.0.1']");
const [MILL, PIER] = served.drops.map((drop) => `#stop-${drop}`);
const proxy = await new RecordingProxy().open(served.url);
const openConsole = () => Device.open(served.login.replace(served.url, proxy.url));

/** @type {(flags?: string, meanwhile?: () => Promise<unknown>) => Promise<void>} */
async function restart(flags, meanwhile) {
  await served.stop();
  await meanwhile?.();
  served = { ...served, ...(await serve(flags)) };
  proxy.relayer = served.url;
}

await step("a forgotten stamp lands, a forgotten code works, and the staff are told", async () => {
  const organiser = await openConsole();
  await geoclaim("backup", "backup.zip");
  const visitor = await Device.open(`${proxy.url}/card`, { geolocation });
  await visitor.tap("Stamp", MILL);
  await visitor.sees("Finish for your badge");
  await visitor.tap("Finish");
  await visitor.sees("Your badge is minted.");
  const code = await visitor.page.locator("#prize-code").innerText();

  // This stamp is accepted, and is still held when the database is replaced.
  await restart("--stamp-wait 2m");
  await visitor.tap("Stamp", PIER);
  await visitor.sees("Stamped", PIER);
  await restart(undefined, () => geoclaim("restore", "backup.zip"));
  await until("both stamps are on chain", async () => (await geoclaim("claims")).length === 2);

  await organiser.sees("This device is not paired");
  const again = await openConsole();
  await again.sees("The database was restored", "#health");
  await again.sees("1", "#finishers");
  const desk = await again.pair("Pair a prize desk");
  await desk.page.getByLabel("Or type it").fill(code);
  await desk.tap("Redeem");
  await desk.sees("ask whether they have had their prize");
  await visitor.sees("Redeemed");
  assert.equal(await visitor.page.locator("#prize-code").innerText(), code);
  for (const device of [visitor, again, desk]) await device.audit(proxy.url);
});

await browser.close();
proxy.close();
stop();
