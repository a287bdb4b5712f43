// Everything around the lists: notices, the ticket, the claim button, and a screen reader's summary.
import { byId, make, setChildren, setText } from "./dom.js";
import { accuracyNotice, claimable, gap, isApproximate, isTicketSpent, needsTicket, withTone } from "./eligibility.js";
import { count, direction, length, time } from "./format.js";
import { now, state } from "./state.js";

/** Keyed by their text, so that one that stays is not announced again. @type {Map<string, HTMLElement>} */
let notices = new Map();

function drawNotices() {
  const [before, poorAccuracy] = [notices, accuracyNotice()];
  notices = new Map();
  for (const { title, text } of [...state.notices.values(), ...(poorAccuracy ? [poorAccuracy] : [])]) {
    const key = `${title}\n${text}`;
    notices.set(key, before.get(key) ?? make("p", { className: "notice" }, make("strong", {}, title), " ", text));
  }
  setChildren(byId("notices"), [...notices.values()]);
}

function drawTicket() {
  const terms = state.ticket?.terms;
  byId("ticket").hidden = !terms || terms.drops.every(isTicketSpent);
  if (!terms) return;
  const until = now() > terms.valid_until ? "Expired" : `Good until ${time(terms.valid_until)}`;
  setText(byId("ticket-text"), `Ticket for ${count(terms.drops.length, "drop")}\n${until}`);
}

/** @type {() => { label: string, hint: string, enabled?: boolean }} */
function action() {
  if (!isSecureContext) return { label: "Location needs HTTPS", hint: "" };
  if (state.work !== null) return { label: state.work, hint: "Keep this page open." };
  if (state.denied) return { label: "Try again", hint: "Allow location first.", enabled: true };
  if (!state.locating) return { label: "Find drops near me", hint: "Your browser will ask first.", enabled: true };
  if (!state.fix || state.survey?.fix.stale) {
    return { label: "Finding your position…", hint: "Allow location if your browser asks." };
  }
  if (!state.survey) return { label: "Looking for drops…", hint: "" };
  if (isApproximate()) return { label: "Precise location is needed", hint: "" };
  const ready = claimable().length;
  if (ready > 0) return { label: `Claim ${count(ready, "drop")}`, hint: "Free, and public.", enabled: true };
  if (withTone("busy").length > 0) return { label: "Confirming…", hint: "It goes on if you close this page." };
  if (state.survey.nearby.some(needsTicket)) return { label: "Scan the code here", hint: "Use your phone's camera." };

  const [next] = withTone("far").sort((a, b) => gap(a) - gap(b));
  const hint = next ? `The next drop is ${length(gap(next))} ${direction(next.bearing)}.` : "";
  if (state.survey.nearby.some(({ inside }) => inside)) return { label: "Nothing more to claim here", hint };
  return { label: next ? "Too far away to claim" : "Nothing to claim here", hint };
}

/** It holds no distance, which would be read out at every step. @type {() => string} */
function summary() {
  if (state.work !== null) return state.work;
  if (!state.survey) return "";
  const recent = [...state.holdings.values()].filter(({ drop }) => state.recent.has(drop));
  const confirmed = recent.filter(({ stage }) => stage === "confirmed").length;
  const opened = [...state.contents.values()].filter((it) => typeof it === "object" && "preview" in it).length;
  return [
    recent.length > 0 ? `${confirmed} of ${count(recent.length, "claim")} confirmed.` : "",
    opened > 0 ? `Content of ${count(opened, "drop")} opened.` : "",
    `${count(claimable().length, "drop")} to claim in range.`,
  ].join(" ").trim();
}

export function drawBanners() {
  drawNotices();
  drawTicket();
  byId("welcome").hidden = state.fix !== null;
  setText(byId("accuracy"), state.fix ? `Your position: ±${length(state.fix.accuracy)}` : "");
  const { label, hint, enabled = false } = action();
  setText(byId("go"), label);
  setText(byId("hint"), hint);
  // A button that is truly disabled would drop the keyboard's focus.
  byId("go").setAttribute("aria-disabled", String(!enabled));
  setText(byId("announcer"), summary());
}
