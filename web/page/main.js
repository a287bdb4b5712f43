// The claim page's entry point: it binds the controls, and draws the state whenever it changes.
import { bindAccountDialog, consentToClaim, drawAccount } from "./account.js";
import { drawBanners } from "./banners.js";
import { drawLists, listMore } from "./cards.js";
import { claimInRange } from "./claiming.js";
import { byId } from "./dom.js";
import { askAgain, canLocate, locate, whenAllowed } from "./location.js";
import { drawMap } from "./map.js";
import { followRelayer, moved } from "./nearby.js";
import { restoreAccount } from "./signer.js";
import { changed, onChange, state } from "./state.js";
import { forgetTicket, readTicket, takeTicketFromLink } from "./ticket.js";

takeTicketFromLink();
addEventListener("hashchange", () => {
  takeTicketFromLink();
  void readTicket();
});

onChange(() => {
  drawBanners();
  drawLists();
  drawAccount();
  drawMap();
});

byId("go").onclick = async () => {
  if (byId("go").getAttribute("aria-disabled") === "true") return;
  if (state.denied) return askAgain();
  if (!state.locating) return locate(moved);
  const kind = await consentToClaim();
  if (!kind) return;
  await claimInRange(kind);
  // The outcome is shown at the top, and the button can be pressed from anywhere in the list.
  byId(state.notices.size > 0 ? "notices" : "recent-title").scrollIntoView({ block: "nearest" });
};
byId("more").onclick = listMore;
byId("ticket-forget").onclick = () => {
  forgetTicket();
  byId("go").focus();
};
bindAccountDialog();
restoreAccount();

if (canLocate()) {
  followRelayer();
  void whenAllowed(() => locate(moved));
}
changed();
