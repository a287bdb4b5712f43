// The claim page stays true while it is open: drops change, replies are lost, and other tabs and wallets act.
import assert from "node:assert/strict";
import { finish, scenario } from "./phone.mjs";
import { isClaim } from "./proxy.mjs";
import {
  TICKETED, coordinates, geoclaim, hasClaimed, metresFrom, newSite, place, relayer, rpc, seal, ticketFor, until,
} from "./venue.mjs";

/** @import { Page } from "playwright-core" */
/** @import { Phone } from "./phone.mjs" */
/** @import { Place } from "./venue.mjs" */

/** A throwaway key, and its address. */
const KEY = `0x${"11".repeat(32)}`;
const ADDRESS = "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A";

/** Skips to the page's next read of the drops. The phone's clock must be installed. @param {Phone} phone */
const skipToNextRead = (phone) => phone.context.clock.fastForward("00:31");

/** @type {(page: Page, text: string) => Promise<void>} */
const disappears = (page, text) => page.getByText(text).waitFor({ state: "hidden" });

/** @type {(drop: number, site: Place) => Promise<unknown>} */
const claimWithKey = (drop, site) =>
  geoclaim("claim", drop, "--at", coordinates(site), "--relayer", relayer, "--private-key", KEY);

/** @type {(page: Page) => Promise<void>} */
async function importKey(page) {
  await page.getByText("Import a key").click();
  await page.getByLabel("Private key").fill(KEY);
  await page.getByRole("button", { name: "Use this key" }).click();
}

/**
 * Gives the page two wallets with these of Anvil's accounts. `selectAccount` changes the second one's.
 * @type {(phone: Phone, addresses: string[]) => Promise<void>}
 */
async function installWallets(phone, addresses) {
  await phone.page.exposeFunction("askNode", rpc);
  await phone.page.addInitScript((addresses) => {
    const scope = /** @type {any} */ (window);
    const wallets = addresses.map((address, index) => {
      const listeners = /** @type {((accounts: string[]) => void)[]} */ ([]);
      scope.selectAccount = (/** @type {string} */ next) => listeners.forEach((it) => it([(address = next)]));
      const provider = {
        on: (/** @type {string} */ _, /** @type {() => void} */ listener) => listeners.push(listener),
        request: async (/** @type {{ method: string, params: any[] }} */ { method, params }) => {
          if (/accounts$/i.test(method)) return [address];
          return scope.askNode(method, ...(params.length > 0 ? [params[0], JSON.parse(params[1])] : []));
        },
      };
      return { info: { name: `Wallet ${index + 1}`, rdns: `test.${index}` }, provider };
    });
    addEventListener("eip6963:requestProvider", () => {
      for (const detail of wallets) dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail }));
    });
  }, addresses);
}

await scenario("a closed drop shows as closed to someone inside it, on a later visit too", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Gate", ...TICKETED);
  await phone.context.clock.install();
  await phone.arrive(site, await ticketFor(drop));
  await phone.sees("In range", drop);
  await geoclaim("drop", "close", drop);
  await skipToNextRead(phone);
  await phone.sees("Closed.", drop);
  await phone.page.reload();
  await phone.sees("Closed.", drop);
  await phone.sees("Your ticket's drop has closed");
  await phone.moveTo(metresFrom(site, 200, 0));
  await phone.sees("There are no open drops near you.");
});

await scenario("drops open and close on time, with no request", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const opening = await place(site, "Night", "--opens", "+1h");
  const closing = await place(site, "Day", "--closes", "+1h");
  await phone.context.clock.install();
  await phone.arrive(site);
  await phone.sees("Opens", opening);
  await phone.sees("In range", closing);
  // A request that fails would redraw the page too, so no further one is answered.
  phone.proxy.before = () => new Promise(() => {});
  // An answer that is already on its way sets the page's clock back, so the time is moved on until it shows.
  let hours = 0;
  await until("both have changed", async () => {
    await phone.context.clock.setSystemTime(Date.now() + (hours += 2) * 3_600_000);
    const texts = await Promise.all([opening, closing].map((drop) => phone.card(drop).innerText()));
    return texts[0].includes("In range") && texts[1].includes("Closed.");
  });
});

for (const isReloaded of [false, true]) {
  const name = `the winner of the last place gets it after a lost reply${isReloaded ? " and a reload" : ""}`;
  await scenario(name, async (newPhone) => {
    const [site, phone] = [newSite(), await newPhone()];
    const drop = await place(site, "Only one", "--cap", 1);
    await seal(drop, "prize.txt", "You were first.");
    await phone.context.clock.install();
    await phone.arrive(site);
    phone.proxy.loses = () => (phone.proxy.claims().length > 0 ? "reply" : null);
    await phone.firstClaim("Claim 1 drop");
    await phone.sees("The connection was lost");
    await until("the claim lands", () => hasClaimed(drop, phone.claimant()));
    phone.proxy.loses = () => null;
    await (isReloaded ? phone.page.reload() : skipToNextRead(phone));
    await phone.sees("You were first.", drop);
    assert.equal(await phone.page.locator(".notice").count(), 0);
  });
}

await scenario("after a lost race, a higher cap offers the drop again", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Race", "--cap", 1);
  await phone.context.clock.install();
  await phone.arrive(site);
  phone.proxy.before = (sent) => isClaim(sent) && geoclaim("claim", drop, "--at", coordinates(site));
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Not every drop could be claimed");
  await phone.sees("Sold out", drop);
  assert.doesNotMatch(await phone.card(drop).innerText(), /left/);

  phone.proxy.before = () => null;
  await geoclaim("drop", "update", drop, "--cap", 10);
  await skipToNextRead(phone);
  await phone.sees(/9\sleft/, drop);
  await phone.sees("In range", drop);
  await disappears(phone.page, "Not every drop could be claimed");
  await phone.button("Claim 1 drop").click();
  await phone.sees("Confirmed", drop);
});

await scenario("after a race that is lost on chain, a higher cap offers the drop again", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Photo finish", "--cap", 1);
  await phone.context.clock.install();
  await phone.arrive(site);
  // The relayer is made to seem to accept the claim, and then to report that it came second.
  const id = `0x${"22".repeat(32)}`;
  let claimant = "";
  await phone.context.route(/\/v1\/claims(\/\w+)?$/, (route) => {
    const posted = route.request().postDataJSON();
    claimant = posted?.claimant ?? claimant;
    const outcome = posted ? { status: "queued" } : { status: "refused", code: "sold_out", reason: "it is sold out" };
    return route.fulfill({ json: { id, claimant, ...outcome, drops: [{ drop, ...outcome }] } });
  });
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Not claimed. Sold out");
  await phone.sees("Sold out", drop);
  await geoclaim("drop", "update", drop, "--cap", 10);
  await skipToNextRead(phone);
  await phone.sees("In range", drop);
  assert.doesNotMatch(await phone.page.locator("main").innerText(), /Sold out|did not go through/);
});

await scenario("content that is sealed after a claim opens once the drop has closed", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Later");
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed", drop);
  await phone.page.goto("about:blank");
  await seal(drop, "later.txt", "Sealed afterwards.");
  await geoclaim("drop", "close", drop);
  await phone.arrive(newSite());
  await phone.sees("There are no open drops near you");
  assert.deepEqual(phone.proxy.sent.filter(({ path }) => path.startsWith("/v1/drops/")), []);
  await phone.button("Check for content").click();
  await phone.sees("Sealed afterwards.", drop);
});

await scenario("a key imported offline finds its claims, and only real content is offered", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const [plain, sealed, late] = [await place(site, "Plain"), await place(site, "Full"), await place(site, "Late")];
  await seal(sealed, "full.txt", "Something inside.");
  for (const drop of [plain, sealed]) await claimWithKey(drop, site);
  phone.proxy.loses = ({ path }) => (path.startsWith("/v1/") ? "request" : null);
  await phone.arrive(newSite());
  await phone.button(/^Account/).click();
  await importKey(phone.page);
  await phone.sees("looked up as soon as the relayer answers");
  phone.proxy.loses = () => null;
  await phone.sees("This address holds 2 claims.");

  // This claim stands for one that was still on its way at the import.
  await claimWithKey(late, site);
  await phone.sees("This address holds 3 claims.");
  await phone.button("Done").click();
  await phone.card(sealed).getByRole("button", { name: "Open its content" }).waitFor();
  await until("no other offers content", async () => (await phone.page.locator(".card button").count()) === 1);
});

await scenario("a visit on the day after an import does not send the address", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Tomorrow");
  await phone.context.clock.install();
  await phone.arrive(site);
  await phone.button(/^Account/).click();
  await importKey(phone.page);
  await phone.sees("This address holds");
  await phone.page.goto("about:blank");
  await phone.context.clock.setSystemTime(Date.now() + 86_400_000);
  const before = phone.proxy.sent.length;
  await phone.arrive(site);
  await phone.sees("In range", drop);
  const asked = phone.proxy.sent.slice(before).map(({ path }) => path.toLowerCase());
  assert.deepEqual(asked.filter((path) => path.includes(ADDRESS.toLowerCase())), []);
});

await scenario("a claim that is found before it is confirmed is followed until it is", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Fresh");
  await claimWithKey(drop, site);
  // Anvil's claims are confirmed by their own block, so the relayer's answer is altered.
  await phone.context.route("**/v1/claims?*", async (route) => {
    const body = await (await route.fetch()).text();
    await route.fulfill({ body: body.replaceAll('"confirmed":true', '"confirmed":false') });
  });
  await phone.arrive(site);
  await phone.button(/^Account/).click();
  await importKey(phone.page);
  await phone.sees("In a block, confirming…", drop);
  await phone.context.unrouteAll({ behavior: "wait" });
  await phone.sees("Confirmed.", drop);
});

await scenario("a claim and an import in a second tab show in the first", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Shared");
  await phone.arrive(site);
  await phone.sees("In range", drop);
  const second = await phone.context.newPage();
  await second.goto(phone.proxy.url);
  for (const name of ["Claim 1 drop", "Claim in public"]) await second.getByRole("button", { name }).click();
  await phone.sees("Confirmed", drop);

  for (const page of [phone.page, second]) {
    for (const name of [/^Account/, "Export this device's key"]) await page.getByRole("button", { name }).click();
  }
  await importKey(second);
  await second.getByRole("button", { name: "Erase and import" }).click();
  await phone.sees(ADDRESS);
  assert(!(await phone.page.locator("#secret").isVisible()));
  await phone.button("Export this device's key").click();
  await phone.sees(KEY);
  await phone.sees("In range", drop);
});

await scenario("picking a wallet makes it sign, and the page follows the wallet's account", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Once", ...TICKETED);
  const [first, second, third] = await rpc("eth_accounts");
  await installWallets(phone, [first, second]);
  await phone.arrive(site, await ticketFor(drop));
  await phone.button("Claim 1 drop").click();
  await phone.page.getByLabel("Which wallet").selectOption("Wallet 2");
  await phone.button("Claim in public").click();
  await phone.sees("Confirmed", drop);
  assert(await hasClaimed(drop, second));

  await phone.button(/^Account/).click();
  await phone.page.evaluate(`selectAccount("${third}")`);
  await phone.sees(third);
  await disappears(phone.page, "Confirmed.");
  await phone.page.locator("#account-dialog select").selectOption("Wallet 1");
  await phone.sees(first);
});

await scenario("a lost connection is no longer reported once the device is back online", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  await place(site, "Cellar");
  await phone.arrive(site);
  await phone.button("Claim 1 drop").waitFor();
  await phone.context.setOffline(true);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("The claim was not finished");
  await phone.context.setOffline(false);
  await until("no notice is left", async () => (await phone.page.locator(".notice").count()) === 0);
});

// This moves the chain's clock, so it comes last.
await scenario("a claim that expires after the claimant has left stays listed, with its reason", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Left behind");
  await phone.arrive(site);
  await rpc("evm_setAutomine", false);
  try {
    await phone.firstClaim("Claim 1 drop");
    await phone.sees("waiting for a block", drop);
    await phone.sees("It expires if it is not in a block by");
    phone.proxy.loses = () => "request";
    await phone.sees("Open this page later to see if it went through.");
    await phone.page.goto("about:blank");
    await rpc("evm_increaseTime", 7 * 86_400);
  } finally {
    await rpc("evm_setAutomine", true);
  }
  await rpc("evm_mine");
  phone.proxy.loses = () => null;
  for (let visit = 0; visit < 2; visit++) {
    await phone.arrive(metresFrom(site, 0, 200_000));
    await phone.sees("Left behind");
    await phone.sees(/^Not claimed\. .*expire/);
  }
  await phone.button("Dismiss").click();
  await disappears(phone.page, "A claim did not go through");
});

await finish();
