// Someone's phone, on an example's page. With GEOCLAIM_SCREENSHOTS, `look` saves pictures in that folder.
import assert from "node:assert/strict";
import { join } from "node:path";
import { privateKeyToAccount } from "viem/accounts";

/** @typedef {import("playwright-core").Page} Page */

/** What any page has thrown. @type {Error[]} */
export const pageErrors = [];

/** Opens `url` on a new phone. @type {(browser: import("playwright-core").Browser, url: string) => Promise<Page>} */
export async function open(browser, url) {
  const context = await browser.newContext({ viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true });
  context.setDefaultTimeout(180_000);
  context.on("weberror", (thrown) => pageErrors.push(thrown.error()));
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

/** @type {(page: Page) => Promise<Page>} */
export async function secondTab(page) {
  const tab = await page.context().newPage();
  await tab.goto(page.url());
  return tab;
}

/** Signs in, and gives the token and the key that the page then holds. @param {Page} page @param {string} name */
export async function signIn(page, name) {
  await page.getByLabel("Your name").fill(name);
  await page.getByRole("button", { name: "Sign in" }).click();
  await page.locator("input[name=code]").waitFor();
  const stored = await page.evaluate(() => ({ ...localStorage }));
  const { account, token } = JSON.parse(stored.session);
  return { token: String(token), signer: privateKeyToAccount(stored[`key/${account}`]) };
}

/** @type {(page: Page, selector: string, text: string | RegExp) => Promise<void>} */
export async function shows(page, selector, text) {
  await page.locator(selector, { hasText: text }).waitFor().catch(async () => {
    assert.fail(`${selector} does not show ${text}:\n${await page.locator("body").innerText()}`);
  });
}

/** Checks that the page fits the phone's width. @type {(page: Page, name: string) => Promise<void>} */
export async function look(page, name) {
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const folder = process.env.GEOCLAIM_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
}

/**
 * Until the returned function is called, the page gets no reply to a claim. With "reply", the relayer gets the claim.
 * @type {(page: Page, what: "request" | "reply") => Promise<() => Promise<void>>}
 */
export async function lose(page, what) {
  await page.context().route("**/v1/claims", async (route) => {
    if (what === "reply") await route.fetch();
    await route.abort();
  });
  return () => page.context().unrouteAll({ behavior: "ignoreErrors" });
}
