// Who signs a plain claim: a key kept on this device, or one of the browser's wallets (EIP-1193, EIP-6963).
import { failure, nullOn } from "../errors.js";
import type { Key } from "../prover.js";
import { type Signer, accountOf, privateKey } from "../signers.js";
import { ObservableMap, onChange } from "./observable.js";
import { askToPersist, getItem, isStored, setItem } from "./storage.js";

export interface Account {
  kind: "device" | "wallet";
  address: string;
}

interface Provider {
  request(call: { method: string; params?: unknown[] }): Promise<unknown>;
  on?(event: "accountsChanged", listener: (accounts: unknown) => void): void;
}

const ADDRESS = /^0x[0-9a-f]{40}$/i;

export class Accounts {
  /** The wallets that have announced themselves, by their reverse DNS names. Their names are untrusted text. */
  readonly wallets = new ObservableMap<string, { name: string; provider: Provider }>();
  readonly #followed = new WeakSet<Provider>();

  constructor() {
    addEventListener("eip6963:announceProvider", (event) => {
      const { info, provider } = (event as CustomEvent).detail;
      this.wallets.set(String(info.rdns), { name: String(info.name).slice(0, 60), provider });
    });
    dispatchEvent(new Event("eip6963:requestProvider"));
    onChange(() => this.#followWallet());
  }

  /** The account that was last used, in any tab. */
  get current(): Account | null {
    const [kind, address = ""] = getItem("localStorage", "account")?.split(" ") ?? [];
    return (kind === "device" || kind === "wallet") && ADDRESS.test(address) ? { kind, address } : null;
  }

  get deviceSecret(): string | null {
    return getItem("localStorage", "key");
  }

  /** False if the browser refused to store the device's key. */
  get isKeySaved(): boolean {
    return isStored("key");
  }

  /** A key of `wallets`, or an empty text if none has announced itself. */
  get chosenWallet(): string {
    return [getItem("localStorage", "wallet") ?? "", ...this.wallets.keys()].find((it) => this.wallets.has(it)) ?? "";
  }

  chooseWallet(name: string): void {
    setItem("localStorage", "wallet", name);
  }

  get provider(): Provider | undefined {
    return this.wallets.get(this.chosenWallet)?.provider ?? (window as { ethereum?: Provider }).ethereum;
  }

  /** Makes `kind` the account that signs. A wallet may give another address each time. */
  async use(kind: Account["kind"], cancelled: AbortSignal): Promise<Account> {
    // Only `request` is passed on, so that a wallet's other methods do not make it look like another kind of signer.
    const wallet = kind === "wallet" ? this.#requireWallet() : null;
    const { address } = await accountOf(wallet ? { request: wallet.request.bind(wallet) } : await this.#deviceKey());
    cancelled.throwIfAborted();
    return remember({ kind, address });
  }

  /**
   * Makes `text` the device's key. If that erases another, `mayErase` is asked first, with that one's address.
   * It gives `null` if the answer is no.
   */
  async importKey(text: string, mayErase: (address: string) => Promise<boolean>): Promise<Account | null> {
    const { secret, address } = await readKey(text);
    // Another tab may store a third key while the question is open.
    for (let allowed: string | null = null; ![null, secret, allowed].includes(this.deviceSecret); ) {
      allowed = String(this.deviceSecret);
      const erased = await readKey(allowed).catch(nullOn("invalid_key"));
      if (erased && !(await mayErase(erased.address))) return null;
    }
    storeKey(secret);
    return remember({ kind: "device", address });
  }

  /** A wallet signs as `account`, even if another has been chosen in it since. */
  signerOf({ kind, address }: Account): Signer {
    if (kind === "device") return this.deviceSecret ?? "";
    const wallet = this.#requireWallet();
    const request: Provider["request"] = async (call) =>
      call.method === "eth_requestAccounts" ? [address] : wallet.request(call);
    return { request };
  }

  async #deviceKey(): Promise<string> {
    const secret = this.deviceSecret ?? (await privateKey()).secret;
    // Another tab may have made one meanwhile, and it must not be replaced.
    if (this.deviceSecret === null) storeKey(secret);
    return this.deviceSecret ?? secret;
  }

  #requireWallet(): Provider {
    if (this.provider) return this.provider;
    const reason = "this browser has no wallet now; turn it on, or switch to this device's key in your account";
    throw failure("wallet", reason);
  }

  /** While a wallet signs, takes on the account that is selected in it. Nothing here makes the wallet prompt. */
  #followWallet(): void {
    const wallet = this.provider;
    if (!wallet || this.current?.kind !== "wallet" || this.#followed.has(wallet)) return;
    this.#followed.add(wallet);
    const select = (accounts: unknown): void => {
      const address = Array.isArray(accounts) ? String(accounts[0]) : "";
      const isInUse = this.provider === wallet && this.current?.kind === "wallet";
      if (isInUse && ADDRESS.test(address)) remember({ kind: "wallet", address });
    };
    wallet.on?.("accountsChanged", select);
    wallet.request({ method: "eth_accounts", params: [] }).then(select, () => {});
  }
}

async function readKey(text: string): Promise<Key> {
  const key = await privateKey(text).catch(nullOn("invalid"));
  if (!key) throw failure("invalid_key", "this is not a private key");
  return key;
}

function remember(account: Account): Account {
  setItem("localStorage", "account", `${account.kind} ${account.address}`);
  return account;
}

function storeKey(secret: string): void {
  askToPersist();
  setItem("localStorage", "key", secret);
}
