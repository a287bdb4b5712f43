// The dialogs about the claimant: that claims are public, who signs, and the way out for the device's key.
import { agrees, find, part, write } from "./dom.js";
import { asFailure, explain } from "./failure.js";
import { readLedger, showHoldings } from "./holdings.js";
import { deviceSecret, provider, useAccount } from "./signer.js";
import { state } from "./state.js";
import { keep, recall } from "./storage.js";
import { count } from "./words.js";

/** @import { Account } from "./state.js" */

const TEXTS = {
  none: "Your first claim makes a key, and keeps it in this browser.",
  device: "You claim with a key that only this browser holds. Clearing the site's data erases it, so export a copy.",
  wallet: "You claim with your browser's wallet. It signs, and pays nothing.",
};

/**
 * Who signs, or `null` if the claimant backs out on hearing that claims are public.
 * @type {() => Promise<Account["kind"] | null>}
 */
export async function consentToClaim() {
  if (recall("localStorage", "told-public") === null) {
    const wallet = find("choose-wallet", HTMLInputElement);
    part("signer-choice").hidden = !provider();
    if (state.account?.kind === "wallet") wallet.checked = true;
    if (!(await agrees("public-dialog"))) return null;
    keep("localStorage", "told-public", "yes");
    return wallet.checked ? "wallet" : "device";
  }
  return state.account?.kind ?? "device";
}

/**
 * Runs a button's job, and says in the dialog how it went.
 * @type {(job: () => Promise<string>) => () => Promise<void>}
 */
const reporting = (job) => async () => {
  write(part("account-status"), "");
  write(part("account-status"), await job().catch((error) => explain(asFailure(error))));
};

export function wireAccount() {
  const save = find("secret-save", HTMLAnchorElement);
  part("account-open").onclick = async () => {
    write(part("account-status"), "");
    drawAccount();
    await agrees("account-dialog");
    part("exported").hidden = true;
    write(part("secret"), "");
    URL.revokeObjectURL(save.href);
  };
  part("export").onclick = () => {
    const secret = deviceSecret() ?? "";
    write(part("secret"), secret);
    save.href = URL.createObjectURL(new Blob([`${secret}\n`], { type: "text/plain" }));
    part("exported").hidden = false;
  };
  part("switch").onclick = reporting(async () => {
    await useAccount(state.account?.kind === "wallet" ? "device" : "wallet");
    showHoldings();
    return "Switched. Each address keeps its own claims.";
  });
  part("look-up").onclick = reporting(async () => {
    if (state.account) await readLedger(state.account.address);
    return `This address holds ${count(state.holdings.size, "claim")}.`;
  });
}

export function drawAccount() {
  const { kind = "none", address = "" } = state.account ?? {};
  write(part("account-name"), address ? `${address.slice(0, 6)}…${address.slice(-4)}` : "Your key");
  write(part("account-text"), TEXTS[kind]);
  write(part("account-address"), address);
  write(part("switch"), kind === "wallet" ? "Use this device's key" : "Use my browser's wallet");
  part("account-address").hidden = !address;
  part("look-up").hidden = !address || !state.info;
  part("export").hidden = deviceSecret() === null;
  // A claim under way belongs to the account that began it.
  part("switch").hidden = state.work !== null || (kind !== "wallet" && !provider());
}
