// An open claim page agrees with a fresh one, whatever happens in whichever order.
import { randomBytes } from "node:crypto";
import { later, passTime } from "./anvil.mjs";
import { finish, scenario } from "./phone.mjs";
import { isClaim } from "./proxy.mjs";
import { Network, pick, takeRandomSteps, textOf } from "./random-steps.mjs";
import { coordinates, geoclaim, metresFrom, newSite, place, relayer } from "./venue.mjs";

/** @import { Page } from "playwright-core" */

/** Claims, if the button offers that, and waits for the end. @type {(page: Page) => Promise<string | void>} */
async function claimOn(page) {
  await page.locator("#nearby-list li, #notices p, #earlier-list li, #recent-list li").first().waitFor();
  const label = await page.locator("#go").innerText();
  if (!label.startsWith("Claim")) return;
  await page.locator("#go").evaluate((button) => /** @type {HTMLElement} */ (button).click());
  await page.locator("#cancel").waitFor({ state: "hidden" });
  return label;
}

/** A claim is listed under another heading in the tab that made it. @type {(page: Page) => Promise<string>} */
async function shows(page) {
  const rows = await page.locator("li.card").allInnerTexts();
  return [await textOf("#account-name, #notices, #go, #hint")(page), ...rows.sort()].join("\n");
}

await scenario("after each random step, the open claim page agrees with a fresh one", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const network = new Network(phone.proxy);
  const drops = [await place(site, "First")];
  let position = site;
  await phone.context.clock.install();
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed", drops[0]);

  /** @type {(...flags: (string | number)[]) => Promise<number>} */
  async function add(...flags) {
    drops.push(await place(metresFrom(site, drops.length, 0), `Drop ${drops.length}`, ...flags));
    return Number(drops.at(-1));
  }
  /** A new drop, once the open page has had its next read. @type {() => Promise<void>} */
  const offerOne = async () => {
    const drop = await add();
    await phone.context.clock.fastForward("00:31");
    if (network.isUp) await phone.card(drop).waitFor();
  };

  /** @type {Record<string, () => Promise<string | void>>} */
  const steps = {
    "place one that opens later": async () => String(await add("--opens", await later(2000))),
    "place one that closes later": async () => String(await add("--closes", await later(2000))),
    async "close one"() {
      const [drop] = drops.splice(pick([...drops.keys()]), 1);
      return geoclaim("drop", "close", drop).then(() => String(drop));
    },
    async "another claimant takes the last"() {
      const [drop, key] = [await add("--cap", 1), `0x${randomBytes(32).toString("hex")}`];
      await phone.context.clock.fastForward("00:31");
      await geoclaim("claim", drop, "--at", coordinates(site), "--relayer", relayer, "--private-key", key);
      return (await claimOn(phone.page)) ?? "not offered";
    },
    claim: () => offerOne().then(() => claimOn(phone.page)),
    async "lose a claim's reply"() {
      await offerOne();
      network.losesReply = isClaim;
      return claimOn(phone.page).finally(() => (network.losesReply = () => false));
    },
    async "claim in a second tab"() {
      if (!network.isUp) return;
      const [tab] = [await phone.context.newPage(), await add()];
      await tab.goto(phone.proxy.url);
      await tab.locator("#nearby-list li").first().waitFor();
      return claimOn(tab).finally(() => tab.close());
    },
    network: network.toggle,
    "network again": network.toggle,
    async walk() {
      const metres = pick([0, 0, 400]);
      await phone.moveTo((position = metresFrom(site, 0, metres)));
      return `${metres} m`;
    },
    async "move the clock"() {
      const seconds = pick([600, 3600, 86_400]);
      await passTime(seconds, relayer);
      await phone.context.clock.fastForward(seconds * 1000);
      return `${seconds} s`;
    },
  };
  // With no connection, a fresh page knows of no drop, and the open one keeps those that it has.
  const offline = { loads: (/** @type {Page} */ page) => page.getByText("No connection").waitFor() };
  const online = { loads: (/** @type {Page} */ page) => page.waitForResponse("**/v1/cells/**"), shows };
  const watched = () => [{ page: phone.page, ...(network.isUp ? online : { ...offline, shows: textOf("#notices") }) }];
  await takeRandomSteps(steps, watched, () => ({ geolocation: { ...position, accuracy: 6 } }));
});

await finish();
