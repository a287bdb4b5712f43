// The claim page's start: it joins the controls to their work, and the state to the screen.
import { consentToClaim, drawAccount, wireAccount } from "./account.js";
import { drawBanners } from "./banners.js";
import { drawLists, listMore } from "./cards.js";
import { claimInRange } from "./claiming.js";
import { part } from "./dom.js";
import { showHoldings } from "./holdings.js";
import { canLocate, locate, whenAllowed } from "./location.js";
import { drawMap } from "./map.js";
import { followRelayer, moved } from "./nearby.js";
import { recallAccount } from "./signer.js";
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

part("go").onclick = async () => {
  if (part("go").getAttribute("aria-disabled") === "true") return;
  if (!state.locating) return locate(moved);
  const kind = await consentToClaim();
  if (!kind) return;
  await claimInRange(kind);
  // The outcome stands at the top, and the button can be pressed from anywhere in the list.
  part(state.notices.size > 0 ? "notices" : "recent-title").scrollIntoView({ block: "nearest" });
};
part("more").onclick = listMore;
part("ticket-forget").onclick = () => {
  forgetTicket();
  part("go").focus();
};
wireAccount();
recallAccount();

if (canLocate()) {
  followRelayer(() => {
    showHoldings();
    void readTicket();
  });
  void whenAllowed(() => locate(moved));
}
changed();
