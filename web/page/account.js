// The dialogs about the claimant: that claims are public, who signs, and exporting and importing the device's key.
import { copy, isInApp } from "./browser.js";
import { byId, find, setText, showDialog } from "./dom.js";
import { asFailure, explain } from "./failure.js";
import { count } from "./format.js";
import { showHoldings, syncClaims } from "./holdings.js";
import { chooseWallet, chosenWallet, deviceSecret, importKey, provider, useAccount, wallets } from "./signer.js";
import { state } from "./state.js";
import { getItem, setItem } from "./storage.js";

/** @import { Account } from "./state.js" */

const SELECT_IT = "This browser does not let the page copy. Select the key, and copy it yourself.";
const TEXTS = {
  none: "Your first claim makes a key, and keeps it in this browser.",
  device: "You claim with a key that only this browser holds. Clearing the site's data erases it, so export a copy.",
  wallet: "You claim with your browser's wallet. It signs, and pays nothing.",
};

/**
 * Who signs, or `null` if the claimant cancels on being told that claims are public.
 * @type {() => Promise<Account["kind"] | null>}
 */
export async function consentToClaim() {
  // With no account, the last attempt failed. Ask again, so that a wallet's user does not get a device key.
  if (getItem("localStorage", "told-public") === null || !state.account) {
    const wallet = find("choose-wallet", HTMLInputElement);
    byId("signer-choice").hidden = !provider();
    // A code may have opened in another browser than the claimant's own, where it would be spent on a second key.
    byId("new-key").hidden = state.account !== null || !(state.ticket || isInApp());
    if (state.account?.kind === "wallet") wallet.checked = true;
    if (!(await showDialog("public-dialog"))) return null;
    setItem("localStorage", "told-public", "yes");
    return wallet.checked ? "wallet" : "device";
  }
  return state.account.kind;
}

/**
 * Runs a button's job, and shows its result in the dialog.
 * @type {(job: () => Promise<string>) => () => Promise<void>}
 */
const withStatus = (job) => async () => {
  setText(byId("account-status"), "");
  setText(byId("account-status"), await job().catch((error) => explain(asFailure(error))));
};

export function bindAccountDialog() {
  const [save, typed] = [find("secret-save", HTMLAnchorElement), find("import-secret", HTMLInputElement)];
  byId("account-open").onclick = async () => {
    setText(byId("account-status"), "");
    drawAccount();
    await showDialog("account-dialog");
    byId("exported").hidden = true;
    setText(byId("secret"), "");
    typed.value = "";
    URL.revokeObjectURL(save.href);
  };
  byId("export").onclick = () => {
    const secret = deviceSecret() ?? "";
    setText(byId("secret"), secret);
    save.href = URL.createObjectURL(new Blob([`${secret}\n`], { type: "text/plain" }));
    byId("exported").hidden = false;
    setItem("localStorage", "exported", "yes");
    drawAccount();
  };
  byId("secret-copy").onclick = withStatus(async () => ((await copy(deviceSecret() ?? "")) ? "Copied." : SELECT_IT));
  byId("carry").onclick = async () => {
    const link = new URL(state.ticket ? `#ticket=${state.ticket.text}` : "", location.href).href;
    setText(byId("carry-status"), (await copy(link)) ? "Copied. Paste it into your own browser." : link);
  };
  for (const choice of document.querySelectorAll("select")) choice.onchange = () => chooseWallet(choice.value);
  byId("import-go").onclick = withStatus(async () => {
    if (deviceSecret() !== null && byId("exported").hidden) return "Importing replaces your key, so export that first.";
    await importKey(typed.value);
    byId("exported").hidden = true;
    typed.value = "";
    setItem("localStorage", "exported", "yes");
    showHoldings();
    return lookUp();
  });
  byId("switch").onclick = withStatus(async () => {
    await useAccount(state.account?.kind === "wallet" ? "device" : "wallet");
    showHoldings();
    return "Switched. Each address keeps its own claims.";
  });
  byId("look-up").onclick = withStatus(lookUp);
  // Enter would otherwise close the dialog.
  typed.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    byId("import-go").click();
  };
}

/** @type {() => Promise<string>} */
async function lookUp() {
  if (state.account) await syncClaims(state.account.address);
  return `This address holds ${count(state.holdings.size, "claim")}.`;
}

export function drawAccount() {
  const { kind = "none", address = "" } = state.account ?? {};
  setText(byId("account-name"), address ? `${address.slice(0, 6)}…${address.slice(-4)}` : "Your key");
  setText(byId("account-text"), TEXTS[kind]);
  setText(byId("account-address"), address);
  setText(byId("switch"), kind === "wallet" ? "Use this device's key" : "Use my browser's wallet");
  for (const choice of document.querySelectorAll("select")) {
    const options = [...wallets].map(([id, { name }]) => new Option(name, id));
    if (choice.length !== options.length) choice.replaceChildren(...options);
    choice.value = chosenWallet();
    if (choice.parentElement) choice.parentElement.hidden = wallets.size < 2;
  }
  byId("account-address").hidden = !address;
  byId("look-up").hidden = !address;
  byId("export").hidden = deviceSecret() === null;
  byId("backup").hidden = kind !== "device" || getItem("localStorage", "exported") !== null;
  byId("switch").hidden = kind !== "wallet" && !provider();
  // These change while the dialog is open. Hiding one would move the other controls, and a tap could miss.
  find("look-up", HTMLButtonElement).disabled = !state.relayer;
  // A claim under way belongs to the account that began it.
  for (const id of ["import-go", "switch"]) find(id, HTMLButtonElement).disabled = state.work !== null;
}
