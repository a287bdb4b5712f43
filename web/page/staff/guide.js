// A guide: it scores its own position, and vouches for it to one visitor at a time.
//
// The relayer signs a commitment to the position, and never sees what is in it.
import { GeoclaimError, findCode, guide, voucherLink } from "geoclaim";
import { Areas, Locator, asFailure, isOverIn, observable, whyUnavailable } from "geoclaim/engine";
import { html } from "lit-html";
import { areaPicture } from "../area-sketch.js";
import { time } from "../format.js";
import { qrCode } from "../qr-codes.js";
import { areaDownloads } from "./areas.js";
import { camera, isScanning, scanOnce } from "./camera.js";
import { explain } from "./failure.js";
import { drawStaffPage } from "./frame.js";
import { ask, keepAwake, report, session, site, start } from "./session.js";

const CHECK_EVERY_MS = 1000;
/** How long a visitor's code is shown. It counts for at least 19 minutes, which leaves them time to use it. */
const VOUCHER_MS = 600_000;
/** What to do about each of the scorer's answers. @type {Record<string, (reason: string) => string>} */
const ADVICE = {
  no_fix: () => "There is no recent position. Allow location, and step into the open.",
  unsure: (reason) => `Not yet: ${/\((.*)\)/.exec(reason)?.[1] ?? reason}. Wait under open sky.`,
  outside: () => `You are outside this stop's ${stop()?.drop.area ? "area" : "circle"}.`,
  tripped: (reason) => `This position is not trusted: ${/\((.*)\)/.exec(reason)?.[1] ?? reason}.`,
};

const state = observable({
  /** The scorer's last answer, or why it would not vouch. @type {"unchecked" | "trusted" | GeoclaimError} */
  trust: "unchecked",
  isServing: false,
  /** The link that the last visitor is to scan. */
  voucher: "",
  isVoucherOld: isOverIn(0),
});

const stop = () => site.stop(session.device?.stop ?? null);
/** The guide's own drop, unless the rally no longer has it. */
const drops = () => [stop()].flatMap((current) => current?.drop ?? []);
const areas = new Areas(site, drops);
const locator = new Locator((reading) => guide.observe(reading).catch(report));

/** @type {(reason: string) => GeoclaimError} */
const shut = (reason) => new GeoclaimError({ code: "stop_shut", reason });

/** Vouches for the stop's circle or area as it was last read. */
async function vouch() {
  const current = stop();
  if (current?.presence !== "guide") throw shut("the rally no longer has a guide here; ask the organiser");
  if (current.paused) throw shut("the organiser has paused this stop");
  const unavailable = whyUnavailable(current.drop, site.now());
  if (unavailable === "not_open_yet") throw shut(`this stop opens ${time(Number(current.drop.opens_at))}`);
  if (unavailable) throw shut(unavailable === "sold_out" ? "no stamps are left at this stop" : "this stop has closed");
  if (areas.state(current.drop)) throw shut("this stop's area has not loaded yet");
  return guide.vouch(current.drop, areas.get(current.drop));
}

async function checkTrust() {
  state.trust = await vouch().then(() => /** @type {const} */ ("trusted"), asFailure);
}

/** @type {() => Promise<string>} */
async function vouchForScannedCard() {
  const visitor = await scanOnce(findCode);
  if (!visitor) return "";
  if (visitor.kind !== "visitor" || visitor.drop !== session.device?.stop) {
    throw new GeoclaimError({ code: "other_stop", reason: "that is not a card's code for this stop" });
  }
  const { commitment, ...position } = await vouch();
  const { fix_time, signature } = await ask("guide/attest", { claimant: visitor.claimant, commitment });
  return voucherLink(location.href, { drop: visitor.drop, ...position, fix_time, signature });
}

async function serveVisitor() {
  report(null);
  state.voucher = "";
  state.isServing = true;
  state.voucher = (await vouchForScannedCard().catch(report)) ?? "";
  state.isVoucherOld = isOverIn(VOUCHER_MS);
  state.isServing = false;
}

/** @type {() => [tone: string, text: string]} */
function describeTrust() {
  const { trust } = state;
  if (trust === "unchecked") return ["", "Finding your position…"];
  if (trust === "trusted") return ["good", "Your position is trusted."];
  return ["bad", ADVICE[trust.code]?.(trust.message) ?? explain(trust)];
}

/** @type {() => unknown} */
function main() {
  const { trust, isServing } = state;
  const voucher = state.isVoucherOld() ? "" : state.voucher;
  const [tone, text] = describeTrust();
  const isTripped = trust instanceof GeoclaimError && trust.code === "tripped";
  const restart = () => guide.restart().then(checkTrust, report);
  const prompt = voucher && "Let them scan this. It works only on their card.";
  const serving = isScanning() ? "Point the camera at the visitor's card." : "Making their code…";
  const [area] = drops().map((drop) => areas.get(drop));
  return html`
    <h2><bdi id="stop">${stop()?.drop.name}</bdi></h2>
    <div id="position" class="panel" role="status" data-tone=${tone}><p id="position-text">${text}</p></div>
    ${areaDownloads(areas, drops())}
    <button id="restart" class="quiet" ?hidden=${!isTripped} @click=${restart}>Start a new track</button>
    ${camera()}
    <div id="code" class="code" ?hidden=${!voucher}>${voucher && qrCode(voucher)}</div>
    <p id="prompt" class="lead" role="status">${isServing ? serving : prompt}</p>
    <button id="scan" class="primary" ?hidden=${isServing} ?disabled=${trust !== "trusted"} @click=${serveVisitor}>
      Scan a visitor's card
    </button>
    ${area && areaPicture(area, "This stop's area, and your position", locator.fix?.at)}
    <p class="aside">Your position goes to the visitor's phone, in the code that you show them, and nowhere else.</p>`;
}

drawStaffPage({ main });
await start("guide");
keepAwake();
locator.start();
locator.startWhenAllowed();
setInterval(checkTrust, CHECK_EVERY_MS);
