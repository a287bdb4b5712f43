//! `rally plan`, and the plan as `rally up` shows it.

use std::collections::HashMap;
use std::path::PathBuf;

use eyre::{Result, WrapErr, bail};
use geoclaim_client::api::StopPresence;
use geoclaim_client::units::ether;
use geoclaim_client::{Address, Chain, Registry, Signer, U256};
use geoclaim_prover::{AnyCircuit, Circuit, KeyOrigin, Keys};
use geoclaim_rally::{Amount, Change, Plan, Quote, RallyFile, Record, StopArea, StopSpec};
use serde_json::{Value, json};

use super::{changes, folder};
use crate::area::Summary;
use crate::args::{ChainArgs, ContentArgs, WalletArgs};
use crate::output::{Output, counted, grouped, printable, table};
use crate::overview::{Spot, of_spots};
use crate::settings::Settings;

/// The plan warns if a rally's areas take more bytes than this together.
const LARGE_AREAS_BYTES: usize = 500_000;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Args {
    /// Replace the keys in rally.secret, after a leak or a loss; this voids all tickets and logs all devices out
    #[arg(long)]
    pub(super) new_keys: bool,
    #[command(flatten)]
    pub(super) chain: ChainArgs,
    #[command(flatten)]
    pub(super) content: ContentArgs,
    #[command(flatten)]
    pub(super) wallet: WalletArgs,
}

/// A plan, with what it costs and what the organiser should know.
pub(super) struct Proposal {
    pub(super) plan: Plan,
    pub(super) quote: Quote,
    /// The folder of the proving keys, which is yet to be made if it is missing.
    pub(super) keys: PathBuf,
    pub(super) warnings: Vec<String>,
    destination: String,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let file = folder::load_file(&args.chain.config)?;
    let settings = folder::load_settings(&args.chain.config)?;
    let (chain, _) = args.chain.node(settings.as_ref()).await?;
    let registry = folder::registry(&chain, settings.as_ref()).await?;
    let proposal = Proposal::make(&args, &file, &chain, registry.as_ref().zip(settings.as_ref()), None).await?;
    out.result(&proposal.json(&file), proposal.text(&file))
}

impl Proposal {
    pub(super) async fn make(
        args: &Args,
        file: &RallyFile,
        chain: &Chain,
        deployed: Option<(&Registry, &Settings)>,
        creator: Option<&Signer>,
    ) -> Result<Self> {
        if let Some(path) = file.stops.iter().filter_map(|it| it.content.as_ref()).find(|it| args.wallet.names(it)) {
            bail!("{} opens your key, and content goes to anyone who stamps; name another file", path.display());
        }
        let (record, content) = (Record::load(file, args.new_keys)?, args.content.beside(&args.chain.config));
        let was_on = record.domain();
        let plan = Plan::make(file, record, deployed.map(|it| it.0), creator, &content).await?;
        let keys = deployed.map(|it| it.1.keys.clone()).or(file.keys.clone()).unwrap_or_else(|| file.beside("keys"));
        let loaded =
            (file.keys.is_some() || deployed.is_some() || keys.exists()).then(|| Keys::load(&keys)).transpose()?;
        if let Some(loaded) = &loaded {
            for stop in &file.stops {
                let cause = || format!("{} cannot serve the stop {:?}", keys.display(), stop.terms.name);
                require_key(loaded, stop).wrap_err_with(cause)?;
            }
        }
        let verifiers = loaded.as_ref().map_or(AnyCircuit::ALL.len(), |keys| keys.verifying_keys().count());
        let from = creator.map_or(Address::ZERO, Signer::address);
        let quote = Quote::of(file, &plan, chain.node(), from, verifiers as u64).await?;
        let single_party = loaded.is_none_or(|keys| has_single_party_key(&keys, file));
        let mut warnings = [file.warnings.clone(), warnings(file, single_party, chain.now().await?)].concat();
        if file.url.as_ref().is_none_or(|url| url.scheme() != "https") && !chain.is_development() {
            warnings.push("Phones give their position and camera only to an https address. Set `url` to one.".into());
        }
        if let Some(domain) = was_on.filter(|_| plan.record.domain().is_none()) {
            warnings.push(format!("The rally was on {domain}, which this node lacks. It is forgotten, and made anew."));
        }
        if file.keys.as_ref().is_some_and(|named| named.canonicalize().ok() != keys.canonicalize().ok()) {
            warnings.push(format!("`keys` counts only for a new registry, and this one has {}.", keys.display()));
        }
        if let [first, others @ ..] = &plan.without_grace[..] {
            let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
            warnings.push(format!(
                "A stamp at “{first}”{others} can expire in an outage, because an earlier release put it up with a \
                 cap. Change any of its terms, such as the cap by one, to give its stamps two days to land."
            ));
        }
        let payer = creator.map_or(String::new(), |creator| format!(", paid for by {}", creator.address()));
        Ok(Self { plan, quote, keys, warnings, destination: format!("On chain {}{payer}.", chain.id()) })
    }

    pub(super) fn json(&self, file: &RallyFile) -> Value {
        let Quote { setup, stamps, badges, budget, forecast, gas_price } = &self.quote;
        let parts =
            [("setup", *setup), ("stamps", *stamps), ("badges", *badges), ("total", self.total()), ("budget", *budget)];
        let each = |value: fn(Amount) -> Value| Value::from_iter(parts.map(|(name, amount)| (name, value(amount))));
        json!({
            "changes": self.plan.changes,
            "stops": file.stops.iter().map(stop_json).collect::<Vec<_>>(),
            "visitors": file.attendance.visitors,
            "stamps": forecast.stamps,
            "gas_per_stamp": forecast.gas_per_stamp(),
            "gas": each(|amount| amount.gas.into()),
            "wei": each(|amount| amount.wei.to_string().into()),
            "gas_price": gas_price.to_string(),
            "warnings": self.warnings,
        })
    }

    pub(super) fn text(&self, file: &RallyFile) -> String {
        let Quote { setup, stamps, badges, budget, forecast, gas_price } = &self.quote;
        let (changes, visitors) = (&self.plan.changes, file.attendance.visitors as usize);
        let mut lines =
            vec![format!("{}: {}, of which {} finish it.", file.title, counted(file.stops.len(), "stop"), file.finish)];
        lines.push(self.destination.clone());
        lines.extend(file.notes.iter().cloned());
        if !changes.is_empty() {
            lines.extend(overview(file));
        }
        lines.extend(["".into(), if changes.is_empty() { "The chain is as the file says." } else { "To do:" }.into()]);
        lines.extend(changes::lines(file, &self.plan, &self.keys));
        if changes.iter().any(|change| matches!(change, Change::Update { .. } | Change::Close { .. })) {
            lines.push("Stamps that wait at a stop are landed before it changes. Earned stamps go on counting.".into());
        }
        let gwei = ether(U256::from(*gas_price) * U256::from(1_000_000_000));
        lines.extend([
            "".into(),
            format!("If {} stamp every stop and finish, at today's {gwei} gwei:", counted(visitors, "visitor")),
        ]);

        let row = |(what, Amount { gas, wei }): (String, Amount)| [what, grouped(gas), ether(wei)];
        let rows = [
            ("Set-up".into(), *setup),
            (
                format!("{} at {} gas", counted(forecast.stamps as usize, "stamp"), grouped(forecast.gas_per_stamp())),
                *stamps,
            ),
            (counted(visitors, "badge"), *badges),
            ("In all".into(), self.total()),
            ("The relayer stops at".into(), *budget),
        ];
        let mut lines: Vec<_> = lines.iter().map(|line| printable(line)).collect();
        lines.extend(table(["", "GAS", "COIN"], rows.map(row)).lines().map(|line| format!("  {line}")));
        lines.extend(self.warnings.iter().map(|warning| format!("\nwarning: {}", printable(warning))));
        lines.join("\n")
    }

    fn total(&self) -> Amount {
        self.quote.setup + self.quote.stamps + self.quote.badges
    }
}

/// The first few stops and their extent, with a warning of any that lie far from the rest.
fn overview(file: &RallyFile) -> Vec<String> {
    let summary = |area: &StopArea| Summary { square_metres: area.report.surface, middle: area.marker() };
    let summaries: Vec<_> = file.stops.iter().map(|stop| stop.area.as_ref().map(summary)).collect();
    let spots = file.stops.iter().zip(&summaries).filter_map(|(stop, area)| Spot::new(&stop.terms, area.as_ref()));
    of_spots(&spots.collect::<Vec<_>>())
}

fn stop_json(stop: &StopSpec) -> Value {
    let terms = &stop.terms;
    let at = stop.area.as_ref().map_or(terms.circle.centre(), StopArea::marker);
    let radius = stop.area.is_none().then(|| changes::metres(terms));
    let mut value = json!({
        "name": terms.name, "lat": at.lat(), "lon": at.lon(), "radius": radius,
        "presence": stop.presence, "cap": terms.cap, "opens_at": terms.opens_at, "closes_at": terms.closes_at,
        "content": stop.content.as_ref().map(|path| path.to_string_lossy()),
    });
    if let Some(root) = terms.area {
        value["area"] = json!(root);
    }
    value
}

fn require_key(keys: &Keys, stop: &StopSpec) -> geoclaim_prover::Result<()> {
    match stop.presence {
        _ if stop.area.is_some() => keys.area().map(drop),
        StopPresence::Guide => keys.get(Circuit::Attested).map(drop),
        _ => keys.get(Circuit::Proximity).map(drop),
    }
}

/// The area circuit's key counts only if a guide vouches for positions in an area.
fn has_single_party_key(keys: &Keys, file: &RallyFile) -> bool {
    let guides_in_area = file.stops.iter().any(|stop| stop.area.is_some() && stop.presence == StopPresence::Guide);
    let mut relevant = keys.verifying_keys().filter(|(circuit, ..)| guides_in_area || *circuit != AnyCircuit::Area);
    relevant.any(|(.., origin)| origin == KeyOrigin::SingleParty)
}

/// Warns if the areas are a large download for a phone, and names the largest.
fn large_areas(file: &RallyFile) -> Option<String> {
    let sized = |stop: &StopSpec| {
        let area = stop.area.as_ref()?.area();
        Some((area.root(), (area.to_bytes().len(), stop.terms.name.clone())))
    };
    let by_root: HashMap<_, _> = file.stops.iter().filter_map(sized).collect();
    let bytes: usize = by_root.values().map(|(bytes, _)| bytes).sum();
    let (_, largest) = by_root.values().max().filter(|_| bytes > LARGE_AREAS_BYTES)?;
    Some(format!(
        "Every card downloads and checks {:.1} MB of areas, of which “{largest}” is the largest. To make them smaller, \
         give their stops `simplify`, in metres.",
        bytes as f64 / 1e6
    ))
}

/// Names the stops whose closing time has passed, and says if too few others are left to finish.
fn past_closing(file: &RallyFile, now: u64) -> Option<String> {
    let closing =
        |stop: &StopSpec| Some((stop.terms.closes_at.filter(|closes| *closes <= now)?, stop.terms.name.clone()));
    let closed: Vec<_> = file.stops.iter().filter_map(closing).collect();
    let (closes, name) = closed.iter().max()?;
    let others = if closed.len() > 1 { format!(" and {}", counted(closed.len() - 1, "other stop")) } else { "".into() };
    let closes = file.zone.show(*closes);
    let mut text = format!("The closing time {closes} has passed at “{name}”{others}, so no stamp will count there.");
    let left = file.stops.len() - closed.len();
    if left < file.finish {
        let needed = counted(file.finish, "stamp");
        text += &format!(" A new visitor cannot finish: that takes {needed}, and {left} can be had.");
        text += " Change the time, or lower `finish`.";
    }
    Some(text)
}

fn warnings(file: &RallyFile, single_party: bool, now: u64) -> Vec<String> {
    let all = [
        (file.count(StopPresence::Open) >= file.finish).then(|| {
            "Open stops alone are enough to finish, so anyone can finish from home. If there is a prize, require a \
             printed, kiosk or guide stop."
                .into()
        }),
        (single_party && file.count(StopPresence::Guide) > 0).then(|| {
            "The proving keys are not from a ceremony. Whoever makes them could stamp a guide stop with a position that \
             a guide vouched for anywhere else. Other stops lose nothing by this."
                .into()
        }),
        past_closing(file, now),
        large_areas(file),
    ];
    all.into_iter().flatten().collect()
}
