// The stamp card's entry point.
import { isInApp, pause } from "../browser.js";
import { byId, make, setText, showDialog } from "../dom.js";
import { GeoclaimError, findCode, readTicket, visitorCode } from "../lib/index.js";
import { bindFinish, drawFinish } from "./finishing.js";
import { Holding } from "./holding.js";
import { bindKeeping, isKept } from "./keeping.js";
import { prepareForOffline } from "./offline.js";
import { copyLink, scanCode, showCode } from "./scanning.js";
import { Slot } from "./slot.js";
import { Way, wasDenied } from "./way.js";
import { explain, say, sayCode, time, translate } from "./words.js";

/** @import { Code, Voucher } from "../lib/index.js" */

const FOLLOW_MS = 4000;
/** The stops and the finish are read again after this many rounds of following. */
const ROUNDS_A_READ = 8;
/** A card with more stops than this has only its list. */
const MAX_MARKS = 60;
/** Refusals after which a ticket is of no more use. */
const DEAD_TICKET = /^ticket_(?!not_valid_yet)/;

/** @type {(text: string | null) => void} */
const warn = (text) => void Object.assign(byId("trouble"), { textContent: text, hidden: text === null });

/** @type {(answered: boolean) => void} */
const onConnection = (answered) => void (byId("offline").hidden = answered);

/** @returns {Promise<Holding>} */
async function open() {
  // The first date that is formatted loads the language's data, which a stamp should not wait for.
  const translated = translate().then(() => time(0));
  for (;; await pause(FOLLOW_MS)) {
    const [opened] = await Promise.all([Holding.open(onConnection).catch((error) => ({ error })), translated]);
    if (opened instanceof Holding) return opened;
    byId("offline").hidden = true;
    warn(opened ? explain(opened.error) : sayCode("no_rally"));
  }
}

const firstLink = takeLink();
const holding = await open();
const { relayer, rally } = holding;
const way = new Way(holding, (drop) => {
  const slot = /** @type {Slot} */ (slots.get(drop));
  slot.element.scrollIntoView({ block: "center" });
  if (!slot.busy) void tap(slot);
});
const slots = new Map(rally.stops.map((stop) => [stop.drop.drop, new Slot(holding, stop, tap)]));
const offline = prepareForOffline(() => [...slots.values()].some(({ busy }) => busy));

function draw() {
  const known = holding.card.known();
  for (const { drop, stage, code = "" } of known) {
    // Only as its stamp fails, since a ticket that is there later is a new one.
    if (stage === "confirmed" || (holding.has(drop) && DEAD_TICKET.test(code))) holding.keepTicket(drop, null);
  }
  holding.stamps = new Map(known.map((stamp) => [stamp.drop, stamp]));
  for (const slot of slots.values()) slot.draw();
  const held = [...slots.values()].filter(({ counts }) => counts).length;
  setText(byId("progress"), say("progress", { held, needed: Math.max(held, holding.rally.finish) }));
  byId("privacy").hidden = holding.stamps.size > 0;
  byId("keep-hint").hidden = holding.stamps.size === 0 || isKept(holding);
  const missing = [...slots.values()].filter(({ missing }) => missing).map(({ stop }) => stop);
  byId("scan").hidden = missing.every(({ presence }) => presence === "open");
  void way.draw(missing);
  drawFinish(holding, held);
}

/** @type {(slot: Slot, voucher?: Voucher) => Promise<void>} */
async function stamp(slot, voucher) {
  const { drop } = slot.stop.drop;
  Object.assign(slot, { busy: true, problem: null });
  draw();
  try {
    // Asks the browser not to erase the card when it is short of space. It need not agree.
    navigator.storage?.persist?.().catch(() => {});
    const position = voucher ? undefined : await way.position();
    await holding.card.stamp({ drop, position, voucher, ticket: holding.ticket(drop) ?? undefined });
  } catch (error) {
    slot.problem = explain(error);
    if (error instanceof GeoclaimError && DEAD_TICKET.test(error.code)) holding.keepTicket(drop, null);
  }
  slot.busy = false;
  draw();
  if (!slot.problem && !byId("finish").hidden) byId("finish").scrollIntoView({ block: "center" });
  // Its key is large, so it waits for a first stamp. It is then at hand if the guide is met with no network.
  const hasGuide = rally.stops.some(({ presence }) => presence === "guide");
  if (hasGuide) offline.then(() => relayer.prepare("attested")).catch(() => {});
}

/** @type {(slot: Slot) => Promise<void>} */
async function tap(slot) {
  const { presence, drop: { drop } } = slot.stop;
  if (presence === "open" || holding.ticket(drop)) return wasDenied() ? location.reload() : stamp(slot);
  await explained(async () => {
    if (presence === "guide") {
      relayer.prepare("attested").catch(() => {});
      await showCode("guide-code", visitorCode(drop, await holding.card.address(drop)));
      if (!(await showDialog("guide-dialog"))) return;
    }
    await use(await scanCode(), false);
  });
}

const scan = () => explained(async () => use(await scanCode(), false));

/** @type {(code: Code | null, fromLink: boolean) => Promise<void>} */
async function use(code, fromLink) {
  if (code?.kind === "card" && (await showDialog("merge-dialog"))) await holding.merge(code.secret);
  if (!code || code.kind === "card") return;
  const ticket = code.kind === "ticket" ? code.ticket : null;
  const read = ticket ? await readTicket(ticket).catch(() => null) : null;
  const ours = read?.domain.chain_id === rally.chain_id
    && read.domain.registry.toLowerCase() === rally.registry.toLowerCase();
  const voucher = code.kind === "voucher" ? code.voucher : undefined;
  const slot = slots.get(voucher?.drop ?? Number(ours && read.terms.drops.find((drop) => slots.has(drop))));
  if (!slot) return ours ? location.replace(`drops#ticket=${ticket}`) : warn(sayCode("other_code"));

  const { drop } = slot.stop.drop;
  slot.element.scrollIntoView({ block: "center" });
  if (ticket) relayer.reportScan(ticket).catch(() => {});
  if (holding.has(drop) || slot.busy) return;
  if (ticket && holding.stamps.size === 0 && (fromLink || isInApp())) {
    // This may not be the browser that holds the visitor's card, and a ticket works once.
    setText(byId("new-status"), "");
    byId("new-copy").onclick = () => copyLink("new-status", new URL(`card#ticket=${ticket}`, location.href).href);
    if (!(await showDialog("new-dialog"))) return scrollTo(0, 0);
  }
  if (ticket) holding.keepTicket(drop, ticket);
  await stamp(slot, voucher);
}

/** Takes a code out of the address bar, where it would be shared. @returns {string | null} */
function takeLink() {
  const link = location.hash;
  if (/^(#stop-\d+)?$/.test(link)) return null;
  history.replaceState(null, "", location.pathname + location.search);
  return link;
}

/** @param {string | null} link */
function useLink(link) {
  if (link) void explained(async () => (findCode(link) ? use(findCode(link), true) : warn(sayCode("other_code"))));
}

/** @type {(work: () => Promise<void>) => Promise<void>} */
async function explained(work) {
  warn(holding.saved ? (isSecureContext ? null : say("insecure")) : say("not_saved"));
  await work().catch((error) => warn(explain(error)));
  draw();
}

/** @param {boolean} all Whether to read the stops again, and ask what other devices have done. */
async function follow(all) {
  try {
    await holding.card.update();
    const finish = holding.card.knownFinish();
    if (finish && (finish.badge !== "confirmed" || finish.redeemed_at === null)) await holding.card.finished();
    if (all) {
      holding.rally = (await relayer.rally()) ?? holding.rally;
      for (const stop of holding.rally.stops) Object.assign(slots.get(stop.drop.drop) ?? {}, { stop });
    }
  } catch {
    // The next round tries again.
  }
  draw();
}

document.title = rally.title;
Object.assign(byId("title"), { textContent: rally.title, lang: rally.language ?? "" });
if (rally.logo) Object.assign(byId("logo"), { src: rally.logo, hidden: false });
byId("stops").append(...[...slots.values()].map(({ element }) => element));
if (slots.size <= MAX_MARKS) byId("marks").append(...[...slots.values()].map(({ mark }) => make("li", {}, mark)));
byId("in-app").hidden = !isInApp();
byId("in-app-copy").onclick = () => copyLink("in-app-status", new URL("card", location.href).href);
byId("scan").onclick = scan;
bindKeeping(holding, scan, draw);
bindFinish(holding, draw);
addEventListener("hashchange", () => useLink(takeLink()));
addEventListener("storage", () => void holding.reload().then(draw));
addEventListener("online", () => void follow(true));
await explained(async () => {});
[byId("loading").hidden, byId("card").hidden] = [true, false];
useLink(firstLink);
holding.sync().then(draw, () => {});

for (let round = 1; ; round++) {
  await pause(FOLLOW_MS);
  if (!document.hidden) await follow(round % ROUNDS_A_READ === 0);
}
