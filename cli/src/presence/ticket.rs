//! `ticket`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use eyre::{Result, bail, eyre};
use geoclaim_client::node::local_time;
use geoclaim_client::{Address, Domain, DropId, DropInfo, Error, Signer, TicketTerms, utc};
use serde::Serialize;
use url::Url;

use super::issuing::{self, Kind, Repeats, Validity};
use super::{node, qr, sheet};
use crate::args::values::Time;
use crate::args::{ChainArgs, WalletArgs, values};
use crate::files::{self, Access};
use crate::output::{self, Output, Usage, printable};
use crate::progress;
use crate::settings::Settings;

/// A ticket is valid from this many seconds before it was made, because the chain's clock may trail this one.
const BACKDATE: u64 = 60;
const PRINTED_LIFETIME: u32 = 30 * 86_400;
const ROTATING_LIFETIME: u32 = 180;
/// The seconds that a code must have left when it leaves the screen: to prove, to sign, and for a relayer to send it.
const TIME_TO_CLAIM: u64 = 60;
const MAX_TICKETS: u64 = 10_000;
const MAX_URL_BYTES: usize = 256;
const UNCHECKED: &str = "so nothing checked that these drops take your tickets";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The drops that each ticket covers, at most 64; your key must be their issuer
    #[arg(required = true, value_name = "DROP")]
    drops: Vec<DropId>,
    /// How many tickets, at most 10000 [default: 1]; with --rotate, how many codes [default: no end]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// The HTML sheet to write, which must be new [default: tickets.html, or none with --json]
    #[arg(long, value_name = "FILE", conflicts_with = "rotate")]
    sheet: Option<PathBuf>,
    /// The claim page, so that a phone's camera opens it with the ticket
    #[arg(long, value_name = "URL", value_parser = page)]
    url: Option<Url>,
    /// The heading of each ticket [default: the drops' names]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// When the tickets start to count: 2027-05-01T18:00+09:00, Unix seconds, or +2h [default: now]
    #[arg(long, value_name = "TIME", value_parser = values::time, conflicts_with = "rotate")]
    valid_from: Option<Time>,
    /// When they expire
    #[arg(long, value_name = "TIME", value_parser = values::time, conflicts_with_all = ["rotate", "valid_for"])]
    valid_until: Option<Time>,
    /// How long they count [default: 30d, or 3m with --rotate]
    #[arg(long, value_name = "SPAN", value_parser = values::seconds)]
    valid_for: Option<u32>,
    /// Show a short-lived code that many people can use, and keep changing it; it works without a node too
    #[arg(long)]
    rotate: bool,
    /// How often the code changes
    #[arg(long, value_name = "SPAN", value_parser = values::seconds, default_value = "15s", requires = "rotate")]
    every: u32,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

/// A ticket as `--json` prints it.
#[derive(Serialize)]
struct Issued {
    ticket: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<String>,
    /// The ticket's public name, as the event `TicketSpent` gives it.
    key: Address,
    issuer: Address,
    #[serde(flatten)]
    terms: TicketTerms,
}

impl Issued {
    async fn new(domain: Domain, issuer: &Signer, terms: TicketTerms, page: Option<&Url>) -> Result<Self> {
        let ticket = issuer.issue_ticket(domain, terms.clone()).await?;
        // A browser sends no fragment to the server.
        let url = page.map(|page| format!("{page}#ticket={ticket}"));
        Ok(Self { ticket: ticket.to_string(), url, key: ticket.key(), issuer: issuer.address(), terms })
    }

    fn qr_text(&self) -> &str {
        self.url.as_ref().unwrap_or(&self.ticket)
    }
}

fn page(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).ok().filter(|url| url.scheme() == "https" || url.scheme() == "http");
    let url = url.filter(|url| url.fragment().is_none() && url.as_str().len() <= MAX_URL_BYTES);
    let mut url =
        url.ok_or_else(|| format!("give the page's https:// address, without a #, in at most {MAX_URL_BYTES} bytes"))?;
    // The page's own URLs are relative, so if it is served under a path prefix, its URL must end in a slash.
    let last = url.path().rsplit('/').next().unwrap_or_default();
    if !["", "drops", "card"].contains(&last) && !last.contains('.') {
        url.set_path(&format!("{}/", url.path()));
    }
    Ok(url)
}

pub(super) async fn run(mut args: Args, out: Output) -> Result<()> {
    args.drops.sort_unstable();
    args.drops.dedup();
    let settings = Settings::load(&args.chain.config)?;
    let issuer = args.wallet.load()?;
    let is_local = |url: &Url| matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
    if args.url.as_ref().is_some_and(|url| url.scheme() == "http" && !is_local(url)) {
        output::note("warning: phones give their position only to an https:// page, so they cannot claim at this URL");
    }
    if args.rotate { rotate(&args, &settings, &issuer, out).await } else { print(&args, &settings, &issuer, out).await }
}

async fn print(args: &Args, settings: &Settings, issuer: &Signer, out: Output) -> Result<()> {
    let count = args.count.unwrap_or(1);
    if count > MAX_TICKETS {
        bail!(Usage(format!("one run makes at most {MAX_TICKETS} tickets; make several")));
    }
    let path = sheet_path(args, out)?;
    let (now, drops) = match node::registry(&args.chain, Some(settings), settings.domain()).await? {
        Ok(registry) => {
            let drops = issuing::drops(&registry, &args.drops, issuer.address(), Kind::Ticket).await?;
            (registry.chain().now().await?, drops)
        }
        Err(why) => {
            output::note(format_args!("warning: {why}, {UNCHECKED}"));
            (local_time(), Vec::new())
        }
    };
    let terms = printed_terms(args, now, &drops)?;
    let mut tickets = Vec::new();
    for done in 0..count as usize {
        progress::count("Signing tickets", done, count as usize);
        tickets.push(Issued::new(settings.domain(), issuer, terms.clone(), args.url.as_ref()).await?);
    }
    let Some(path) = path else { return out.result(&tickets, "") };

    let texts: Vec<_> = tickets.iter().map(|issued| (issued.qr_text(), issued.ticket.as_str())).collect();
    files::write(&path, sheet::html(&title(args, &drops), terms.valid_until, &texts)?.as_bytes(), Access::Private)?;
    let plural = if count == 1 { "" } else { "s" };
    let until = utc(terms.valid_until);
    let summary = format!("Wrote {count} single-use ticket{plural}, good until {until}, to {}.", path.display());
    out.result(&tickets, format_args!("{summary}\nOpen it in a browser to print it. Whoever sees a code can use it."))
}

/// Where to write the sheet, if anywhere. An existing file is never replaced, since a sheet is the only copy of its
/// tickets.
fn sheet_path(args: &Args, out: Output) -> Result<Option<PathBuf>> {
    Ok(match &args.sheet {
        Some(path) if path.exists() => bail!("{} exists, and may hold tickets; name a new file", path.display()),
        None if !out.json => {
            let numbered = (2_u32..).map(|number| format!("tickets-{number}.html"));
            ["tickets.html".to_owned()].into_iter().chain(numbered).map(PathBuf::from).find(|path| !path.exists())
        }
        named => named.clone(),
    })
}

fn printed_terms(args: &Args, now: u64, drops: &[DropInfo]) -> Result<TicketTerms> {
    let lifetime = args.valid_for.unwrap_or(PRINTED_LIFETIME);
    let validity = Validity { from: args.valid_from, until: args.valid_until, lifetime, backdate: BACKDATE };
    let (valid_from, valid_until) = validity.seconds(now, drops, Kind::Ticket)?;
    Ok(TicketTerms { drops: args.drops.clone(), valid_from, valid_until, reusable: false })
}

fn title(args: &Args, drops: &[DropInfo]) -> String {
    let name = |id: &DropId| {
        let named = drops.iter().find(|drop| drop.id == *id && !drop.terms.name.is_empty());
        named.map_or_else(|| format!("Drop {id}"), |drop| drop.terms.name.clone())
    };
    let names: Vec<_> = args.drops.iter().take(3).map(name).collect();
    args.title.clone().unwrap_or_else(|| names.join(", ") + if args.drops.len() > names.len() { ", …" } else { "" })
}

async fn rotate(args: &Args, settings: &Settings, issuer: &Signer, out: Output) -> Result<()> {
    let (every, lifetime) = (u64::from(args.every), u64::from(args.valid_for.unwrap_or(ROTATING_LIFETIME)));
    let (shortest, longest) = (every + TIME_TO_CLAIM, TicketTerms::MAX_REUSABLE_SECONDS - BACKDATE);
    if every == 0 || !(shortest..=longest).contains(&lifetime) {
        bail!(Usage(format!(
            "a code must be shown for at least 1 s, outlast that by {TIME_TO_CLAIM} s so that a claim can land, and \
             count for at most {longest} s; change --every or --valid-for"
        )));
    }
    let title = printable(&title(args, &[]));
    let (clock, warning) = tokio::join!(node::Clock::read(&args.chain, settings), warning(args, settings, issuer));
    let warning = warning?;
    progress::end();
    warning.iter().for_each(output::note);
    for shown in 1.. {
        let code = loop {
            let now = clock.now();
            let terms = TicketTerms {
                drops: args.drops.clone(),
                valid_from: now.saturating_sub(BACKDATE),
                valid_until: now + lifetime,
                reusable: true,
            };
            match Issued::new(settings.domain(), issuer, terms, args.url.as_ref()).await {
                // The screen may be unattended, so once it runs it waits for a remote signer to come back.
                Err(error) if shown > 1 && matches!(error.downcast_ref(), Some(Error::Signer(_))) => {
                    output::note(format_args!("warning: the code cannot change, because {error}"));
                    tokio::time::sleep(Duration::from_secs(every)).await;
                }
                code => break code?,
            }
        };
        output::line(if out.json {
            serde_json::to_string(&code)?
        } else {
            screen(&title, &code, warning.as_deref())?
        })?;
        if args.count == Some(shown) {
            break;
        }
        tokio::time::sleep(Duration::from_secs(every)).await;
    }
    Ok(())
}

/// A warning if the drops may not accept these codes. The codes are shown anyway, since the drops can be corrected
/// while the screen is running. A drop that repeats cannot be, so that is an error.
async fn warning(args: &Args, settings: &Settings, issuer: &Signer) -> Result<Option<String>> {
    let check = async {
        let registry = node::registry(&args.chain, Some(settings), settings.domain()).await?;
        let registry = registry.map_err(|why| eyre!("{why}, {UNCHECKED}"))?;
        issuing::drops(&registry, &args.drops, issuer.address(), Kind::Ticket).await
    };
    let checked = tokio::time::timeout(node::BRIEF_TIMEOUT, check).await;
    match checked.unwrap_or_else(|_| Err(eyre!("the node does not answer, {UNCHECKED}"))) {
        Err(error) if error.is::<Repeats>() => Err(error),
        checked => Ok(checked.err().map(|error| printable(&format!("warning: {}", output::sentence(&error))))),
    }
}

fn screen(title: &str, code: &Issued, warning: Option<&str>) -> Result<String> {
    let blocks = qr::blocks(code.qr_text())?;
    let until = utc(code.terms.valid_until);
    let caption = format!("{title}: scan to claim. Good until {until}.");
    if !io::stdout().is_terminal() {
        return Ok(format!("{blocks}\n{caption}\n{}", code.qr_text()));
    }
    // Clears the screen, and draws black on white whatever the theme: not every scanner reads an inverted code.
    let rows: Vec<_> = blocks.lines().map(|row| format!("\x1b[38;5;16;48;5;231m{row}\x1b[0m\n")).collect();
    let warning = warning.map(|text| format!("\n{text}")).unwrap_or_default();
    Ok(format!("\x1b[H\x1b[2J{}{caption}{warning}", rows.concat()))
}
