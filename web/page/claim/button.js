// The claim button, which always names the next step, and the same in a summary for a screen reader.
import { distanceToEdge, mayBeInside, setItem } from "geoclaim/engine";
import { html } from "lit-html";
import { count, direction, length, percent } from "../format.js";
import { byId, drawn } from "../view.js";
import { consentToClaim } from "./account.js";
import { eligibility } from "./eligibility.js";
import { claiming, holdings, locator, nearby, unlocking } from "./state.js";

/** @import { Progress } from "geoclaim/engine" */

/** @type {(progress: Progress) => string} */
function describe(progress) {
  const isWallet = progress.kind === "wallet";
  if (progress.step === "starting") return isWallet ? "Waiting for your wallet…" : "Getting ready…";
  if ("file" in progress) return "Getting ready…";
  if (progress.step === "sending") return "Sending…";
  if (progress.step === "signing" && isWallet) return "Sign in your wallet…";
  const { size, done, total } = progress;
  return `Proving ${total > size ? `${done} of ${total}` : count(size, "drop")}…`;
}

async function claim() {
  const kind = await consentToClaim();
  if (!kind) return;
  await claiming.claim(kind);
  await drawn();
  // The outcome is shown at the top, and the button can be pressed from anywhere in the list.
  byId(byId("notices").childElementCount > 0 ? "notices" : "recent-title").scrollIntoView({ block: "nearest" });
}

function cancel() {
  claiming.cancel();
  byId("go").focus();
}

/** Only a reload makes WebKit ask for location again. main.js then starts to locate at once. */
function askForLocationAgain() {
  setItem("sessionStorage", "locate", "yes");
  location.reload();
}

/** @type {() => { label: string, hint?: string, action?: () => unknown }} */
function nextStep() {
  if (!isSecureContext) return { label: "Location needs HTTPS" };
  if (claiming.progress?.step === "downloading") {
    return { label: `Downloading… ${percent(claiming.progress)}`, hint: "Keep this page open." };
  }
  if (claiming.progress) return { label: describe(claiming.progress), hint: "Keep this page open." };
  if (locator.error === "denied") {
    return { label: "Try again", hint: "Allow location first.", action: askForLocationAgain };
  }
  if (!locator.isOn) {
    return { label: "Find drops near me", hint: "Your browser will ask first.", action: () => locator.start() };
  }
  const { result, isCurrent } = nearby.survey;
  if (!locator.fix || (result && !isCurrent)) {
    return { label: "Finding your position…", hint: "Allow location if your browser asks." };
  }
  if (!result) return { label: "Looking for drops…" };
  if (locator.isApproximate) return { label: "Precise location is needed" };
  const ready = claiming.claimable.length;
  if (ready > 0) return { label: `Claim ${count(ready, "drop")}`, hint: "Free, and public.", action: claim };
  if (result.nearby.some((drop) => eligibility(drop).tone === "busy")) {
    return { label: "Confirming…", hint: "Open this page later to see if it went through." };
  }
  if (result.nearby.some((drop) => claiming.needsTicket(drop))) {
    return { label: "Scan the code here", hint: "Use your phone's camera." };
  }
  const loading = nearby.unmeasured.filter(({ drop }) => !holdings.current.has(drop))
    .map((drop) => nearby.areas.state(drop)?.step);
  if (loading.some((step) => step !== "failed" && step !== "held_back")) return { label: "Loading the areas nearby…" };
  if (loading.includes("held_back")) {
    return { label: "Load more areas", hint: "You may be inside one of them.", action: () => nearby.areas.loadMore() };
  }

  const far = result.nearby.filter((drop) => eligibility(drop).tone === "far");
  const [next] = far.sort((a, b) => distanceToEdge(a) - distanceToEdge(b));
  if (next && mayBeInside(next, locator.fix)) return { label: "A better position is needed" };
  const hint = next ? `The next drop is ${length(distanceToEdge(next))} ${direction(next.bearing)}.` : "";
  if (result.nearby.some(({ inside }) => inside)) return { label: "Nothing more to claim here", hint };
  return { label: next ? "Too far away to claim" : "Nothing to claim here", hint };
}

/** It uses `aria-disabled`, since a button that is truly disabled drops the keyboard's focus. @type {() => unknown} */
export function claimButton() {
  const { label, hint = "", action } = nextStep();
  return html`
    <div id="action">
      <button id="go" class="primary" aria-describedby="hint" aria-disabled=${!action} @click=${action}>
        ${label}
      </button>
      <p id="hint">${hint}</p>
      <button id="cancel" class="link cancel" ?hidden=${!claiming.progress} @click=${cancel}>
        ${claiming.progress?.step === "sending" ? "Stop waiting" : "Cancel"}
      </button>
    </div>`;
}

/** It holds no distance, which would be read out at every step. @type {() => string} */
export function spokenSummary() {
  if (claiming.progress) return describe(claiming.progress);
  if (!nearby.survey.result) return "";
  const held = [...holdings.held.values()];
  const recent = held.filter(({ drop }) => holdings.recent.has(drop));
  const confirmed = recent.filter(({ stage }) => stage === "confirmed").length;
  const opened = held.map((it) => unlocking.content(it)).filter((it) => typeof it === "object" && "bytes" in it).length;
  return [
    recent.length > 0 ? `${confirmed} of ${count(recent.length, "claim")} confirmed.` : "",
    opened > 0 ? `Content of ${count(opened, "drop")} opened.` : "",
    `${count(claiming.claimable.length, "drop")} to claim in range.`,
  ].join(" ").trim();
}
