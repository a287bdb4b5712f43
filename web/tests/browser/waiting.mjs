// On the claim page, every wait has a reason and a way out, and nothing is lost or shown wrongly in silence.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { finish, scenario } from "./phone.mjs";
import { hasClaimed, info, metresFrom, newSite, place, rpc, seal, until } from "./venue.mjs";

await scenario("a silent wallet can be cancelled, and its late signature sends nothing", async (newPhone) => {
  const [site, phone, [address]] = [newSite(), await newPhone(), await rpc("eth_accounts")];
  const drop = await place(site, "Slow");
  await seal(drop, "clue.txt", "At last.");
  /** The requests that the wallet has not answered. @type {(() => void)[]} */
  const open = [];
  let stallsAt = "eth_requestAccounts";
  await phone.page.exposeFunction("askWallet", async (/** @type {{ method: string, params: any[] }} */ call) => {
    if (call.method === stallsAt) await new Promise((resolve) => open.push(() => resolve(null)));
    if (/accounts$/i.test(call.method)) return [address];
    return rpc(call.method, ...(call.params.length > 0 ? [call.params[0], JSON.parse(call.params[1])] : []));
  });
  await phone.page.addInitScript("window.ethereum = { request: (call) => askWallet(call) }");
  await phone.arrive(site);

  const waits = { eth_requestAccounts: "Waiting for your wallet…", eth_signTypedData_v4: "Sign in your wallet…" };
  for (const [method, label] of Object.entries(waits)) {
    stallsAt = method;
    await phone.button("Claim 1 drop").click();
    await phone.page.getByLabel("My browser's wallet").check();
    await phone.button("Claim in public").click();
    await phone.button(label).waitFor();
    await until("the wallet is asked", () => open.length > 0);
    await phone.button("Cancel").click();
    await phone.button("Claim 1 drop").waitFor();
    open.pop()?.();
  }
  await phone.button("Claim 1 drop").click();
  await phone.button("Sign in your wallet…").waitFor();
  assert.deepEqual([phone.proxy.claims(), await phone.page.locator("#notices").innerText()], [[], ""]);
  await until("the wallet is asked", () => open.length > 0);
  open.splice(0).forEach((answer) => answer());

  await phone.sees("Opening its content… Sign in your wallet.", drop);
  await until("the wallet is asked", () => open.length > 0);
  await phone.card(drop).getByRole("button", { name: "Cancel" }).click();
  stallsAt = "";
  await phone.button("Open its content").click();
  await phone.sees("At last.", drop);
  assert.equal(phone.proxy.claims().length, 1);
});

await scenario("a claim that waits for an empty wallet says why, until it lands", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const [drop, balance] = [await place(site, "Dry"), await rpc("eth_getBalance", info.relayer, "latest")];
  await rpc("anvil_setBalance", info.relayer, "0x0");
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("has run out of funds. It keeps your claim");
  await rpc("anvil_setBalance", info.relayer, balance);
  await phone.sees("Confirmed.", drop);
  assert.equal(await phone.page.locator("#notices").innerText(), "");
  assert(await hasClaimed(drop, phone.claimant()));
});

await scenario("an import names what it would erase, and its error is in view on a small screen", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone({ viewport: { width: 320, height: 568 } })];
  const drop = await place(site, "Mine");
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed.", drop);
  const storedKey = () => phone.page.evaluate(() => localStorage.getItem("geoclaim/1/key"));
  const [own, other] = [await storedKey(), `0x${"22".repeat(32)}`];
  /** @type {(text: string) => Promise<void>} */
  const submit = (text) =>
    phone.page.getByLabel("Private key").fill(text).then(() => phone.page.keyboard.press("Enter"));

  await phone.button(/^Account/).click();
  await phone.button("Export this device's key").click();
  await phone.page.getByText("Import a key").click();
  await submit("0x12");
  await phone.sees("That is not a private key.");
  const isInView = (/** @type {Element} */ message) =>
    message.getBoundingClientRect().bottom <= Number(message.closest("dialog")?.getBoundingClientRect().bottom);
  assert(await phone.page.locator("#account-status").evaluate(isInView));

  await submit(other);
  await phone.sees(/knows of 1 claim\s+that it holds/);
  await phone.page.locator("#erase-dialog").getByText(phone.claimant()).waitFor();
  await phone.button("Keep it").click();
  await phone.sees("Nothing was imported.");
  assert.equal(await storedKey(), own);
  await submit(other);
  const saving = phone.page.waitForEvent("download");
  await phone.page.getByText("Save its key").click();
  const saved = await saving;
  await phone.button("Erase and import").click();
  await phone.sees("This address holds 0 claims.");
  assert.deepEqual([readFileSync(await saved.path(), "utf8"), await storedKey()], [`${own}\n`, other]);
});

await scenario("an ASCII PDF is a file, Copy answers, and a rough position names no distance", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone({ permissions: ["clipboard-write"] })];
  const [leaflet, word] = [await place(site, "Leaflet"), await place(site, "Word")];
  await seal(leaflet, "map.pdf", "%PDF-1.4\n1 0 obj\n<< /Type /Catalog >>\nendobj\n%%EOF\n");
  await seal(word, "word.txt", "Anchor");
  await phone.arrive(site);
  await phone.moveTo(metresFrom(site, 100, 0), 150);
  await phone.sees("You may be in range, but your position is too rough.", word);
  await phone.moveTo(site);
  await phone.firstClaim("Claim 2 drops");
  await phone.sees("It holds a file.", leaflet);
  await phone.button("Copy the text").click();
  await phone.sees("Copied.", word);
  await phone.page.getByText("Copied.").waitFor({ state: "hidden" });
});

await finish();
