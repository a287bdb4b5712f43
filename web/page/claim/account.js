// The dialogs about the claimant: that claims are public, who signs, and exporting and importing the device's key.
import { Problems, getItem, observable, setItem } from "geoclaim/engine";
import { html } from "lit-html";
import { copy, forOwnBrowser, isInApp } from "../browser.js";
import { count } from "../format.js";
import { find, reveal, showDialog } from "../view.js";
import { accounts, claiming, explain, holdings, site, ticket } from "./state.js";

/** @import { Account } from "geoclaim/engine" */

const SELECT_IT = "This browser does not let the page copy. Select the key, and copy it yourself.";
const TEXTS = {
  none: "Your first claim makes a key, and keeps it in this browser.",
  device: "You claim with a key that only this browser holds. Clearing the site's data erases it, so export a copy.",
  wallet: "You claim with your browser's wallet. It signs, and pays nothing.",
};

const dialogs = observable({
  /** The signer that is chosen for the first claim. @type {Account["kind"]} */
  choice: "device",
  /** What came of copying the link for another browser. */
  linkStatus: "",
  /** The key that is shown for export. @type {string | null} */
  exported: null,
  /** The address whose key an import would erase. */
  erased: "",
  /** What came of the last button. A function is called at each drawing. @type {string | (() => string)} */
  status: "",
});
/** @type {Problems<"account">} */
const problems = new Problems(site);
/** Ends the wait for the account dialog's last job. */
let job = new AbortController();

/**
 * Who signs, or `null` if the claimant cancels on being told that claims are public.
 * @type {() => Promise<Account["kind"] | null>}
 */
export async function consentToClaim() {
  const account = accounts.current;
  // With no account, the last attempt failed. Ask again, so that a wallet's user does not get a device key.
  if (account && getItem("localStorage", "told-public") !== null) return account.kind;
  if (account?.kind === "wallet") dialogs.choice = "wallet";
  if (!(await showDialog("public-dialog"))) return null;
  setItem("localStorage", "told-public", "yes");
  return dialogs.choice;
}

async function copyLink() {
  const link = forOwnBrowser(ticket.current ? `#ticket=${ticket.current.text}` : "");
  dialogs.linkStatus = (await copy(link)) ? "Copied. Paste it into your own browser." : link;
}

/**
 * The list of wallets. Whoever picks one means to sign with it, which `onChosen` arranges.
 * @type {(label: string, onChosen: () => void) => unknown}
 */
function walletChoice(label, onChosen) {
  /** @type {(event: Event) => void} */
  const choose = ({ target }) => {
    accounts.chooseWallet(/** @type {HTMLSelectElement} */ (target).value);
    onChosen();
  };
  const options = [...accounts.wallets].map(([id, { name }]) =>
    html`<option value=${id} .selected=${id === accounts.chosenWallet}>${name}</option>`);
  return html`
    <label ?hidden=${options.length < 2}>
      ${label} <select ?disabled=${claiming.progress !== null} @change=${choose}>${options}</select>
    </label>`;
}

/** @type {(kind: Account["kind"], label: string) => unknown} */
const signerChoice = (kind, label) => html`
  <label>
    <input type="radio" name="signer" .checked=${dialogs.choice === kind} @change=${() => (dialogs.choice = kind)}>
    ${label}
  </label>`;

/** @type {() => unknown} */
export function publicDialog() {
  // A code may have opened in another browser than the claimant's own, where it would be spent on a second key.
  const mayBeWrongBrowser = !accounts.current && (ticket.current !== null || isInApp());
  return html`
    <dialog id="public-dialog" aria-labelledby="public-title">
      <form method="dialog">
        <h2 id="public-title">Claims are public</h2>
        <p>
          Anyone can see, for good, that your address claimed a drop and when. That places you in the drop's circle.
        </p>
        <p>Where you stand in the circle stays on this device.</p>
        <fieldset id="signer-choice" ?hidden=${!accounts.provider}>
          <legend>Claim with</legend>
          ${signerChoice("device", "A key kept on this device")}
          ${signerChoice("wallet", "My browser's wallet")}
          ${walletChoice("Which wallet", () => (dialogs.choice = "wallet"))}
        </fieldset>
        <div id="new-key" class="stack" ?hidden=${!mayBeWrongBrowser}>
          <p>
            <strong>This browser has no key of yours yet.</strong> If you claimed before in another, or an app or a
            scanner opened this page, claim in your own browser: a ticket works only once.
          </p>
          <button type="button" id="carry" class="quiet" @click=${copyLink}>Copy the link for my own browser</button>
          <p id="carry-status" class="aside" role="status">${dialogs.linkStatus}</p>
        </div>
        <div class="buttons">
          <button value="no" class="quiet">Not now</button>
          <button value="yes" class="primary">Claim in public</button>
        </div>
      </form>
    </dialog>`;
}

/**
 * Runs a button's job, and shows its result in the account dialog. The next job cancels it, and so does closing that.
 * @type {(work: (cancelled: AbortSignal) => Promise<typeof dialogs.status>, meanwhile?: string) => Promise<void>}
 */
async function run(work, meanwhile = "") {
  job.abort();
  const { signal } = (job = new AbortController());
  dialogs.status = meanwhile;
  problems.delete("account");
  const status = await work(signal).catch((error) => (signal.aborted ? "" : problems.set("account", error)));
  if (signal.aborted) return;
  dialogs.status = status ?? "";
  await reveal("account-status");
}

/** @type {() => string} */
const claimsHeld = () => (holdings.isLookedUp
  ? `This address holds ${count(holdings.held.size, "claim")}.`
  : "This address's claims are looked up as soon as the relayer answers.");

const exportKey = () => (dialogs.exported = accounts.deviceSecret);
const markExported = () => setItem("localStorage", "exported", "yes");

/**
 * The file is made at the tap, so that the key is in no URL that the browser's list of downloads would keep.
 * @type {(event: Event) => void}
 */
function saveKey({ currentTarget }) {
  const file = new Blob([`${accounts.deviceSecret}\n`], { type: "text/plain" });
  /** @type {HTMLAnchorElement} */ (currentTarget).href = URL.createObjectURL(file);
  markExported();
}

/** @type {(id: string, label: string) => unknown} */
const saveLink = (id, label) => html`<a id=${id} href="#" download="geoclaim-key.txt" @click=${saveKey}>${label}</a>`;

const copyKey = () => run(async () => {
  if (!(await copy(accounts.deviceSecret ?? ""))) return SELECT_IT;
  markExported();
  return "Copied.";
});

/** @type {(address: string) => Promise<boolean>} */
function mayErase(address) {
  dialogs.erased = address;
  return showDialog("erase-dialog");
}

/** @type {() => unknown} */
const eraseDialog = () => html`
  <dialog id="erase-dialog" aria-labelledby="erase-title">
    <form method="dialog">
      <h2 id="erase-title">Erase this device's key?</h2>
      <p>
        Importing erases the key of this address.
        ${site.relayer && `This browser knows of ${count(holdings.countOf(dialogs.erased), "claim")} that it holds.`}
        Without a copy of the key, its claims and their content are lost to you for good.
      </p>
      <code>${dialogs.erased}</code>
      <div class="buttons">
        <button class="quiet">Keep it</button><button class="primary" value="yes">Erase and import</button>
      </div>
      ${saveLink("erased-save", "Save its key as a file first")}
    </form>
  </dialog>`;

async function importKey() {
  const typed = find("import-secret", HTMLInputElement);
  // The field is empty at the second half of a double tap.
  if (typed.value === "") return typed.focus();
  await run(async () => {
    const account = await accounts.importKey(typed.value, mayErase);
    if (!account) return "Nothing was imported.";
    holdings.search(account.address);
    typed.value = "";
    markExported();
    return claimsHeld;
  });
}

/** Enter would otherwise close the dialog. @type {(event: KeyboardEvent) => void} */
function importOnEnter(event) {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (!claiming.progress) void importKey();
}

/** @type {(kind: Account["kind"]) => Promise<void>} */
const switchTo = (kind) => run(
  (cancelled) => accounts.use(kind, cancelled).then(() => "Switched. Each address keeps its own claims."),
  kind === "wallet" ? "Waiting for your wallet… Tap Done to give up." : "",
);

const lookUp = () => run(() => holdings.lookUp().then(() => claimsHeld), "Looking up…");

async function showAccount() {
  await showDialog("account-dialog");
  await run(async () => "");
  dialogs.exported = null;
  find("import-secret", HTMLInputElement).value = "";
}

/** @type {() => unknown} */
export function accountButton() {
  const address = accounts.current?.address;
  return html`
    <button id="account-open" class="quiet" aria-haspopup="dialog" @click=${showAccount}>
      <svg class="icon" aria-hidden="true"><use href="#i-key"/></svg>
      <span class="unseen">Account: </span>
      <span id="account-name">${address ? `${address.slice(0, 6)}…${address.slice(-4)}` : "Your key"}</span>
    </button>`;
}

/**
 * A control that depends on the relayer or on a claim is disabled, not hidden: hiding it would move the others, and a
 * tap could miss.
 * @type {() => unknown}
 */
export function accountDialog() {
  const { kind = "none", address = "" } = accounts.current ?? {};
  // Another tab may have replaced the key since.
  const exported = dialogs.exported === accounts.deviceSecret ? dialogs.exported : null;
  // A claim under way belongs to the account that began it.
  const isClaiming = claiming.progress !== null;
  const problem = problems.get("account");
  const status = typeof dialogs.status === "string" ? dialogs.status : dialogs.status();
  return html`
    <dialog id="account-dialog" aria-labelledby="account-title">
      <form method="dialog">
        <h2 id="account-title">Your account</h2>
        <p id="account-text">${TEXTS[kind]}</p>
        <code id="account-address" ?hidden=${!address}>${address}</code>
        <div class="stack">
          <button type="button" id="export" class="quiet" ?hidden=${accounts.deviceSecret === null} @click=${exportKey}>
            Export this device's key
          </button>
          <div id="exported" ?hidden=${!exported}>
            <p>
              This is your private key: whoever has it holds your claims. A wallet can import it, and so can this page.
            </p>
            <code id="secret">${exported}</code>
            <button type="button" id="secret-copy" class="quiet" @click=${copyKey}>Copy it</button>
            ${saveLink("secret-save", "Save it as a file")}
          </div>
          <details id="import">
            <summary>Import a key</summary>
            <label>
              Private key
              <input type="password" id="import-secret" autocomplete="off" maxlength="200" @keydown=${importOnEnter}>
            </label>
            <button type="button" id="import-go" class="quiet" ?disabled=${isClaiming} @click=${importKey}>
              Use this key
            </button>
          </details>
          ${walletChoice("Wallet", () => switchTo("wallet"))}
          <button type="button" id="switch" class="quiet" ?hidden=${kind !== "wallet" && !accounts.provider}
            ?disabled=${isClaiming} @click=${() => switchTo(kind === "wallet" ? "device" : "wallet")}>
            ${kind === "wallet" ? "Use this device's key" : "Use my browser's wallet"}
          </button>
          <button type="button" id="look-up" class="quiet" ?hidden=${!address} ?disabled=${!site.relayer}
            @click=${lookUp}>
            Look up this address's claims
          </button>
        </div>
        <p id="account-status" role="status">${problem ? explain(problem) : status}</p>
        <div class="buttons"><button value="no" class="primary">Done</button></div>
      </form>
    </dialog>
    ${eraseDialog()}`;
}
