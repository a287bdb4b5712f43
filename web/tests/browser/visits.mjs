// Drops that repeat, on the claim page. The chain's clock is moved, and the phone's is not.
import assert from "node:assert/strict";
import { passTime } from "./anvil.mjs";
import { finish, scenario } from "./phone.mjs";
import { isClaim } from "./proxy.mjs";
import { park } from "./shapes.mjs";
import { TICKETED, geoclaim, newSite, place, relayer, rpc, seal, ticketFor, until } from "./venue.mjs";

/** @import { Phone } from "./phone.mjs" */

const DAY = 86_400;
const DAILY = ["--repeat-every", "1d"];

/** Moves the chain's clock to `seconds` after its next midnight in UTC. @type {(seconds: number) => Promise<void>} */
async function passMidnight(seconds) {
  await rpc("evm_mine");
  const { timestamp } = await rpc("eth_getBlockByNumber", "latest", false);
  await passTime(DAY - (Number(timestamp) % DAY) + seconds, relayer);
}

/** Has the page read the drops and the clock now, as it does every 30 seconds. @param {Phone} phone */
const poll = (phone) => phone.page.evaluate(() => dispatchEvent(new Event("online")));

/** @type {(claimant: string) => Promise<number[]>} */
async function visitsOf(claimant) {
  const { claims } = await (await fetch(`${relayer}/v1/claims?claimant=${claimant}&include=all`)).json();
  return claims.map((/** @type {any} */ { visit }) => visit.count);
}

await scenario("a visitor comes back to a full drop day after day, through reloads and mishaps", async (newPhone) => {
  await passMidnight(3600);
  const site = newSite();
  const drop = await place(site, "Bakery", ...DAILY, "--cap", 1);
  await seal(drop, "offer.txt", "A free roll.");
  const phone = await newPhone({ timezoneId: "Asia/Tokyo" });
  await phone.arrive(site);
  await phone.sees("Once a day", drop);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees(/Confirmed\. You can claim it again from .* 09:00\./, drop);
  await phone.sees(/^1 visit$/, drop);

  const stranger = await newPhone();
  await stranger.arrive(site);
  await stranger.sees("Sold out, except to earlier visitors.", drop);
  // It is the same person after all, in a browser that has their key and knows none of their claims.
  const account = await phone.page.evaluate(() => Object.entries(localStorage).filter(([it]) => /key|acc/.test(it)));
  await stranger.page.evaluate((items) => items.forEach(([name, value]) => localStorage.setItem(name, value)), account);
  await stranger.page.reload();
  await stranger.button(/^Account/).click();
  await stranger.button(/^Look up/).click();
  await stranger.sees("You can claim it again from", drop);

  // The evening of the same day. Neither a reload nor the new day makes the page send the address.
  await passMidnight(-3600);
  const earlier = phone.proxy.sent.length;
  await phone.page.reload();
  await phone.sees("You can claim it again from", drop);
  await phone.button("Nothing more to claim here").waitFor();
  await passMidnight(-5);
  await poll(phone);
  await phone.sees("1 visit so far", drop);
  assert.equal(await phone.card(drop).count(), 1);
  assert.deepEqual(phone.proxy.sent.slice(earlier).filter(({ path }) => path.includes("claim")
    && path.startsWith("/v1")), []);
  await phone.card(drop).getByRole("button", { name: "Open its content" }).click();
  await phone.sees("A free roll.", drop);

  // The second day's visit is made in another tab.
  await passTime(60, relayer);
  const tab = await phone.context.newPage();
  await tab.goto(phone.proxy.url);
  await tab.getByRole("button", { name: "Claim 1 drop" }).click();
  await tab.getByText(/^2 visits$/).waitFor();
  await phone.sees(/^2 visits$/, drop);
  await tab.close();

  // On the third, the request is lost, and then the reply.
  await passMidnight(3600);
  await poll(phone);
  phone.proxy.loses = (sent) => (isClaim(sent) ? "request" : null);
  await phone.button("Claim 1 drop").click();
  await phone.sees("No connection");
  phone.proxy.loses = (sent) => (isClaim(sent) ? "reply" : null);
  await phone.page.reload();
  await phone.sees("2 visits so far", drop);
  await phone.button("Claim 1 drop").click();
  await phone.sees(/^3 visits$/, drop);
  assert.deepEqual(await visitsOf(phone.claimant()), [1, 2, 3]);
});

await scenario("a visit to an area that fails leaves the earlier ones, and can be made again", async (newPhone) => {
  await passMidnight(3600);
  const site = newSite();
  const { drop } = await geoclaim("drop", "create", "--area", park(site), "--name", "Park", ...DAILY);
  const phone = await newPhone();
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees(/^1 visit$/, drop);

  await passMidnight(3600);
  await poll(phone);
  await rpc("evm_setAutomine", false);
  try {
    await phone.button("Claim 1 drop").click();
    await phone.sees("waiting for a block", drop);
    await passTime(7200, relayer);
  } finally {
    await rpc("evm_setAutomine", true);
  }
  await phone.sees("A claim did not go through");
  await phone.sees("1 visit so far", drop);
  await phone.button("Claim 1 drop").click();
  await phone.sees(/^2 visits$/, drop);
  await phone.page.getByText("A claim did not go through").waitFor({ state: "detached" });

  await geoclaim("drop", "close", drop);
  await poll(phone);
  await phone.sees("It takes no more visits.", drop);
});

await scenario("a drop that repeats and has an issuer says that it needs a pass", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Till", ...DAILY, ...TICKETED);
  const gate = await place(site, "Gate", ...TICKETED);
  const phone = await newPhone();
  await phone.arrive(site, await ticketFor(gate));
  await phone.sees("each visit needs a pass, from the organiser's own site", drop);
  await phone.firstClaim("Claim 1 drop");
  await phone.button("Nothing more to claim here").waitFor();
});

await scenario("a relayer that calls a claimed drop a repeating one gets the address no more", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Once");
  const phone = await newPhone();
  await phone.context.route("**/v1/cells/**", async (route) => {
    const json = await (await fetch(relayer + new URL(route.request().url()).pathname)).json();
    json.drops[0].repeat = { period: DAY, offset: 0 };
    await route.fulfill({ json });
  });
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed", drop);
  const isAsking = () => phone.page.evaluate(() => Object.values(localStorage).join().includes('"visit"'));
  await until("the look-up finds no visit", async () => !(await isAsking()));
  await phone.page.reload();
  await phone.button("Nothing more to claim here").waitFor();
  assert(!(await isAsking()));
});

await finish();
