// The dialogs about the claimant: that claims are public, who signs, and the way out for the device's key.
import { agrees, find, part, write } from "./dom.js";
import { asFailure, explain } from "./failure.js";
import { readLedger, showHoldings } from "./holdings.js";
import { deviceSecret, importKey, provider, useAccount } from "./signer.js";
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
  // Without an account the last choice came to nothing, and a wallet's user must not get a device's key unasked.
  if (recall("localStorage", "told-public") === null || !state.account) {
    const wallet = find("choose-wallet", HTMLInputElement);
    part("signer-choice").hidden = !provider();
    if (state.account?.kind === "wallet") wallet.checked = true;
    if (!(await agrees("public-dialog"))) return null;
    keep("localStorage", "told-public", "yes");
    return wallet.checked ? "wallet" : "device";
  }
  return state.account.kind;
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
  const [save, typed] = [find("secret-save", HTMLAnchorElement), find("import-secret", HTMLInputElement)];
  part("account-open").onclick = async () => {
    write(part("account-status"), "");
    drawAccount();
    await agrees("account-dialog");
    part("exported").hidden = true;
    write(part("secret"), "");
    typed.value = "";
    URL.revokeObjectURL(save.href);
  };
  part("export").onclick = () => {
    const secret = deviceSecret() ?? "";
    write(part("secret"), secret);
    save.href = URL.createObjectURL(new Blob([`${secret}\n`], { type: "text/plain" }));
    part("exported").hidden = false;
    keep("localStorage", "exported", "yes");
    drawAccount();
  };
  part("import-go").onclick = reporting(async () => {
    if (deviceSecret() !== null && part("exported").hidden) return "Importing replaces your key, so export that first.";
    await importKey(typed.value);
    part("exported").hidden = true;
    typed.value = "";
    keep("localStorage", "exported", "yes");
    showHoldings();
    return lookUp();
  });
  part("switch").onclick = reporting(async () => {
    await useAccount(state.account?.kind === "wallet" ? "device" : "wallet");
    showHoldings();
    return "Switched. Each address keeps its own claims.";
  });
  part("look-up").onclick = reporting(lookUp);
  // Enter would otherwise close the dialog.
  typed.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    part("import-go").click();
  };
}

/** @type {() => Promise<string>} */
async function lookUp() {
  if (state.account) await readLedger(state.account.address);
  return `This address holds ${count(state.holdings.size, "claim")}.`;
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
  part("backup").hidden = kind !== "device" || recall("localStorage", "exported") !== null;
  // A claim under way belongs to the account that began it.
  part("import").hidden = state.work !== null;
  part("switch").hidden = state.work !== null || (kind !== "wallet" && !provider());
}
