//! `drop create`.

use std::path::PathBuf;

use eyre::{Result, bail};
use geoclaim_client::{Registry, Signer, Terms};
use geoclaim_places::Zone;
use geoclaim_prover::{Circle, EarthModel};

use super::change::change;
use crate::area::{ShapeArgs, kept};
use crate::args::{ChainArgs, TermsArgs, WalletArgs, periods, values};
use crate::output::{Output, Usage};
use crate::safe::{Effect, Proposal, SafeArgs};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The circle's centre
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, required_unless_present = "area")]
    target: Option<String>,
    /// The circle's radius in metres, from 1 to 10000; with --area, it widens the file's points and lines
    #[arg(long, value_name = "M", allow_negative_numbers = true, required_unless_present = "area")]
    radius: Option<f64>,
    /// The earth model: wgs84 or paper
    #[arg(long, value_name = "MODEL", default_value_t)]
    earth: EarthModel,
    /// An area in place of a circle: an area's file, or any file that `geoclaim area` reads
    #[arg(long, value_name = "FILE", conflicts_with_all = ["target", "earth"])]
    area: Option<PathBuf>,
    /// A public name of at most 256 bytes
    #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
    name: String,
    /// Let each claimant claim once in each period of this length, such as 1d or 7d; it can never change
    #[arg(long, value_name = "SPAN", value_parser = periods::length)]
    repeat_every: Option<u32>,
    /// The zone at whose midnight a day begins, and on whose Monday a week: Asia/Tokyo or +09:00 [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = periods::zone, allow_hyphen_values = true)]
    #[arg(requires = "repeat_every")]
    timezone: Option<Zone>,
    #[command(flatten)]
    terms: TermsArgs,
    #[command(flatten)]
    shapes: ShapeArgs,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
    #[command(flatten)]
    safe: SafeArgs,
}

pub(super) async fn run(args: Args, out: Output) -> Result<()> {
    let area = args.shapes.read_for_drop(args.area.as_deref(), args.radius)?;
    let mut terms = match (&area, &args.target, args.radius) {
        (Some(area), ..) => Terms::for_area(area.root()),
        (None, Some(target), Some(radius)) => {
            Terms::new(Circle::new(values::position("--target", target)?, radius, args.earth)?)
        }
        _ => bail!(Usage("a drop is a circle or an area; give --target and --radius, or --area".into())),
    };
    terms.name = args.name;
    let flags = &args.terms;
    let mut command = format!("create {:?} {} {flags:?}", terms.circle_hash(), terms.name);
    if let Some(length) = args.repeat_every {
        command += &format!(" {length} {:?}", args.timezone.as_ref().map(|zone| zone.show(0)));
    }
    if !flags.has_relative_time() {
        flags.apply(&mut terms, 0)?;
    }
    let prepare = async |registry: &Registry| {
        let mut terms = terms;
        let now = registry.chain().now().await?;
        flags.apply(&mut terms, now)?;
        if terms.closes_at.is_some_and(|closes| closes <= now) {
            bail!("the closing time has already passed; give a later one");
        }
        if let Some(length) = args.repeat_every {
            flags.apply_repeat(&mut terms, periods::choose(length, args.timezone.as_ref(), flags.start(now))?)?;
        }
        registry.offers().require_terms(&terms)?;
        kept::save(&args.chain.areas(), &Vec::from_iter(&area))?;
        Ok(terms)
    };
    if let Some(safe) = args.safe.connect(&args.chain).await? {
        let terms = prepare(&safe.registry).await?;
        safe.require_other_witness(terms.presence)?;
        let named = if terms.name.is_empty() { "a drop".into() } else { format!("the drop \"{}\"", terms.name) };
        let proposal =
            Proposal { call: safe.registry.create_drop_call(&terms)?, description: format!("create {named}") };
        return safe.propose(&[proposal], Effect::CreatesDrops, out).await;
    }
    let create = async |registry: &Registry, wallet: &Signer| {
        Ok(registry.create_drop(wallet, &prepare(registry).await?).await?.1)
    };
    change(&args.chain, &args.wallet, None, ("Created", command), create, out).await
}
