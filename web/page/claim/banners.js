// What stands above the lists: the notices, the ticket, and the welcome.
import { isPoor } from "geoclaim/engine";
import { html } from "lit-html";
import { repeat } from "lit-html/directives/repeat.js";
import { count, time } from "../format.js";
import { byId } from "../view.js";
import { eligibility } from "./eligibility.js";
import { accounts, claiming, explain, holdings, holdup, locator, nearby, site, ticket } from "./state.js";

/** @typedef {[title: string, text: string]} Notice */

/** @type {() => Notice | null} */
function locationNotice() {
  if (!isSecureContext) {
    const text = "Phones give their location only to an https:// address. Ask the organiser for the secure link.";
    return ["This page needs HTTPS", text];
  }
  if (locator.error === "denied") {
    const text = "Allow location for this site in your browser's settings, then try again. Your position stays on "
      + "this device.";
    return ["Location is blocked", text];
  }
  if (locator.error === "no_position") {
    const text = "Turn on your device's location services, and step outside if you can. The page keeps trying.";
    return ["Your position is not available", text];
  }
  if (locator.isApproximate) {
    const text = "On an iPhone, turn on Precise Location in Settings, under Privacy, Location Services and your "
      + "browser. On Android, choose Precise in the browser's location permission.";
    return ["Your phone gives only an approximate location", text];
  }
  if (!isPoor(locator.fix, nearby.measured.filter((drop) => eligibility(drop).tone === "far"))) return null;
  // It holds no figure, or a screen reader would repeat it at every fix.
  const text = "A drop may look out of range when it is not. Turn on precise location, or step into the open.";
  return ["Your position is not accurate", text];
}

/** @type {() => Notice | null} */
function relayerNotice() {
  const { error } = nearby.poller;
  if (!site.online || error?.code === "offline") {
    return ["No connection", "The relayer does not answer. Claims that reached it go on, and the page keeps trying."];
  }
  if (error) return ["Drops are not available", explain(error)];
  const cause = holdup.cause === "no_funds" ? "has run out of funds" : "cannot send to the chain now";
  const text = `The organiser's server ${cause}. It keeps your claim until the time in the list, so you can close this `
    + "page and look later. Tell the organiser if you can.";
  return holdup.cause && ["Your claim has to wait", text];
}

/** @type {() => Notice | null} */
function ticketNotice() {
  if (ticket.error) return ["That ticket cannot be used", explain(ticket.error)];
  const drops = ticket.current?.terms.drops;
  if (!drops || !nearby.drops || drops.some((drop) => holdings.held.has(drop))) return null;
  const listed = drops.flatMap((drop) => nearby.find(drop) ?? []);
  if (listed.some((drop) => claiming.obstacle(drop) !== "drop_is_closed")) return null;
  if (listed.length === drops.length) return ["Your ticket's drop has closed", "It takes no more claims."];
  // Asking the relayer which it is would tell it where the claimant got the ticket.
  return ["Your ticket's drop is closed, or far from here", "If you are at the right place, ask the organiser."];
}

/** @type {() => Notice | null} */
function claimNotice() {
  const problem = claiming.tapProblem;
  const seeList = "The list says why, under the drop.";
  if (problem?.code === "some_refused") return ["Not every drop could be claimed", seeList];
  if (problem) return ["The claim was not finished", explain(problem)];
  return holdings.failed.size > 0 ? ["A claim did not go through", seeList] : null;
}

/** @type {() => Notice | null} */
function storageNotice() {
  const text = "This browser stores nothing for the page. Export the key from your account before you leave.";
  return accounts.isKeySaved ? null : ["Your key is not saved", text];
}

/** Keyed by their text, so that a screen reader does not announce one that stays. @type {() => unknown} */
export function notices() {
  const all = [locationNotice(), relayerNotice(), ticketNotice(), storageNotice(), claimNotice()];
  const shown = all.filter((notice) => notice !== null);
  const items = repeat(shown, String, ([title, text]) => html`<p class="notice"><strong>${title}</strong> ${text}</p>`);
  return html`<div id="notices" role="alert">${items}</div>`;
}

function removeTicket() {
  ticket.forget();
  byId("go").focus();
}

/** @type {() => unknown} */
export function ticketBanner() {
  const { drops = [], valid_until = 0 } = ticket.current?.terms ?? {};
  const until = site.now() > valid_until ? "Expired" : `Good until ${time(valid_until)}`;
  return html`
    <div id="ticket" ?hidden=${drops.every((drop) => claiming.isTicketSpent(drop))}>
      <svg class="icon" aria-hidden="true"><use href="#i-ticket"/></svg>
      <p id="ticket-text">${`Ticket for ${count(drops.length, "drop")}\n${until}`}</p>
      <button id="ticket-forget" class="link" @click=${removeTicket}>
        Remove<span class="unseen"> the ticket</span>
      </button>
    </div>`;
}

/** @type {() => unknown} */
export const welcome = () => html`
  <section id="welcome" aria-labelledby="welcome-title" ?hidden=${locator.fix !== null}>
    <svg id="rings" viewBox="0 0 280 170" aria-hidden="true">
      <circle class="far" cx="48" cy="52" r="28"/><circle class="far dot" cx="48" cy="52" r="4"/>
      <circle class="far" cx="240" cy="126" r="22"/><circle class="far dot" cx="240" cy="126" r="4"/>
      <circle class="near" cx="146" cy="86" r="68"/><circle class="near dot" cx="146" cy="86" r="5"/>
      <circle class="halo" cx="118" cy="112" r="17"/><circle class="me" cx="118" cy="112" r="7"/>
    </svg>
    <h2 id="welcome-title">Claim what is around you</h2>
    <p>Walk into a drop's circle or area, and claim it with one tap. It is free, and you need no app or wallet.</p>
    <p class="aside">
      Your position stays on this device. The server learns only which map cell you are in, about 28&nbsp;km
      across, and which drops you claim.
    </p>
  </section>`;
