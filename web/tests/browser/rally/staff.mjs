// One day at a rally, behind Caddy with TLS. Each test goes on from the one before.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { holdsPosition } from "../leaks.mjs";
import { Device, browser, devices, step } from "./device.mjs";
import { open, startCaddy, stop, until } from "./site.mjs";

const MARKUP = "<img src=x onerror=alert(1)>";
const NAMES = [`=1+1 ${MARKUP}`, "Museum", "Market", "Harbour tour"];
const CENTRE = { latitude: 41.38, longitude: 2.16 };
/** Inside the stops' circles, and far enough from their centre to be told from it. */
const VISITOR = { latitude: 41.383517, longitude: 2.164231 };
const GUIDE = { latitude: 41.376482, longitude: 2.155769 };

// A real picture of one pixel, with a script after its end.
const gif = Buffer.from("R0lGODlhAQABAIAAAAD/AAAAACwAAAAAAQABAAACAkQBADs=", "base64");
writeFileSync("picture.gif", Buffer.concat([gif, Buffer.from("<script>alert(1)</script>")]));
writeFileSync("clue.txt", `Go north. ${MARKUP}`);
const rows = ["open", "printed", "kiosk", "guide"].map((presence, index) =>
  [NAMES[index], ...Object.values(CENTRE), 900, presence, MARKUP, "picture.gif", index ? "" : "clue.txt"].join());
writeFileSync("stops.csv", ["name,lat,lon,radius,presence,description,picture,content", ...rows].join("\n"));
const { drops, ...served } = await open(`Walk ${MARKUP}`, "logo = 'picture.gif'");
const url = await startCaddy(served.url);
const login = served.login.replace(served.url, url);
const [OPEN, PRINTED, KIOSK, GUIDED] = drops.map((drop) => `#stop-${drop}`);

const organiser = await Device.open(login);
const visitor = await Device.open(`${url}/`, { geolocation: VISITOR });

/** @type {(button: string) => Promise<Device>} */
const pair = (button) => organiser.pair(button);

/** @type {(label: string) => Promise<void>} */
async function revoke(label) {
  await organiser.tap(`Revoke: ${label}`);
  await organiser.tap("Revoke it");
  await organiser.page.getByRole("button", { name: `Revoke: ${label}` }).waitFor({ state: "detached" });
}

await step("the console's link logs in one browser, which stays logged in", async () => {
  await organiser.sees("No kiosk is paired for “Market”.");
  assert.equal(organiser.page.url(), `${url}/console`);
  await organiser.page.reload();
  await organiser.sees(/The wallet holds 1000: about/);
  const stranger = await Device.open(login);
  await stranger.sees("This device is not paired");
  assert(!(await stranger.page.locator("#paired").isVisible()));
});

await step("an open stop can be paused, and its stamp opens its content", async () => {
  await organiser.tap(`Pause: ${NAMES[0]}`);
  await organiser.sees("Paused: ");
  await visitor.page.reload();
  await visitor.sees("Paused by the organiser.", OPEN);
  await organiser.tap(`Resume: ${NAMES[0]}`);
  await organiser.page.getByRole("button", { name: `Pause: ${NAMES[0]}` }).waitFor();
  await visitor.page.reload();
  await visitor.tap("Stamp", OPEN);
  await visitor.sees(`Go north. ${MARKUP}`, OPEN);
  await visitor.sees("1 of 4");
});

await step("printed tickets say to scan them, show the URL, and fill nine to a page", async () => {
  await organiser.tap("Print tickets: Museum");
  await organiser.page.getByLabel("How many").fill("18");
  await organiser.tap("Make the sheet");
  await organiser.sees("Scan me");
  await organiser.sees(`${url}/card`, "#tickets");
  const pdf = await organiser.page.pdf({ format: "A4" });
  assert.equal(pdf.toString("latin1").match(/\/Type \/Page\b/g)?.length, 2);
  await visitor.look(organiser.page.locator("#tickets svg").first());
  await organiser.tap("Back");
  await visitor.tap("Scan your ticket", PRINTED);
  await visitor.sees("Stamped", PRINTED);
  await visitor.look(null);
});

await step("a kiosk moves on when it is scanned, rides out a minute offline, and stops once revoked", async () => {
  const kiosk = await pair("Pair a kiosk: Market");
  const link = await kiosk.code("#code");
  await until("it asks to keep the screen awake", () => kiosk.page.evaluate("wakeLocks > 0"));
  await visitor.page.goto(link);
  await visitor.sees("Stamped", KIOSK);
  const late = await Device.open(link, { geolocation: VISITOR });
  await late.tap("Start a new card");
  await late.sees("Someone has already used this code", KIOSK);
  const next = await kiosk.code("#code");
  await late.page.goto(next);
  await until("the code changes before any stamp", async () => next !== link && (await kiosk.code("#code")) !== next);
  await late.tap("Cancel", "#new-dialog");

  // The page's own clock is stepped, so this is a minute of its time however slow the machine is.
  await kiosk.page.clock.install();
  await kiosk.page.reload();
  await kiosk.code("#code");
  await kiosk.page.clock.pauseAt(await kiosk.page.evaluate(() => Date.now() + 5000));
  await kiosk.context.setOffline(true);
  const shown = [await kiosk.code("#code")];
  for (let turn = 0; turn < 21; turn++) {
    await kiosk.page.clock.runFor(2950);
    await until("the next code comes", async () => !shown.includes(await kiosk.code("#code")));
    shown.push(await kiosk.code("#code"));
  }
  await late.page.goto(String(shown.at(-1)));
  await late.tap("Start a new card");
  await late.sees("Stamped", KIOSK);
  await kiosk.context.setOffline(false);
  await kiosk.page.clock.resume();
  await revoke("Kiosk 1");
  await kiosk.sees("was revoked");
  assert(!(await kiosk.page.locator("#code").isVisible()));
});

await step("a guide vouches for a position that the scorer trusts, and only the visitor's device gets it", async () => {
  const guide = await pair("Pair a guide: Harbour tour");
  await guide.sees("There is no recent position");
  let steps = 0;
  /** @type {(from: typeof GUIDE, text: string) => Promise<void>} */
  const walkUntil = (from, text) => until(text, async () => {
    await guide.context.setGeolocation({ ...from, latitude: from.latitude + (steps++ % 20) * 1e-6, accuracy: 8 });
    return guide.page.getByText(text).isVisible();
  });
  await walkUntil({ latitude: 41.5, longitude: 2.16 }, "You are outside this stop's circle.");
  await walkUntil(GUIDE, "This position is not trusted: at");
  assert(await guide.page.getByRole("button", { name: "Scan a visitor's card" }).isDisabled());
  await guide.tap("Start a new track");
  await walkUntil(GUIDE, "Your position is trusted.");

  await visitor.tap("Ask the guide", GUIDED);
  await guide.look(visitor.page.locator("#guide-code svg"));
  await guide.tap("Scan a visitor's card");
  await guide.sees("Let them scan this.");
  const voucher = await guide.code("#code");
  assert(holdsPosition(voucher, [GUIDE]));
  const other = await Device.open(voucher);
  await other.sees("is for another card", GUIDED);
  await visitor.look(guide.page.locator("#code svg"));
  await visitor.tap("Then scan their code");
  await visitor.sees("Stamped", GUIDED);

  await revoke("Guide 1");
  await walkUntil(GUIDE, "Your position is trusted.");
  await guide.tap("Scan a visitor's card");
  await guide.sees("was revoked");
});

await step("of two desks, one says valid, and the other says when and where it was redeemed", async () => {
  const [first, second] = [await pair("Pair a prize desk"), await pair("Pair a prize desk")];
  await visitor.tap("Finish");
  await visitor.sees("Your badge is minted.");
  await first.look(visitor.page.locator("#prize-qr svg"));
  await first.tap("Scan a finisher's code");
  await first.sees("Finisher 1, with 4 stamps. Hand over the prize.");
  const code = await visitor.page.locator("#prize-code").innerText();
  /** @type {(text: string) => Promise<void>} */
  const type = (text) => second.page.getByLabel("Or type it").fill(text).then(() => second.tap("Redeem"));
  await type(code.toLowerCase().replaceAll("0", "o"));
  await second.sees("Already redeemed");
  await second.sees(/\d\d:\d\d, at Desk 1\./);
  await type("AAAAA-AAAAA");
  await second.sees("Not valid");
  await visitor.sees(/Redeemed \d/);
  await revoke("Desk 2");
  await type(code);
  await second.sees("was revoked");
});

await step("the console counts it all, and its exports keep a name from being a formula", async () => {
  await organiser.sees("5", "#stamps");
  await organiser.sees("prize given", "#recent");
  await organiser.sees("2 · Market", "#map");
  await organiser.page.getByLabel("Stop", { exact: true }).selectOption({ label: "Museum" });
  await organiser.sees("The tallest has 1 stamp.");
  /** @type {(button: string) => Promise<string[]>} */
  const exported = async (button) => {
    const [download] = await Promise.all([organiser.page.waitForEvent("download"), organiser.tap(button)]);
    return readFileSync(await download.path(), "utf8").trim().split("\n");
  };
  const [stamps, finishers] = [await exported("Export stamps"), await exported("Export finishers")];
  assert(stamps.length === 6 && stamps[1].startsWith(`'${NAMES[0]},`) && finishers.length === 2, stamps.join("\n"));
  const addresses = stamps.slice(1).map((row) => row.split(",")[3]);
  assert(new Set(addresses).size === 5 && !addresses.some((address) => finishers[1].includes(address)));
});

await step("no text or picture became markup, and no request or storage holds a position", async () => {
  for (const device of [organiser, visitor]) await device.sees(`Walk ${MARKUP}`, "h1");
  await visitor.sees(MARKUP, `${PRINTED} .description`);
  const picture = await visitor.page.locator("#logo")
    .evaluate((logo) => logo instanceof HTMLImageElement && logo.naturalWidth === 1 && logo.src);
  const direct = await Device.open(`${url}/health`);
  assert.equal((await direct.page.goto(String(picture)))?.headers()["content-type"], "image/gif");
  // The browser's own frame around a picture has inline styles, which the picture's policy refuses.
  direct.errors = direct.errors.filter((error) => !error.includes("inline style"));
  for (const device of devices) {
    await device.audit(url);
    assert.equal(await device.page.locator("img[src='x']").count(), 0);
    const seen = [...device.sent, JSON.stringify(await device.context.storageState())];
    assert.deepEqual(seen.filter((text) => holdsPosition(text, [VISITOR, GUIDE])), []);
  }
});

await browser.close();
stop();
