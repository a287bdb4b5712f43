// The claim page's entry point.
import { getItem, setItem } from "geoclaim/engine";
import { html } from "lit-html";
import { drawPage } from "../view.js";
import { accountButton, accountDialog, publicDialog } from "./account.js";
import { notices, ticketBanner, welcome } from "./banners.js";
import { claimButton, spokenSummary } from "./button.js";
import { lists } from "./lists.js";
import { drawMap, mapFrame, streetsDialog } from "./map.js";
import { locator, nearby } from "./state.js";

const page = () => html`
  <header>
    <h1><img src="icon.svg" alt="" width="26" height="26">geoclaim</h1>
    ${accountButton()}
  </header>
  <main>
    ${mapFrame()}
    <div id="column">${notices()} ${ticketBanner()} ${welcome()} ${lists()} ${claimButton()}</div>
    <p id="announcer" class="unseen" role="status">${spokenSummary()}</p>
  </main>
  ${publicDialog()} ${streetsDialog} ${accountDialog()}`;

drawPage(page, drawMap);
if (isSecureContext) {
  nearby.poller.start();
  // The claim button sets this before it reloads the page to ask for location again.
  if (getItem("sessionStorage", "locate") !== null) locator.start();
  setItem("sessionStorage", "locate", null);
  locator.startWhenAllowed();
}
