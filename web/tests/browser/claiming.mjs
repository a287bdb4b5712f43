// Claims that succeed.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { finish, scenario } from "./phone.mjs";
import { isClaim } from "./proxy.mjs";
import {
  TICKETED, coordinates, geoclaim, hasClaimed, metresFrom, newSite, place, rpc, seal, ticketFor,
} from "./venue.mjs";

await scenario("one tap claims an open and a ticket drop and opens their content, in under 1 MB", async (newPhone) => {
  const site = newSite();
  const fountain = await place(metresFrom(site, 20, 0), "Fountain");
  const stage = await place(metresFrom(site, 0, -30), "Stage", ...TICKETED);
  const tower = await place(metresFrom(site, 300, 300), "Tower");
  await seal(fountain, "clue.txt", "Look under the third bench.");
  await seal(stage, "code.txt", "Backstage word: 渋谷");

  const phone = await newPhone();
  await phone.arrive(site, await ticketFor(stage));
  await phone.sees(/^42\d\sm north-east$/, tower);
  await phone.sees(/Too far: walk 37\d\sm closer/, tower);
  await phone.page.locator("#map").getByText("Tower").waitFor({ state: "attached" });

  await phone.button("Claim 2 drops").click();
  await phone.sees("Claims are public");
  await phone.button("Not now").click();
  assert.deepEqual(phone.proxy.sent.filter(({ path }) => path.includes("claims")), []);

  await phone.firstClaim("Claim 2 drops");
  await phone.sees("Look under the third bench.", fountain);
  await phone.sees("Backstage word: 渋谷", stage);
  await phone.page.getByRole("status").getByText("2 of 2 claims confirmed").waitFor();
  const held = await Promise.all([fountain, stage, tower].map((drop) => hasClaimed(drop, phone.claimant())));
  assert.deepEqual(held, [true, true, false]);
  assert.equal(phone.proxy.claims().length, 1);

  console.log(`A first visit with a claim downloaded ${phone.proxy.received} bytes.`);
  assert(phone.proxy.sent.some(({ path }) => path === "/geoclaim.wasm"));
  assert(phone.proxy.received < 1_000_000);

  // A later visit downloads no file again, names no address, and still has the claims.
  const earlier = phone.proxy.sent.length;
  await phone.page.reload();
  await phone.sees("Too far", tower);
  const later = phone.proxy.sent.slice(earlier);
  assert.deepEqual(later.filter(({ path, status }) => !path.startsWith("/v1/") && status === 200), []);
  assert.deepEqual(later.filter(({ path }) => /claims|keys/.test(path)), []);
  await phone.card(fountain).getByRole("button", { name: "Open its content" }).click();
  await phone.sees("Look under the third bench.", fountain);
});

await scenario("a scanned ticket leaves the address bar and outlasts a reload", async (newPhone) => {
  const site = newSite();
  const gate = await place(site, "Gate", ...TICKETED);
  const phone = await newPhone();
  await phone.arrive(metresFrom(site, 5, 5));
  await phone.sees("Needs a ticket", gate);
  await phone.page.goto(`${phone.proxy.url}/${await ticketFor(gate)}`);
  await phone.sees("Ticket for 1 drop");
  assert.equal(await phone.page.evaluate(() => location.href), `${phone.proxy.url}/`);
  await phone.page.reload();
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed", gate);
});

await scenario("one tap claims more drops than one claim can hold", async (newPhone) => {
  const site = newSite();
  const rows = Array.from({ length: 66 }, (_, n) => `Stall ${n},${coordinates(metresFrom(site, n / 2, 0))}`);
  writeFileSync("stalls.csv", ["name,lat,lon", ...rows].join("\n"));
  await geoclaim("drop", "import", "stalls.csv", "--radius", 80);

  const phone = await newPhone();
  await phone.arrive(site);
  await phone.firstClaim("Claim 66 drops");
  await phone.page.getByRole("status").getByText("66 of 66 claims confirmed").waitFor();
  assert.deepEqual(phone.proxy.claims().map(({ proofs }) => proofs.length), [64, 2]);
  for (const { drop } of phone.proxy.claims().flatMap(({ proofs }) => proofs)) {
    assert(await hasClaimed(drop, phone.claimant()));
  }
});

await scenario("a claim is followed through its stages, and across a reload", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Slow");
  await seal(drop, "slow.txt", "Worth the wait.");
  const phone = await newPhone();
  await phone.arrive(site);
  await rpc("evm_setAutomine", false);
  try {
    await phone.firstClaim("Claim 1 drop");
    await phone.sees("waiting for a block", drop);
    await phone.page.reload();
    await phone.sees("waiting for a block", drop);
  } finally {
    await rpc("evm_setAutomine", true);
  }
  await rpc("evm_mine");
  await phone.sees("Worth the wait.", drop);
});

await scenario("new terms under a claim are proved for again, but a new circle needs a new tap", async (newPhone) => {
  const site = newSite();
  const [capped, shrunk] = [await place(site, "Capped"), await place(site, "Shrunk")];
  const phone = await newPhone();
  phone.proxy.before = async (sent) => {
    if (!isClaim(sent) || phone.proxy.claims().length > 1) return;
    await geoclaim("drop", "update", capped, "--cap", 5);
    await geoclaim("drop", "update", shrunk, "--radius", 5);
  };
  await phone.arrive(site);
  await phone.firstClaim("Claim 2 drops");
  await phone.sees("Confirmed", capped);
  await phone.sees("Its place has just changed", shrunk);
  assert.deepEqual(phone.proxy.claims().map(({ proofs }) => proofs.length), [2, 1]);
  await phone.button("Claim 1 drop").click();
  await phone.sees("Confirmed", shrunk);
});

await scenario("it works by keyboard, across the 180th meridian, with a clock a year off", async (newPhone) => {
  const drop = await place({ latitude: -16.812345, longitude: 179.9999 }, "Date line");
  const phone = await newPhone({ colorScheme: "dark" });
  await phone.context.clock.setFixedTime(Date.now() + 365 * 86_400_000);
  await phone.arrive({ latitude: -16.812345, longitude: -179.9999 });
  await phone.sees(/^21\sm west$/, drop);

  /** @type {(name: string) => Promise<void>} */
  const press = async (name) => {
    for (let tabs = 0; !(await phone.button(name).evaluate((it) => it === document.activeElement)); tabs++) {
      assert(tabs < 20, `Tab does not reach ${name}`);
      await phone.page.keyboard.press("Tab");
    }
    await phone.page.keyboard.press("Enter");
  };
  await press("Claim 1 drop");
  await press("Claim in public");
  await phone.sees("Confirmed", drop);
  assert.equal(await phone.page.evaluate(() => document.activeElement?.id), "go");
});

await finish();
