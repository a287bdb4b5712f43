// examples/park-vote, from the login to votes on chain, over two of the chain's days.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeErrorResult, encodeFunctionData } from "viem";
import { launch } from "../browser/chromium.mjs";
import { startExample } from "./application.mjs";
import { look, lose, open, pageErrors, secondTab, shows, signIn } from "./phone.mjs";
import { eventually } from "./terminal.mjs";

/** @typedef {import("./application.mjs").Person} Person */
/** @typedef {import("playwright-core").Page} Page */

const app = await startExample("park-vote", "ParkVote");
const { config } = app;
const call = { to: config.contract, data: encodeFunctionData({ abi: app.abi, functionName: "vote", args: [0] }) };
const newCode = async () => String((await app.api("codes", app.staffKey)).code);

/** @type {(person: Person, code: string) => Promise<any>} */
const redeem = ({ signer, token }, code) => app.api("passes", token, { code, address: signer.address });

/**
 * An honest claim, which is not posted. Its pass is in the field `ticket`.
 * @type {(person: Person, extra?: { call: typeof call }) => Promise<any>}
 */
async function claimOf(person, extra) {
  const { pass } = await redeem(person, await newCode());
  const request = { drops: [config.drop], signer: person.signer, position: { lat: 30, lon: -40 }, pass, ...extra };
  return JSON.parse(await (await app.relayerFor(person)).signClaim(request));
}

/** The contract's error, as the relayer reports it. @type {(waiting: Promise<unknown>) => Promise<string>} */
async function revertIn(waiting) {
  const error = await waiting.then(() => assert.fail("the vote was counted"), (thrown) => thrown);
  assert.equal(error.code, "call_reverted");
  return decodeErrorResult({ abi: app.abi, data: error.revertData }).errorName;
}

/** @type {(page: Page, choice: string, code: string) => Promise<void>} */
async function vote(page, choice, code) {
  await page.getByRole("radio", { name: choice }).check();
  await page.getByLabel("The code on the park's screen").fill(code);
  await page.getByRole("button", { name: "Vote" }).click();
}

await app.nextDay();
const browser = await launch();
const page = await open(browser, app.origin);
const alice = await signIn(page, "Alice");
const tab = await secondTab(page);
const bobsPage = await open(browser, app.origin);
const bob = await signIn(bobsPage, "Bob");
const mallory = await app.signUp("mallory");

await test("its Forge tests pass", () => assert.match(app.forgeReport, /\b7 tests passed, 0 failed/));

await test("from outside the park, there is no proof, no pass and no vote", async () => {
  await page.context().grantPermissions(["geolocation"]);
  await page.context().setGeolocation({ latitude: 30.01, longitude: -40 });
  await vote(page, "A pond", await newCode());
  await shows(page, "#error", "You are not in the park");
  await look(page, "park-outside");

  // Mallory types in a position, which is all that a proof needs.
  assert.equal((await app.api("codes", "guess")).http, 401);
  assert.match((await redeem(mallory, "ABCDEFGH")).error, /code is wrong/);
  const claim = { ...(await claimOf(mallory, { call })), ticket: undefined };
  assert.deepEqual(await app.refusalsOf(mallory, claim), ["ticket_required", "TicketRequired"]);
  assert.equal(await app.revertOf(mallory.signer.address, call.to, call.data), "NoVisit");
});

await test("a visitor with no ether votes, and the position is in no request", async () => {
  const screen = await open(browser, app.staffLink);
  await shows(screen, "#code", /^\w{8}$/);
  await look(screen, "park-screen");
  /** @type {string[]} */
  const sent = [];
  page.on("request", (request) => sent.push(`${request.url()} ${request.postData()}`));
  await page.context().setGeolocation({ latitude: 30.001234, longitude: -39.998765 });
  await vote(page, "An orchard", await screen.locator("#code").innerText());
  for (const each of [page, tab]) await shows(each, "#status", "Your vote is counted");
  await shows(page, ".choice", /An orchard\s+1/);
  await look(page, "park-voted");
  assert.deepEqual(await app.read("tally"), [0n, 0n, 1n]);
  assert.equal(await app.chain.getBalance(alice.signer), 0n);
  await app.printGas("a first visit");

  assert.ok(sent.some((request) => request.includes('"proofs"')));
  assert.doesNotMatch(sent.join(), /30\.?001234|39\.?998765/);
  await screen.close();
});

await test("twice in a day gives no second vote, from the same address or another", async () => {
  await page.reload();
  await shows(page, "#status", "Your vote is counted");
  assert.ok(await page.locator("#evidence").isHidden());
  await app.passTime(600);
  const { id } = await app.postClaim(alice.token, await claimOf(alice, { call }));
  assert.equal(await revertIn((await app.relayerFor(alice)).wait(id)), "AlreadyVoted");
  assert.equal(await app.revertOf(alice.signer.address, call.to, call.data), "AlreadyVoted");

  const otherPhone = await open(browser, app.origin);
  await signIn(otherPhone, "alice");
  await vote(otherPhone, "A pond", await newCode());
  await shows(otherPhone, "#error", "Your ballot is in another browser");
  await otherPhone.close();
});

await test("another account's pass is of no use", async () => {
  const claim = { ...(await claimOf(mallory, { call })), ticket: (await claimOf(bob)).ticket };
  assert.deepEqual(await app.refusalsOf(mallory, claim), ["ticket_not_from_issuer", "TicketNotFromIssuer"]);
});

await test("the backend and the relayer serve nobody who is not signed in", async () => {
  assert.equal((await redeem({ ...mallory, token: "forged" }, await newCode())).http, 401);
  assert.equal((await app.postClaim("", await claimOf(mallory, { call }))).code, "login_required");
});

await test("an hour too late, a code, a pass, a signed vote and a visit are all refused", async () => {
  const late = await open(browser, app.origin);
  await signIn(late, "carol");
  await late.getByLabel("Pretend").check();
  const reconnect = await lose(late, "request");
  await vote(late, "A pond", await newCode());
  await shows(late, "#error", "There is no connection");
  const code = await newCode();
  const relayer = await app.relayerFor(bob);
  const claimText = JSON.stringify(await claimOf(bob));
  const visit = await relayer.send(claimText);
  await relayer.wait(visit.id);
  assert.equal(await app.revertOf(bob.signer.address, call.to, call.data), null);
  const old = await claimOf(mallory);
  await app.passTime(3601);

  await reconnect();
  await shows(late, "#error", "not sent in time");
  await vote(late, "A pond", code);
  await shows(late, "#error", "wrong or old");
  await late.close();
  assert.equal(await app.revertOf(bob.signer.address, call.to, call.data), "VisitNotRecent");
  await relayer.sendCall({ claim: claimText, signer: bob.signer, call });
  assert.equal(await revertIn(relayer.wait(visit.id)), "VisitNotRecent");
  const claim = { ...(await claimOf(mallory, { call })), ticket: old.ticket };
  assert.deepEqual(await app.refusalsOf(mallory, claim), ["ticket_expired", "TicketExpired"]);
  assert.deepEqual(await app.read("tally"), [0n, 0n, 1n]);
});

await test("that visitor comes back the next day and votes, through a lost reply and a reload", async () => {
  await app.nextDay();
  await bobsPage.getByLabel("Pretend").check();
  const reconnect = await lose(bobsPage, "reply");
  await vote(bobsPage, "A playground", await newCode());
  await eventually("the vote is on chain", () => app.read("hasVoted", bob.signer.address));
  await bobsPage.reload();
  await shows(bobsPage, "#error", "There is no connection");
  await reconnect();
  await bobsPage.locator("#error").waitFor({ state: "hidden" });
  await shows(bobsPage, "#status", "Your vote is counted");
  await shows(tab, ".choice", /A playground\s+1/);
  assert.deepEqual(await app.read("tally"), [0n, 1n, 1n]);
  await app.printGas("a later visit");
});

await test("no page threw, and ending npm alone stops everything", async () => {
  await browser.close();
  app.job.child.kill("SIGTERM");
  await app.job.ended();
  assert.deepEqual(pageErrors, []);
});
