// The stamp card's entry point.
import { call } from "../calls.js";
import { qrCode, scan } from "../codes.js";
import { byId, find, setText, showDialog } from "../dom.js";
import { asFailure, explain } from "../failure.js";
import { time } from "../format.js";
import { readVoucher, visitorText } from "../handover.js";
import { pause, postScan } from "../relayer.js";
import { Card } from "./keeping.js";
import { Slot } from "./slot.js";
import { finish, follow, loadKey, readRally, stamp, stampKey } from "./stamping.js";

const FOLLOW_MS = 4000;
/** The stops are read again after this many rounds of following. */
const ROUNDS_A_READ = 8;

/** @type {(text: string | null) => void} */
const warn = (text) => void Object.assign(byId("trouble"), { textContent: text, hidden: text === null });

/** @type {(link: string) => string | null} */
const ticketIn = (link) => /(?:^|#ticket=)(gct\d+_[\w-]{1,4096})$/.exec(link)?.[1] ?? null;

/** Takes a scanned link out of the address bar, where it would be shared. A kiosk is told at once. */
function takeLink() {
  const link = location.hash;
  history.replaceState(null, "", location.pathname);
  const ticket = ticketIn(link);
  if (ticket) postScan(ticket).catch(() => {});
  return link;
}

const firstLink = takeLink();
let rally = await (async () => {
  for (;; await pause(FOLLOW_MS)) {
    try {
      return await readRally();
    } catch (error) {
      warn(explain(asFailure(error)));
    }
  }
})();
const card = new Card(rally);
const lang = rally.language ?? "";
const slots = new Map(rally.stops.map((stop) => [stop.drop.drop, new Slot(card, stop, lang, tap)]));

function draw() {
  for (const slot of slots.values()) slot.draw();
  const stages = [...slots.keys()].map((drop) => card.stamp(drop)?.stage);
  const confirmed = stages.filter((stage) => stage === "confirmed").length;
  const held = [...slots.values()].filter(({ element }) => element.dataset.tone === "good").length;
  setText(byId("progress"), `${held} of ${Math.max(held, rally.finish)}`);
  byId("privacy").hidden = held > 0;

  const status = card.finish()?.status;
  byId("finish").hidden = held < rally.finish || status !== undefined;
  find("finish-go", HTMLButtonElement).disabled = confirmed < rally.finish;
  const landing = "Your last stamps are being recorded, which takes a few minutes.";
  setText(byId("finish-text"), confirmed < rally.finish ? landing : "Finish for your badge and your prize code.");
  byId("prize").hidden = !status;
  if (!status) return;
  if (byId("prize-code").textContent !== status.code) byId("prize-qr").replaceChildren(qrCode(status.code));
  setText(byId("prize-code"), status.code);
  const redeemed = status.redeemed_at && `Redeemed ${time(status.redeemed_at)}.`;
  setText(byId("prize-text"), redeemed || "Show this at the prize desk. It works once.");
  setText(byId("badge"), status.badge === "confirmed" ? "Your badge is minted." : "Your badge is on its way.");
}

/** @type {(slot: Slot, work: () => Promise<void>) => Promise<void>} */
async function attempt(slot, work) {
  if (slot.work !== null) return;
  Object.assign(slot, { work: "Stamping…", problem: null });
  draw();
  await work().catch((error) => (slot.problem = explain(asFailure(error))));
  slot.work = null;
  draw();
}

/** @type {(slot: Slot) => Promise<void>} */
async function tap(slot) {
  const { presence, drop: { drop } } = slot.stop;
  if (presence === "open" || card.stamp(drop)?.ticket) return attempt(slot, () => stamp(card, slot.stop));
  try {
    if (presence === "guide") {
      const claimant = (await stampKey(card, drop)).address;
      byId("guide-code").replaceChildren(qrCode(visitorText({ drop, claimant })));
      if (!(await showDialog("guide-dialog"))) return;
    }
    const link = await scanLink();
    const ticket = link && ticketIn(link);
    if (ticket) postScan(ticket).catch(() => {});
    if (link) await useLink(link, true);
  } catch (error) {
    slot.problem = explain(asFailure(error));
    draw();
  }
}

/** @type {() => Promise<string | null>} */
async function scanLink() {
  const cancelled = new AbortController();
  void showDialog("scan-dialog").then(() => cancelled.abort());
  const read = (/** @type {string} */ text) => (ticketIn(text) || readVoucher(text) ? text : null);
  return scan(find("camera", HTMLVideoElement), read, cancelled.signal).finally(() => {
    find("scan-dialog", HTMLDialogElement).close();
  });
}

/**
 * A ticket from the address bar is spent only on a tap: this may not be the browser that holds the visitor's card.
 * @type {(link: string, tapped: boolean) => Promise<void>}
 */
async function useLink(link, tapped) {
  const [ticket, voucher] = [ticketIn(link), readVoucher(link)];
  const read = ticket ? await call("read_ticket", { text: ticket }) : null;
  const ours = read?.domain.chain_id === rally.chain_id
    && read.domain.registry.toLowerCase() === rally.registry.toLowerCase();
  const drop = voucher?.drop ?? (ours ? read.terms.drops.find((drop) => slots.has(drop)) : undefined);
  const slot = slots.get(drop ?? 0);
  if (!slot || drop === undefined) {
    if (ours) location.replace(`drops#ticket=${ticket}`);
    else if (link) warn("That code is not for this rally. Scan one at a stop.");
    return;
  }
  slot.element.scrollIntoView({ block: "center" });
  if (card.holds(drop)) return;
  if (ticket) card.keep(drop, { stage: "waiting", ticket });
  slot.problem = null;
  draw();
  if (voucher || tapped) await attempt(slot, () => stamp(card, slot.stop, voucher ?? undefined));
}

/** @type {(work: Promise<unknown>) => Promise<unknown>} */
const explained = (work) => work.catch((error) => warn(explain(asFailure(error)))).finally(draw);

document.title = rally.title;
Object.assign(byId("title"), { textContent: rally.title, lang });
if (rally.logo) Object.assign(byId("logo"), { src: rally.logo, hidden: false });
byId("stops").append(...[...slots.values()].map(({ element }) => element));
byId("finish").onsubmit = (event) => {
  event.preventDefault();
  warn(null);
  void explained(finish(card, rally, find("holder", HTMLInputElement).value.trim() || null));
};
addEventListener("hashchange", () => void explained(useLink(takeLink(), false)));
addEventListener("storage", draw);
warn(card.saved ? null : "This browser keeps nothing, so your stamps would be lost. Open the link in another.");
if (!isSecureContext) warn("Phones give their location only to an https:// address. Ask the organiser for that link.");
draw();
void explained(useLink(firstLink, false));
loadKey("proximity").catch(() => {});

for (let round = 1; ; round++) {
  await pause(FOLLOW_MS);
  if (document.hidden) continue;
  try {
    if (round % ROUNDS_A_READ === 0) rally = await readRally();
    for (const { drop, paused } of rally.stops) {
      const stop = slots.get(drop.drop)?.stop;
      if (!stop) continue;
      // The circle stays as it was shown.
      const { lat, lon, radius } = stop.drop;
      Object.assign(stop, { paused, drop: { ...drop, lat, lon, radius } });
    }
    await follow(card, rally);
  } catch {
    // The next round tries again.
  }
  draw();
}
