// What the console's buttons do, with the dialogs and the sheet of tickets that they show.
import { isOverIn, observable, pause } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import { qrCode } from "../qr-codes.js";
import { randomHex, time } from "../format.js";
import { byId, drawn, find, oneTap, showDialog } from "../view.js";
import { ask, download, session, site } from "./session.js";

/** @import { Device, Role } from "./session.js" */
/** @import { StopRow, Summary } from "./summary.js" */
/** @typedef {{ stop: string, card: string, tickets: string[], valid_until: number }} Sheet */

const EXPORT_TIMEOUT_MS = 600_000;

const shown = observable({
  /** The device that is being paired, and its link. */
  pairing: { id: "", label: "", link: "", isExpired: isOverIn(0) },
  /** @type {Device | null} */
  revoking: null,
  /** @type {Sheet | null} */
  sheet: null,
});
/** The random id of each request to pair whose answer never came, by its role and stop. @type {Map<string, string>} */
const unanswered = new Map();

// The sheet has an entry in the browser's history, so that Back closes it and stays in the console.
addEventListener("popstate", () => (shown.sheet = null));

/**
 * A link for other devices: under the rally's public URL, if it has one.
 * @type {(summary: Summary, path: string) => string}
 */
const link = ({ url }, path) => new URL(path, url ?? location.href).href;

/** @type {(summary: Summary, role: Role, stop?: StopRow) => Promise<void>} */
export async function pair(summary, role, stop) {
  const purpose = `${role}/${stop?.drop}`;
  const attempt = unanswered.get(purpose) ?? randomHex();
  unanswered.set(purpose, attempt);
  const { id, label, link: path, seconds } = await ask("console/pair", { role, stop: stop?.drop, attempt });
  unanswered.delete(purpose);
  shown.pairing = { id, label, link: link(summary, path), isExpired: isOverIn(seconds * 1000) };
  await showDialog("pair-dialog");
}

/** @type {(device: Device) => Promise<void>} */
export async function revoke(device) {
  shown.revoking = device;
  if (await showDialog("revoke-dialog")) await ask("console/revoke", { id: device.id });
}

/** @type {(name: "stamps" | "finishers") => Promise<void>} */
export async function exportCsv(name) {
  const href = URL.createObjectURL(await download(`console/${name}.csv`, undefined, EXPORT_TIMEOUT_MS));
  Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
  void pause(60_000).then(() => URL.revokeObjectURL(href));
}

/** @type {(summary: Summary, stop: StopRow) => Promise<void>} */
export async function printTickets(summary, stop) {
  if (!(await showDialog("print-dialog"))) return;
  const count = find("print-count", HTMLInputElement).valueAsNumber;
  const { tickets, valid_until } = await ask("console/tickets", { stop: stop.drop, count });
  shown.sheet = { stop: stop.name, card: link(summary, "card"), tickets, valid_until };
  history.pushState(null, "");
  await drawn();
  byId("sheet-print").focus();
}

/** @type {(sheet: Sheet) => unknown} */
const tickets = ({ stop, card, tickets, valid_until }) => tickets.map((ticket) => html`
  <article class="code">
    <bdi>${site.rally?.title}</bdi>
    <h3><bdi>${stop}</bdi></h3>
    ${qrCode(`${card}#ticket=${ticket}`, { paper: true })}
    <strong>Scan me</strong>
    <p>${card}</p>
    <p>One stamp, until ${time(valid_until)}</p>
  </article>`);

/** @type {(summary: Summary | null) => unknown} */
function pairingCode(summary) {
  const { id, link, isExpired } = shown.pairing;
  if (summary?.devices.some((device) => device.id === id && device.paired)) return html`<p>It is paired.</p>`;
  if (isExpired()) return html`<p>This link has expired. Pair the device again.</p>`;
  return html`
    <div id="pair-code" class="code">${link && qrCode(link)}</div>
    <p>Scan this with the device's camera. It works once, within ten minutes.</p>
    <code id="pair-link">${link}</code>`;
}

/** @type {(summary: Summary | null) => unknown} */
export function actionOverlays(summary) {
  const { pairing, revoking, sheet } = shown;
  return html`
    <dialog id="pair-dialog" aria-labelledby="pair-title">
      <form method="dialog">
        <h2 id="pair-title">Pair ${pairing.label}</h2>
        <div class="stack" role="status">${pairingCode(summary)}</div>
        <button class="primary">Done</button>
      </form>
    </dialog>
    <dialog id="revoke-dialog" aria-labelledby="revoke-title">
      <form method="dialog">
        <h2 id="revoke-title">Revoke ${revoking?.label}?</h2>
        <p ?hidden=${revoking?.id !== session.device?.id}>
          <strong>This is the console that you are using.</strong> To get back in, you will need a link from another
          console, or from <code>geoclaim rally login</code> on the server.
        </p>
        <p>It stops working at once. Tickets that a console printed and devices that it paired stay valid.</p>
        <div class="buttons">
          <button class="quiet">Keep it</button><button class="primary" value="yes">Revoke it</button>
        </div>
      </form>
    </dialog>
    <dialog id="print-dialog" aria-labelledby="print-title">
      <form method="dialog">
        <h2 id="print-title">Print tickets</h2>
        <label class="field">
          How many<input id="print-count" type="number" min="1" max="1000" value="90" required>
        </label>
        <div class="buttons">
          <button class="primary" value="yes">Make the sheet</button>
          <button class="quiet" formnovalidate>Cancel</button>
        </div>
      </form>
    </dialog>
    <div id="sheet" ?hidden=${!sheet}>
      <div class="buttons">
        <button id="sheet-print" class="primary" @click=${() => print()}>Print</button>
        <button id="sheet-close" class="quiet" @click=${oneTap(() => history.back())}>Back</button>
        <p class="aside">Cut along the lines. Whoever sees a code can use it, so hand out one to each visitor.</p>
      </div>
      <div id="tickets">${guard([sheet], () => (sheet ? tickets(sheet) : nothing))}</div>
    </div>`;
}
