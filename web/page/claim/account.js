// The dialogs about the claimant: that claims are public, who signs, and exporting and importing the device's key.
import { Problems, getItem, observable, setItem } from "geoclaim/engine";
import { html } from "lit-html";
import { copy, isInApp } from "../browser.js";
import { explain } from "../failure.js";
import { count } from "../format.js";
import { find, showDialog } from "../view.js";
import { accounts, claiming, holdings, site, ticket } from "./state.js";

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
  /** The key that was exported, and a file of it. @type {{ secret: string, url: string } | null} */
  exported: null,
  /** What came of the last button. A function is called at each drawing. @type {string | (() => string)} */
  status: "",
});
/** @type {Problems<"account">} */
const problems = new Problems(site);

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
  const link = new URL(ticket.current ? `#ticket=${ticket.current.text}` : "", location.href).href;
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
 * Runs a button's job, and shows its result in the account dialog.
 * @type {(job: () => Promise<typeof dialogs.status>) => Promise<void>}
 */
async function run(job) {
  dialogs.status = "";
  problems.delete("account");
  try {
    dialogs.status = await job();
  } catch (error) {
    problems.set("account", error);
  }
}

/** @type {() => string} */
const claimsHeld = () => (holdings.isLookedUp
  ? `This address holds ${count(holdings.held.size, "claim")}.`
  : "This address's claims are looked up as soon as the relayer answers.");

/** The export, unless another tab has replaced the key since. @type {() => typeof dialogs.exported} */
const shownExport = () => (dialogs.exported?.secret === accounts.deviceSecret ? dialogs.exported : null);

function exportKey() {
  const secret = accounts.deviceSecret ?? "";
  dialogs.exported = { secret, url: URL.createObjectURL(new Blob([`${secret}\n`], { type: "text/plain" })) };
  setItem("localStorage", "exported", "yes");
}

const copyKey = () => run(async () => ((await copy(accounts.deviceSecret ?? "")) ? "Copied." : SELECT_IT));

const importKey = () => run(async () => {
  if (accounts.deviceSecret !== null && !shownExport()) return "Importing replaces your key, so export that first.";
  const typed = find("import-secret", HTMLInputElement);
  holdings.search((await accounts.importKey(typed.value)).address);
  typed.value = "";
  dialogs.exported = null;
  setItem("localStorage", "exported", "yes");
  return claimsHeld;
});

/** Enter would otherwise close the dialog. @type {(event: KeyboardEvent) => void} */
function importOnEnter(event) {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (!claiming.progress) void importKey();
}

/** @type {(kind: Account["kind"]) => Promise<void>} */
const switchTo = (kind) => run(() => accounts.use(kind).then(() => "Switched. Each address keeps its own claims."));

const lookUp = () => run(() => holdings.lookUp().then(() => claimsHeld));

async function showAccount() {
  await run(async () => "");
  await showDialog("account-dialog");
  URL.revokeObjectURL(dialogs.exported?.url ?? "");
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
  const exported = shownExport();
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
            <code id="secret">${exported?.secret}</code>
            <button type="button" id="secret-copy" class="quiet" @click=${copyKey}>Copy it</button>
            <a id="secret-save" href=${exported?.url} download="geoclaim-key.txt">Save it as a file</a>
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
    </dialog>`;
}
