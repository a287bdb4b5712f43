// A guide: it scores its own position, and vouches for it to one visitor at a time.
//
// The relayer signs a commitment to the position, and never sees what is in it.
import { qrCode, scan } from "../codes.js";
import { byId, find, setText } from "../dom.js";
import { Failure, asFailure, explain } from "../failure.js";
import { findCode, guide, voucherLink } from "../lib/index.js";
import { ask, keepAwake, report, start } from "./session.js";

const CHECK_EVERY_MS = 1000;
/** What to do about each of the scorer's answers. @type {Record<string, (reason: string) => string>} */
const ADVICE = {
  no_fix: () => "There is no recent position. Allow location, step into the open, and move a little.",
  unsure: (reason) => `Not yet: ${/\((.*)\)/.exec(reason)?.[1] ?? reason}. Walk a few steps under open sky.`,
  outside: () => "You are outside this stop's circle.",
  tripped: (reason) => `This position is not trusted: ${/\((.*)\)/.exec(reason)?.[1] ?? reason}.`,
};

const { device, rally } = await start("guide");
const drop = Number(device.stop);
const stop = rally.stops.find((it) => it.drop.drop === drop)?.drop;
const button = find("scan", HTMLButtonElement);
let lastFix = 0;

const vouch = () => guide.vouch(/** @type {import("../lib/index.js").Drop} */ (stop));

async function showTrust() {
  const failure = await vouch().then(() => null, asFailure);
  const trouble = failure && (ADVICE[failure.code]?.(failure.message) ?? explain(failure));
  setText(byId("position-text"), trouble ?? "Your position is trusted.");
  byId("position").dataset.tone = trouble ? "bad" : "good";
  byId("restart").hidden = failure?.code !== "tripped";
  button.disabled = trouble !== null;
}

async function serveVisitor() {
  report(null);
  byId("code").replaceChildren();
  byId("code").hidden = button.hidden = true;
  setText(byId("prompt"), "Point the camera at the visitor's card.");
  const visitor = await scan(find("camera", HTMLVideoElement), findCode);
  if (visitor?.kind !== "visitor" || visitor.drop !== drop) {
    throw new Failure({ code: "other_stop", reason: "that is not a card's code for this stop" });
  }
  const { commitment, ...position } = await vouch();
  const { fix_time, signature } = await ask("guide/attest", { claimant: visitor.claimant, commitment });
  byId("code").replaceChildren(qrCode(voucherLink(location.href, { drop, ...position, fix_time, signature })));
  byId("code").hidden = false;
  setText(byId("prompt"), "Let them scan this. It works only on their card.");
}

setText(byId("stop"), stop?.name ?? "");
keepAwake();
navigator.geolocation.watchPosition(
  (fix) => {
    // A browser may hand over the same fix twice.
    if (fix.timestamp !== lastFix) guide.observe(fix).catch(report);
    lastFix = fix.timestamp;
  },
  () => {},
  { enableHighAccuracy: true, maximumAge: 0 },
);
byId("restart").onclick = () => guide.restart().then(showTrust, report);
button.onclick = async () => {
  await serveVisitor().catch((error) => {
    setText(byId("prompt"), "");
    report(error);
  });
  button.hidden = false;
};
setInterval(showTrust, CHECK_EVERY_MS);
