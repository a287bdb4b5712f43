// What the console's buttons do.
import { pause } from "../browser.js";
import { qrCode } from "../codes.js";
import { byId, find, make, setText, showDialog } from "../dom.js";
import { time } from "../format.js";
import { ask, download } from "./session.js";

/** @import { Device, Role } from "./session.js" */
/** @import { StopRow, Summary } from "./summary.js" */

const EXPORT_TIMEOUT_MS = 600_000;
const NAMES = { console: "Console", kiosk: "Kiosk", desk: "Desk", guide: "Guide" };

/**
 * A link for other devices: under the rally's public URL, if it has one.
 * @type {(summary: Summary, path: string) => URL}
 */
const link = ({ url }, path) => new URL(path, url ?? location.href);

/** @type {(summary: Summary, role: Role, stop?: StopRow) => Promise<void>} */
export async function pair(summary, role, stop) {
  const taken = new Set(summary.devices.map(({ label }) => label));
  let number = 1;
  while (taken.has(`${NAMES[role]} ${number}`)) number++;
  const label = `${NAMES[role]} ${number}`;
  const { href } = link(summary, (await ask("console/pair", { role, stop: stop?.drop, label })).link);
  setText(byId("pair-title"), `Pair ${label}`);
  byId("pair-code").replaceChildren(qrCode(href));
  setText(byId("pair-link"), href);
  await showDialog("pair-dialog");
}

/** @type {(device: Device) => Promise<void>} */
export async function revoke({ id, label }) {
  setText(byId("revoke-title"), `Revoke ${label}?`);
  if (await showDialog("revoke-dialog")) await ask("console/revoke", { id });
}

/** @type {(name: "stamps" | "finishers") => Promise<void>} */
export async function exportCsv(name) {
  const href = URL.createObjectURL(await download(`console/${name}.csv`, undefined, EXPORT_TIMEOUT_MS));
  make("a", { href, download: `${name}.csv` }).click();
  void pause(60_000).then(() => URL.revokeObjectURL(href));
}

/** @type {(summary: Summary, title: string, stop: StopRow) => Promise<void>} */
export async function printTickets(summary, title, stop) {
  if (!(await showDialog("print-dialog"))) return;
  const count = find("print-count", HTMLInputElement).valueAsNumber;
  /** @type {{ tickets: string[], valid_until: number }} */
  const { tickets, valid_until } = await ask("console/tickets", { stop: stop.drop, count });
  const card = link(summary, "card");
  const ticket = (/** @type {string} */ text) => make(
    "article",
    { className: "code" },
    make("bdi", {}, title),
    make("h3", {}, make("bdi", {}, stop.name)),
    qrCode(`${card.href}#ticket=${text}`, true),
    make("strong", {}, "Scan me"),
    make("p", {}, card.href),
    make("p", {}, `One stamp, until ${time(valid_until)}`),
  );
  byId("tickets").replaceChildren(...tickets.map(ticket));
  byId("sheet").hidden = false;
  byId("sheet-print").onclick = () => print();
  byId("sheet-print").focus();
  byId("sheet-close").onclick = () => {
    byId("sheet").hidden = true;
    byId("tickets").replaceChildren();
  };
}
