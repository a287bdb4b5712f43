//! A page of tickets to print and cut out. It loads nothing and runs nothing.

use eyre::Result;
use geoclaim_client::utc;

use super::qr;
use crate::output::printable;
use crate::progress;

const HEAD: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>geoclaim tickets</title>
<style>
@page { margin: 10mm }
body { margin: 0; color: #000; background: #fff; font: 8pt/1.3 system-ui, sans-serif }
header { padding: 4mm; font-size: 11pt }
@media print { header { display: none } }
main { font-size: 0 }
article { display: inline-block; vertical-align: top; box-sizing: border-box; width: 62mm; height: 85mm; padding: 3mm;
  border: .2mm dashed #999; overflow: hidden; break-inside: avoid; text-align: center; font-size: 8pt }
h2 { margin: 0; font-size: 11pt; white-space: nowrap; overflow: hidden; text-overflow: ellipsis }
svg { display: block; width: 52mm; height: 52mm; margin: auto }
p { margin: 0 }
code { display: block; margin-top: 1.5mm; font-size: 4.5pt; line-height: 1.15; word-break: break-all; user-select: all }
</style>
<header>Print this page and cut along the lines. Whoever sees a code can use it, so keep this file to yourself.</header>
<main>
"#;

/// The sheet's HTML. Each of `tickets` is the text for the QR code, and the ticket's own text to print under it.
pub(super) fn html(title: &str, valid_until: u64, tickets: &[(&str, &str)]) -> Result<String> {
    let title = escaped(title);
    let mut page = HEAD.to_owned();
    for (number, (qr_text, ticket)) in (1..).zip(tickets) {
        progress::count("Drawing codes", number - 1, tickets.len());
        page += &format!(
            "<article><h2 dir=\"auto\">{title}</h2>{}<p>Ticket {number} of {}, for one person</p><p>Until {}</p>\
             <code>{ticket}</code></article>\n",
            qr::svg(qr_text)?,
            tickets.len(),
            utc(valid_until).replace('T', " ").replace('Z', " UTC"),
        );
    }
    Ok(page + "</main>\n</html>\n")
}

fn escaped(text: &str) -> String {
    let escape = |letter: char| if "&<>\"'".contains(letter) { format!("&#{};", letter as u32) } else { letter.into() };
    printable(text).chars().map(escape).collect()
}
