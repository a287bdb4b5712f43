// Claims that cannot be made, and what the page says of each.
import assert from "node:assert/strict";
import { INSECURE_HOST } from "./chromium.mjs";
import { finish, scenario } from "./phone.mjs";
import { isClaim } from "./proxy.mjs";
import {
  TICKETED, coordinates, geoclaim, hasClaimed, info, metresFrom, newSite, place, rpc, seal, ticketFor, until,
} from "./venue.mjs";

await scenario("from outside the circle nothing is sent, and walking in allows the claim", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Statue");
  const [phone, outside] = [await newPhone(), metresFrom(site, -52, 0)];
  await phone.arrive(outside);
  await phone.sees(/Too far: walk 2\sm closer/, drop);
  await phone.sees(/The next drop is 2\sm north\./);
  await phone.button("Too far away to claim").click({ force: true });

  // The prover refuses too, whatever the page offers.
  const position = { lat: outside.latitude, lon: outside.longitude };
  const request = { drops: [drop], position, signer: `0x${"11".repeat(32)}` };
  const code = await phone.page.evaluate(async ({ file, request }) => {
    const relayer = await (await import(file)).connect(".");
    return relayer.claim(request).catch((/** @type {any} */ error) => error.code);
  }, { file: "./lib/index.js", request });
  assert.equal(code, "outside");
  assert.deepEqual(phone.proxy.claims(), []);

  await phone.moveTo(metresFrom(site, -48, 0));
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed", drop);
});

await scenario("denied permission is explained, and allowing it later is enough", async (newPhone) => {
  const phone = await newPhone({ permissions: [] });
  await phone.page.goto(phone.proxy.url);
  await phone.button("Find drops near me").click();
  await phone.sees("Location is blocked");
  await phone.moveTo(newSite());
  await phone.context.grantPermissions(["geolocation"]);
  await phone.sees("There are no open drops near you");
  assert.equal(await phone.page.getByText("Location is blocked").count(), 0);
});

await scenario("where a refusal lasts for the document, as in WebKit, trying again reloads", async (newPhone) => {
  const phone = await newPhone();
  await phone.page.addInitScript(() => {
    if (sessionStorage.getItem("refused")) return;
    sessionStorage.setItem("refused", "once");
    const refusal = /** @type {GeolocationPositionError} */ ({ code: 1, PERMISSION_DENIED: 1 });
    navigator.geolocation.watchPosition = (_, failed) => setTimeout(() => failed?.(refusal)) && 1;
  });
  await phone.arrive(newSite());
  await phone.button("Try again").click();
  await phone.sees("There are no open drops near you");
});

await scenario("a browser that is too old is told so", async (newPhone) => {
  const phone = await newPhone();
  await phone.page.addInitScript("delete AbortSignal.timeout");
  await phone.arrive(newSite());
  await phone.sees("This browser is too old");
  assert.equal(await phone.page.getByRole("button").count(), 0);
});

await scenario("an approximate location offers no claim, and says how to allow a precise one", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  await place(site, "Somewhere");
  await phone.arrive(site);
  await phone.moveTo(site, 3000);
  await phone.sees("turn on Precise Location");
  await phone.button("Precise location is needed").waitFor();
});

await scenario("labels stay whole inside the map, and off its controls", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  for (const [north, east] of [[0, -390], [0, 390], [-250, -300], [250, 300]]) {
    await place(metresFrom(site, north, east), "A name that fills its label", "--radius", 5);
  }
  await phone.arrive(site);
  await phone.page.locator("#map .label:not(.crowded)").nth(2).waitFor();
  // All in one frame, since the page may still be moving into place.
  /** @type {DOMRect[][]} */
  const [[map], labels, controls] = await phone.page.evaluate(() => ["#map", ".label:not(.crowded)", ".leaflet-control"]
    .map((selector) => [...document.querySelectorAll(selector)].map((it) => it.getBoundingClientRect().toJSON())));
  assert(labels.length >= 3);
  for (const { left, right, top, bottom } of labels) {
    const isWhole = left >= map.left && right <= map.right && top >= map.top && bottom <= map.bottom;
    assert(isWhole, JSON.stringify([map, labels]));
    assert(controls.every((it) => it.right <= left || it.left >= right || it.bottom <= top || it.top >= bottom));
  }
});

await scenario("plain HTTP is explained", async (newPhone) => {
  const phone = await newPhone();
  await phone.page.goto(phone.proxy.url.replace("127.0.0.1", INSECURE_HOST));
  await phone.sees("This page needs HTTPS");
});

await scenario("a poor fix and a missing one are explained", async (newPhone) => {
  const site = newSite();
  const drop = await place(metresFrom(site, 90, 0), "Kiosk");
  const phone = await newPhone();
  await phone.arrive(site);
  await phone.sees("Too far", drop);
  assert.equal(await phone.page.getByText("not accurate").count(), 0);
  await phone.moveTo(site, 60);
  await phone.sees("Your position is not accurate");
  await phone.context.setGeolocation(null);
  await phone.page.reload();
  await phone.sees("Your position is not available");
});

await scenario("nothing is claimed from a fix that the claimant may have left", async (newPhone) => {
  const site = newSite();
  await place(site, "Left behind");
  const phone = await newPhone();
  /** @type {(value: boolean) => Promise<unknown>} */
  const hide = (value) =>
    phone.page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  await phone.arrive(site);
  await phone.button("Claim 1 drop").waitFor();
  await hide(true);
  await phone.button("Finding your position…").waitFor();
  await hide(false);

  // The position is lost while the dialog is open.
  await phone.button("Claim 1 drop").click();
  await phone.context.setGeolocation(null);
  await phone.sees("Your position is not available");
  await phone.button("Claim in public").click();
  await phone.moveTo(metresFrom(site, 900, 0));
  await phone.button("Too far away to claim").waitFor();
  assert.deepEqual(phone.proxy.sent.filter(({ path }) => path.includes("claims")), []);
});

await scenario("sold-out, attested and unopened drops are explained, and hold up no other", async (newPhone) => {
  const site = newSite();
  const gone = await place(site, "Gone", "--cap", 1);
  const last = await place(site, "Last one", "--cap", 1);
  const attested = await place(site, "Vault", "--attestor", info.relayer);
  const early = await place(site, "Tomorrow", "--opens", "+24h");
  const free = await place(site, "Free");
  await geoclaim("claim", gone, "--at", coordinates(site));

  const phone = await newPhone();
  await phone.arrive(site);
  await phone.sees("Sold out", gone);
  await phone.sees("1 left", last);
  await phone.sees(/cannot claim it: an attestor/, attested);
  await phone.sees("Opens", early);
  phone.proxy.before = (sent) => isClaim(sent) && geoclaim("claim", last, "--at", coordinates(site));
  await phone.firstClaim("Claim 2 drops");
  await phone.sees("Sold out", last);
  await phone.sees("Confirmed", free);
  assert.equal(await hasClaimed(last, phone.claimant()), false);
});

await scenario("a lost connection is explained, and a lost reply claims once", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Tunnel");
  await seal(drop, "light.txt", "Light at the end.");
  const phone = await newPhone();
  phone.proxy.loses = ({ path }) => (path === "/geoclaim.wasm" ? "request" : null);
  await phone.arrive(site);
  await phone.sees("No connection");
  phone.proxy.loses = () => null;
  await phone.sees("In range", drop);

  phone.proxy.loses = () => "request";
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("No connection");
  await phone.sees("The connection was lost");

  phone.proxy.loses = (sent) => (isClaim(sent) ? "reply" : null);
  await phone.button("Claim 1 drop").click();
  await until("the claim is posted", () => phone.proxy.claims().length > 0);
  await phone.sees("Light at the end.", drop);
  assert.equal((await geoclaim("drop", "show", drop)).claims, 1);
  assert.equal(await phone.page.locator(".notice").count(), 0);
});

await scenario("damaged, misplaced, spent and expired tickets are explained", async (newPhone) => {
  const site = newSite();
  const [gate, other] = [await place(site, "Gate", ...TICKETED), await place(site, "Other", ...TICKETED)];
  const ticket = await ticketFor(gate);
  const first = await newPhone();
  await first.arrive(site, ticket.slice(0, -9));
  await first.sees("damaged or cut short");
  await first.arrive(site, ticket);
  await first.sees("not for this drop", other);
  await first.button("Claim 1 drop").click();
  await first.sees("a ticket works only once");
  await first.button("Claim in public").click();
  await first.sees("Confirmed", gate);
  await first.button("Scan the code here").waitFor();
  assert(!(await first.page.locator("#ticket").isVisible()));

  const free = await place(site, "Free");
  const second = await newPhone();
  await second.arrive(site, ticket);
  await second.firstClaim("Claim 2 drops");
  await second.sees("Someone else has used this ticket", gate);
  await second.sees("Confirmed", free);

  await second.arrive(site, await ticketFor(gate));
  await second.sees("In range", gate);
  await rpc("evm_increaseTime", 10 * 365 * 86_400);
  await rpc("evm_mine");
  await second.page.reload();
  await second.sees("Your ticket has expired", gate);
});

await finish();
