// examples/cafe-loyalty, from the login to points on chain, over two of the chain's days.
import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeFunctionData } from "viem";
import { launch } from "../browser/chromium.mjs";
import { startExample } from "./application.mjs";
import { look, lose, open, pageErrors, secondTab, shows, signIn } from "./phone.mjs";
import { eventually } from "./terminal.mjs";

/** @typedef {import("./application.mjs").Person} Person */

const NOT_FROM_ATTESTOR = ["attestation_not_from_attestor", "AttestationNotFromAttestor"];

const app = await startExample("cafe-loyalty", "CafeLoyalty");
const { config } = app;
const call = { to: config.contract, data: encodeFunctionData({ abi: app.abi, functionName: "collect" }) };
const pointsOf = (/** @type {Person} */ { signer }) => app.read("points", signer.address);
const newCode = async (cafe = 1) => String((await app.api(`cafes/${cafe}/receipts`, app.staffKey)).code);

/** @type {(person: Person, code: string) => Promise<any>} */
const redeem = ({ signer, token }, code) => app.api("attestations", token, { code, address: signer.address });

/** An honest claim with its call, which is not posted. @type {(person: Person) => Promise<any>} */
async function claimOf(person) {
  const { attestation } = await redeem(person, await newCode());
  const relayer = await app.relayerFor(person);
  return JSON.parse(await relayer.signClaim({ drops: [config.drop], signer: person.signer, attestation, call }));
}

/** @type {(page: import("playwright-core").Page, code: string) => Promise<void>} */
async function enter(page, code) {
  await page.getByLabel("The code on your receipt").fill(code);
  await page.getByRole("button", { name: "Collect today's point" }).click();
}

await app.nextDay();
const browser = await launch();
const page = await open(browser, app.origin);
await shows(page, "#login", "stands in for a real login");
await look(page, "cafe-login");
const alice = await signIn(page, "Alice");
const tab = await secondTab(page);
const mallory = await app.signUp("mallory");

await test("its Forge tests pass", () => assert.match(app.forgeReport, /\b4 tests passed, 0 failed/));

await test("a customer with no ether gets a point, and the café's position is in no request", async () => {
  const till = await open(browser, app.staffLink);
  await till.getByLabel("This till is at").selectOption("Made-up Café 28");
  await till.getByRole("button", { name: "Sell a coffee" }).click();
  await shows(till, "#code", /^\w{8}$/);
  await look(till, "cafe-till");
  await look(page, "cafe-card");

  const attested = page.waitForResponse("**/api/attestations");
  /** @type {string[]} */
  const sent = [];
  page.on("request", (request) => sent.push(`${request.url()} ${request.postData()}`));
  await enter(page, ` ${(await till.locator("#code").innerText()).toLowerCase()} `);
  for (const each of [page, tab]) await shows(each, "#points", /^1$/);
  await shows(page, "#status", "Your next point");
  await look(page, "cafe-collected");
  assert.equal(await pointsOf(alice), 1n);
  assert.equal(await app.chain.getBalance(alice.signer), 0n);
  await app.printGas("a first visit");

  const { lat, lon, blind } = JSON.parse((await (await attested).json()).attestation);
  assert.deepEqual([lat, lon], [30.03, -39.97]);
  assert.ok(sent.some((request) => request.includes('"commitment"')));
  for (const secret of ["30.03", "39.97", "30030000", "39970000", blind]) assert.ok(!sent.join().includes(secret));
});

await test("twice in a day gives no second point", async () => {
  await page.reload();
  await shows(page, "#status", "Your next point");
  assert.ok(await page.locator("#receipt").isHidden());
  assert.deepEqual(await app.refusalsOf(alice, await claimOf(alice)), ["already_claimed", "AlreadyClaimed"]);
  assert.equal(await app.revertOf(alice.signer.address, call.to, call.data), "VisitSpent");

  const otherPhone = await open(browser, app.origin);
  await signIn(otherPhone, "alice");
  await enter(otherPhone, await newCode());
  await shows(otherPhone, "#error", "Your card is in another browser");
  await look(otherPhone, "cafe-refused");
  await otherPhone.close();
});

await test("from outside a café, there is no code, no attestation and no point", async () => {
  assert.equal((await app.api("cafes/1/receipts", "guess")).http, 401);
  assert.match((await redeem(mallory, "ABCDEFGH")).error, /code is wrong/);
  assert.equal(await app.revertOf(mallory.signer.address, call.to, call.data), "NoVisit");
  const claim = await claimOf(mallory);
  const refusals = await app.refusalsOf(mallory, { ...claim, attestation: undefined });
  assert.deepEqual(refusals, ["attestation_required", "AttestationRequired"]);

  const position = { lat: 30, lon: -40 };
  const { signer } = mallory;
  const own = await app.backend.attest(await app.relayerFor(mallory), { signer, claimant: signer.address, position });
  claim.attestation.signature = JSON.parse(own).signature;
  assert.deepEqual(await app.refusalsOf(mallory, claim), NOT_FROM_ATTESTOR);
});

await test("another account's code or attestation is of no use", async () => {
  const code = await newCode();
  assert.equal((await redeem(alice, code)).http, 200);
  assert.match((await redeem(mallory, code)).error, /Someone else has used/);
  const claim = { ...(await claimOf(mallory)), attestation: (await claimOf(alice)).attestation };
  assert.deepEqual(await app.refusalsOf(mallory, claim), NOT_FROM_ATTESTOR);
});

await test("the backend and the relayer serve nobody who is not signed in", async () => {
  assert.equal((await redeem({ ...mallory, token: "forged" }, await newCode())).http, 401);
  assert.equal((await app.postClaim("", await claimOf(mallory))).code, "login_required");
});

await test("an hour too late, a code, an attestation and a signed claim are all refused", async () => {
  const late = await open(browser, app.origin);
  const bob = await signIn(late, "bob");
  const reconnect = await lose(late, "request");
  await enter(late, await newCode());
  await shows(late, "#error", "There is no connection");
  const code = await newCode();
  const old = await claimOf(mallory);
  await app.passTime(3600);

  await reconnect();
  await shows(late, "#error", "too old now");
  await enter(late, code);
  await shows(late, "#error", "more than five minutes old");
  await late.close();
  const claim = { ...(await claimOf(mallory)), attestation: old.attestation };
  assert.deepEqual(await app.refusalsOf(mallory, claim), ["attestation_stale", "AttestationStale"]);
  assert.deepEqual([await pointsOf(bob), await pointsOf(mallory)], [0n, 0n]);
});

await test("the next day gives a second point, through lost replies and a reload", async () => {
  await app.nextDay();
  const code = await newCode(40);
  await page.route("**/api/attestations", (route) => route.fetch().then(() => route.abort()), { times: 1 });
  await enter(page, code);
  await shows(page, "#error", "There was no answer");

  const reconnect = await lose(page, "reply");
  await enter(page, code);
  await eventually("the point is on chain", async () => (await pointsOf(alice)) === 2n);
  await page.reload();
  await shows(page, "#status", "Collecting your point");
  await reconnect();
  for (const each of [page, tab]) {
    await shows(each, "#status", "Your next point");
    await shows(each, "#points", /^2$/);
    await each.locator("#error").waitFor({ state: "hidden" });
  }
  await app.printGas("a later visit");
});

await test("no page threw, and Ctrl-C stops everything", async () => {
  await browser.close();
  app.job.signalGroup("SIGINT");
  await app.job.ended();
  assert.deepEqual(pageErrors, []);
});
