//! `demo --serve`: a rally and a few drops for someone to try in a browser.

use eyre::Result;
use geoclaim_client::DropId;
use serde_json::json;

use super::devnet::Devnet;
use super::presence::ticket;
use super::report::Report;
use crate::output;

pub(super) async fn open(devnet: &Devnet, report: &mut Report) -> Result<()> {
    let Devnet { registry, operator, centre, .. } = devnet;
    let (url, open, ticketed) = (devnet.relayer.url(), DropId(1), DropId(2));
    for (drop, clue) in [(open, "Your first clue: the café has tickets."), (ticketed, "Show this for a free coffee.")]
    {
        devnet.client.seal(registry, operator, drop, "clue.txt", clue.as_bytes()).await?;
    }
    let [card, console, kiosk] =
        ["card", &devnet.staff_links[0], &devnet.staff_links[1]].map(|it| format!("{url}/{it}"));
    let link = format!("{url}/#ticket={}", ticket(devnet, ticketed).await?);
    if !geoclaim_relayer::has_claim_page() {
        output::note(format_args!("warning: {}", crate::page::MISSING));
    }
    crate::progress::end();
    let (lat, lon) = (centre.lat(), centre.lon());
    if report.out.json {
        // The JSON is one line, so that a script can read it while the process keeps running.
        return output::line(json!({
            "url": url, "ticket_url": link, "lat": lat, "lon": lon,
            "card_url": card, "console_url": console, "kiosk_url": kiosk,
        }));
    }
    report.step(format!("Placed a rally of four stops, and four plain drops, near {lat},{lon}"), None, None)?;
    output::line(format_args!(
        "\nThe stamp card:  {card}\nThe console:     {console}\nA kiosk:         {kiosk}\n\n\
         Plain drops:     {url}\nWith a ticket:   {link}\n\
         From a terminal: geoclaim claim {open} --at {lat},{lon} --relayer {url} --private-key KEY\n\n\
         The browser must be near the drops: start again with --target and your own position, or set a position in\n\
         the browser's developer tools. Ctrl-C stops everything."
    ))
}
