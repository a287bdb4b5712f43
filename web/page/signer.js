// Who signs: a key kept on this device, or one of the browser's wallets (EIP-1193, EIP-6963).
import { Failure } from "./failure.js";
import { privateKey } from "./lib/index.js";
import { changed, notify, state } from "./state.js";
import { getItem, setItem } from "./storage.js";

/** @import { Signer } from "./lib/index.js" */
/** @import { Account } from "./state.js" */
/** @typedef {{ request(call: { method: string, params?: unknown[] }): Promise<unknown> }} Provider */

const ADDRESS = /^0x[0-9a-f]{40}$/i;
/** EIP-1193's code for a refusal by the user. */
const DECLINED = 4001;

/** The wallets that have announced themselves, by their reverse DNS names. Their names are untrusted text. */
export const wallets = /** @type {Map<string, { name: string, provider: Provider }>} */ (new Map());
addEventListener("eip6963:announceProvider", (event) => {
  const { info, provider } = /** @type {CustomEvent} */ (event).detail;
  wallets.set(String(info.rdns), { name: String(info.name).slice(0, 60), provider });
  changed();
});
dispatchEvent(new Event("eip6963:requestProvider"));

/** @type {() => string} */
export const chosenWallet = () =>
  [getItem("localStorage", "wallet") ?? "", ...wallets.keys()].find((it) => wallets.has(it)) ?? "";

/** @type {(name: string) => void} */
export const chooseWallet = (name) => void setItem("localStorage", "wallet", name);

/** @type {() => Provider | undefined} */
export const provider = () =>
  wallets.get(chosenWallet())?.provider ?? /** @type {{ ethereum?: Provider }} */ (window).ethereum;

/** @type {() => string | null} */
export const deviceSecret = () => getItem("localStorage", "key");

/** Shows the account that was last used, without calling a wallet. */
export function restoreAccount() {
  const [kind, address = ""] = getItem("localStorage", "account")?.split(" ") ?? [];
  if ((kind === "device" || kind === "wallet") && ADDRESS.test(address)) state.account = { kind, address };
}

/**
 * Makes `kind` the account that signs. A wallet may give another address each time.
 * @type {(kind: Account["kind"]) => Promise<Account>}
 */
export async function useAccount(kind) {
  const address = kind === "wallet" ? await walletAddress() : await deviceAddress();
  state.account = { kind, address };
  setItem("localStorage", "account", `${kind} ${address}`);
  changed();
  return state.account;
}

/** @type {() => Promise<string>} */
async function deviceAddress() {
  if (deviceSecret() === null) {
    const { secret } = await privateKey();
    // Another tab may have made one meanwhile, and it must not be replaced.
    if (deviceSecret() === null) storeKey(secret);
  }
  return (await privateKey(deviceSecret() ?? "")).address;
}

/** Replaces the device's key, if `text` is a key. @type {(text: string) => Promise<void>} */
export async function importKey(text) {
  storeKey((await privateKey(text)).secret);
  await useAccount("device");
}

/** @type {(secret: string) => void} */
function storeKey(secret) {
  // Asks the browser not to erase the key when it is short of space. It need not agree.
  navigator.storage?.persist?.().catch(() => {});
  if (setItem("localStorage", "key", secret)) return;
  const text = "This browser stores nothing for the page. Export the key from your account before you leave.";
  notify("storage", { title: "Your key is not saved", text });
}

/** @type {() => Promise<string>} */
async function walletAddress() {
  const accounts = await requireWallet().request({ method: "eth_requestAccounts", params: [] }).catch((error) => {
    if (error?.code === DECLINED) throw walletFailure("you declined in your wallet, so nothing was sent");
    throw walletFailure(`your wallet refused (${String(error?.message).slice(0, 200)}); try again`);
  });
  const address = Array.isArray(accounts) ? String(accounts[0]) : "";
  if (!ADDRESS.test(address)) throw walletFailure("your wallet gave no address; unlock it and try again");
  return address;
}

/** A wallet signs as `account`, even if another has been chosen in it since. @type {(account: Account) => Signer} */
export function signerOf({ kind, address }) {
  if (kind === "device") return deviceSecret() ?? "";
  const wallet = requireWallet();
  /** @type {Provider["request"]} */
  const request = async (call) => (call.method === "eth_requestAccounts" ? [address] : wallet.request(call));
  return { request };
}

/** @type {() => Provider} */
function requireWallet() {
  const wallet = provider();
  if (wallet) return wallet;
  throw walletFailure("this browser has no wallet now; turn it on, or switch to this device's key in your account");
}

/** @type {(reason: string) => Failure} */
const walletFailure = (reason) => new Failure({ code: "wallet", reason });
