// The two ways to sign.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { finish, scenario } from "./phone.mjs";
import { geoclaim, hasClaimed, info, newSite, place, relayer, rpc, seal } from "./venue.mjs";

/** @import { Phone } from "./phone.mjs" */

/**
 * Gives the page an EIP-1193 wallet that starts on another chain, as real ones do. Anvil hashes and signs for it, so
 * the typed data is read by code that is not geoclaim's.
 * @param {Phone} phone
 * @param {string} address One of Anvil's own accounts.
 */
async function installWallet(phone, address) {
  const wallet = { chain: 1, connects: true, knowsChain: true, declines: false, shortV: false };
  /** @type {(method: string, params: any[]) => Promise<{ result: unknown } | { code: number }>} */
  const answer = async (method, params) => {
    if (method === "eth_requestAccounts") return wallet.connects ? { result: [address] } : { code: 4001 };
    if (method === "eth_chainId") return { result: `0x${wallet.chain.toString(16)}` };
    if (method === "wallet_switchEthereumChain") {
      if (!wallet.knowsChain) return { code: 4902 };
      wallet.chain = Number(params[0].chainId);
      return { result: null };
    }
    if (method !== "eth_signTypedData_v4") return { code: 4200 };
    const typed = JSON.parse(params[1]);
    if (typed.domain.chainId !== wallet.chain) return { code: -32603 };
    if (wallet.declines) return { code: 4001 };
    const signature = await rpc(method, params[0], typed);
    const short = `${signature.slice(0, -2)}0${parseInt(signature.slice(-2), 16) - 27}`;
    return { result: wallet.shortV ? short : signature };
  };
  await phone.page.exposeFunction("askWallet", answer);
  await phone.page.addInitScript(() => {
    const scope = /** @type {any} */ (window);
    // As MetaMask does on phones.
    const wrapped = (/** @type {object} */ originalError) => ({ code: -32603, data: { originalError } });
    scope.ethereum = {
      request: async (/** @type {{ method: string, params: unknown[] }} */ { method, params }) => {
        const reply = await scope.askWallet(method, params);
        if ("code" in reply) throw Object.assign(new Error("refused"), reply.code === 4902 ? wrapped(reply) : reply);
        return reply.result;
      },
    };
  });
  return wallet;
}

const accounts = await rpc("eth_accounts");

await scenario("a wallet switches chain, may decline, and then claims and unlocks", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Gallery");
  await seal(drop, "note.txt", "Signed by a wallet.");
  const phone = await newPhone();
  const wallet = await installWallet(phone, accounts[0]);
  Object.assign(wallet, { connects: false, knowsChain: false, declines: true });
  await phone.arrive(site);
  await phone.button("Claim 1 drop").click();
  await phone.page.getByLabel("My browser's wallet").check();
  await phone.button("Claim in public").click();
  await phone.sees("You declined in your wallet");

  // The next tap asks again, and does not fall back on a key of the device's.
  wallet.connects = true;
  await phone.firstClaim("Claim 1 drop");
  await phone.sees(`Your wallet does not know chain ${info.chain_id}`);

  wallet.knowsChain = true;
  await phone.button("Claim 1 drop").click();
  await phone.sees("You declined in your wallet");
  assert.deepEqual(phone.proxy.claims(), []);

  wallet.declines = false;
  await phone.button("Claim 1 drop").click();
  await phone.sees("Signed by a wallet.", drop);
  assert(await hasClaimed(drop, accounts[0]));

  // On another device the same wallet finds its claim, and the device's own key has none.
  const other = await newPhone();
  await installWallet(other, accounts[0]);
  await other.arrive(site);
  await other.sees("In range", drop);
  await other.button(/^Account/).click();
  await other.button("Use my browser's wallet").click();
  await other.button("Look up this address's claims").click();
  await other.sees("This address holds 1 claim.");
  await other.sees("Confirmed", drop);
  await other.button("Use this device's key").click();
  await other.sees("In range", drop);
});

await scenario("of two wallets, the one that is chosen signs", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const drop = await place(site, "Choice");
  await installWallet(phone, accounts[2]);
  await phone.page.addInitScript(() => addEventListener("eip6963:requestProvider", () => {
    const locked = { request: () => Promise.reject(new Error("locked")) };
    for (const [name, provider] of [["First", locked], ["Second", /** @type {any} */ (window).ethereum]]) {
      dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail: { info: { name, rdns: name }, provider } }));
    }
  }));
  await phone.arrive(site);
  await phone.button("Claim 1 drop").click();
  await phone.page.getByLabel("My browser's wallet").check();
  await phone.page.getByLabel("Which wallet").selectOption("Second");
  await phone.button("Claim in public").click();
  await phone.sees("Confirmed", drop);
  assert(await hasClaimed(drop, accounts[2]));
});

await scenario("a wallet whose signatures end in 0 or 1 claims and unlocks", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Hardware");
  await seal(drop, "note.txt", "Parity mended.");
  const phone = await newPhone();
  (await installWallet(phone, accounts[1])).shortV = true;
  await phone.arrive(site);
  await phone.button("Claim 1 drop").click();
  await phone.page.getByLabel("My browser's wallet").check();
  await phone.button("Claim in public").click();
  await phone.sees("Parity mended.", drop);
  assert(await hasClaimed(drop, accounts[1]));
});

await scenario("the device's key outlasts a reload, is never sent, and works elsewhere", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Locker");
  await seal(drop, "locker.txt", "Mine to keep.");
  const phone = await newPhone();
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Mine to keep.", drop);
  await phone.sees("Only this browser holds the key");
  await phone.page.reload();

  await phone.button(/^Account/).click();
  await phone.button("Export this device's key").click();
  const link = phone.page.getByRole("link", { name: "Save it as a file" });
  const [download] = await Promise.all([phone.page.waitForEvent("download"), link.click()]);
  const secret = readFileSync(await download.path(), "utf8").trim();
  await geoclaim("unlock", drop, "--relayer", relayer, "--out", "mine.txt", "--private-key", secret);
  assert.equal(readFileSync("mine.txt", "utf8"), "Mine to keep.");
  assert(!JSON.stringify(phone.proxy.sent).includes(secret.slice(2)));

  const other = await newPhone();
  await other.arrive(site);
  await other.sees("In range", drop);
  await other.button(/^Account/).click();
  await other.page.getByText("Import a key").click();
  for (const [typed, answer] of [["0x12", "not a private key"], [secret, "holds 1 claim"]]) {
    await other.page.getByLabel("Private key").fill(typed);
    await other.page.keyboard.press("Enter");
    await other.sees(answer);
  }
  await other.button("Done").click();
  await other.button("Open its content").click();
  await other.sees("Mine to keep.", drop);
});

await scenario("a tap in the account dialog is not lost when the relayer answers during it", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Slow start");
  const phone = await newPhone();
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed", drop);

  let release = () => {};
  const released = new Promise((resolve) => (release = () => resolve(null)));
  phone.proxy.before = ({ path }) => path === "/v1/info" && released;
  await phone.page.reload();
  await phone.button(/^Account/).click();
  const button = phone.button("Export this device's key");
  await button.hover();
  const pressedAt = await button.boundingBox();
  await phone.page.mouse.down();
  release();
  // The stored claims are listed once the relayer's info has been read.
  await phone.sees("Confirmed", drop);
  const releasedAt = await button.boundingBox();
  await phone.page.mouse.up();
  assert(await phone.page.getByRole("link", { name: "Save it as a file" }).isVisible(), "the tap was lost");
  assert.deepEqual(releasedAt, pressedAt);
});

await scenario("a browser that stores nothing still claims, and says that the key is not saved", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Private");
  const phone = await newPhone();
  await phone.page.addInitScript(() => {
    Storage.prototype.setItem = () => {
      throw new DOMException("full", "QuotaExceededError");
    };
  });
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Your key is not saved");
  await phone.sees("Confirmed", drop);
});

await finish();
