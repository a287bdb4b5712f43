//! The flags of `claim`, and the claim that they describe.

use std::path::PathBuf;

use eyre::{Report, Result, bail};
use geoclaim_client::{AreaFolder, Attestation, Claim, ClaimRequest, Domain, DropId, Pass, Presence, Signer, Ticket};
use geoclaim_prover::{Area, Error, Keys, Position, Scalar};

use super::call::{CallArgs, WantedCall};
use super::refusals;
use super::targets::Targets;
use crate::area::kept;
use crate::args::{ChainArgs, WalletArgs, values};
use crate::files;
use crate::output::Usage;
use crate::proving::read_area;

#[derive(derive_more::Debug, clap::Args)]
pub(crate) struct Args {
    /// The drops to claim, at most 64
    #[arg(required = true, value_name = "DROP")]
    drops: Vec<DropId>,
    /// Your position, which stays on this machine [default: the attestation's]
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, required_unless_present = "attestation")]
    at: Option<String>,
    /// A ticket, or the link in its QR code
    #[arg(long, value_name = "T")]
    ticket: Option<String>,
    /// A pass, as `geoclaim pass` writes it
    #[arg(long, value_name = "FILE", conflicts_with = "ticket")]
    pass: Option<PathBuf>,
    /// A drop's area file; repeat it for several [default: the one in `areas` beside the settings, or the relayer's]
    #[arg(long, value_name = "FILE")]
    area: Vec<PathBuf>,
    /// An attestation, as `geoclaim attest` writes it
    #[arg(long, value_name = "FILE")]
    attestation: Option<PathBuf>,
    /// Hand the claim to this relayer, which pays the gas; no settings, node or keys folder is needed
    #[arg(long, value_name = "URL")]
    pub(super) relayer: Option<String>,
    /// A JWT from the application's login, if the relayer asks for one; other users of this machine can see a flag, but
    /// not the variable
    #[arg(long, value_name = "JWT", env = "GEOCLAIM_TOKEN", hide_env_values = true)]
    #[debug(skip)]
    pub(super) token: Option<String>,
    /// Write the signed claim to this file, for `geoclaim relay`
    #[arg(long, value_name = "FILE", conflicts_with = "relayer")]
    pub(super) out: Option<PathBuf>,
    /// How long your signature counts; a proof may expire sooner, with its epoch
    #[arg(long, value_name = "SPAN", value_parser = values::seconds, default_value = "1h")]
    valid_for: u32,
    /// The keys folder [default: the settings' keys]
    #[arg(long, value_name = "DIR", conflicts_with = "relayer")]
    pub(super) keys: Option<PathBuf>,
    #[command(flatten)]
    call: CallArgs,
    #[command(flatten)]
    pub(super) chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

/// What the claimant asked for, read and checked before anything touches the network.
#[derive(Debug)]
pub(crate) struct Plan {
    /// In rising order, without repeats.
    pub(crate) drops: Vec<DropId>,
    pub(crate) wallet: Signer,
    position: Position,
    ticket: Option<Ticket>,
    pub(super) pass: Option<Pass>,
    attestation: Option<Attestation>,
    pub(super) call: Option<WantedCall>,
    /// The areas of `--area`, with their files.
    areas: Vec<(PathBuf, Area)>,
    folder: AreaFolder,
    valid_for: u64,
}

impl Plan {
    pub(super) fn new(args: &Args) -> Result<Self> {
        let mut drops = args.drops.clone();
        drops.sort_unstable();
        drops.dedup();
        if drops.len() > Claim::MAX_DROPS {
            bail!("a claim covers at most {} drops, not {}; make separate claims", Claim::MAX_DROPS, drops.len());
        }
        let call = args.call.wanted();
        if call.is_some() && args.relayer.is_none() && args.out.is_none() {
            bail!(Usage(
                "a relayer sends the call; give --relayer or --out, or claim and then call the contract yourself"
                    .into()
            ));
        }
        let read = |path: &PathBuf| files::parse(path, Attestation::MAX_JSON_BYTES, Attestation::from_json);
        let attestation = args.attestation.as_ref().map(read).transpose()?;
        let position = match (&args.at, &attestation) {
            (Some(text), _) => values::position("--at", text)?,
            (None, Some(attestation)) => attestation.position(),
            (None, None) => bail!(Usage("the claim needs a position; give --at".into())),
        };
        let ticket = args.ticket.as_deref().map(str::parse).transpose()?;
        let pass =
            args.pass.as_ref().map(|path| files::parse(path, Pass::MAX_JSON_BYTES, Pass::from_json)).transpose()?;
        if let Some(pass) = pass.as_ref().filter(|pass| !drops.contains(&pass.drop)) {
            bail!("the pass is for drop {}; claim that drop, or get a pass for this one", pass.drop);
        }
        let areas = args.area.iter().map(|path| Ok((path.clone(), read_area(path)?))).collect::<Result<_>>()?;
        let (wallet, folder, valid_for) = (args.wallet.load()?, args.chain.areas(), args.valid_for.into());
        Ok(Self { drops, wallet, position, ticket, pass, attestation, call, areas, folder, valid_for })
    }

    /// Fails if an area that the claimant named is that of none of the drops.
    pub(super) fn check_areas(&self, targets: &Targets) -> Result<()> {
        match self.areas.iter().find(|(_, area)| !targets.roots().contains(&area.root())) {
            Some((path, _)) if targets.roots().is_empty() => {
                bail!("{} is an area, but no drop of this claim is one; leave out --area", path.display())
            }
            Some((path, area)) => bail!(
                "{} holds the area with the root {}, which no drop of this claim has; get the drop's own file from its \
                 creator",
                path.display(),
                area.root()
            ),
            None => Ok(()),
        }
    }

    /// The area with this root, from `--area` or from the folder beside the settings.
    pub(super) fn area_at_hand(&self, root: Scalar) -> Option<Area> {
        let named = self.areas.iter().find(|(_, area)| area.root() == root);
        named.map(|(_, area)| area.clone()).or_else(|| kept::load(&self.folder, root))
    }

    /// Fails as proving would if the position is outside one of `targets`.
    pub(super) fn require_inside(&self, targets: &Targets) -> Result<()> {
        for drop in &targets.drops {
            let fix = self.attestation.as_ref().filter(|_| matches!(drop.terms.presence, Presence::Attested { .. }));
            let position = fix.map_or(self.position, Attestation::position);
            let circle = drop.terms.circle;
            let outside = match targets.areas.iter().find(|area| Some(area.root()) == drop.terms.area) {
                Some(area) if !area.contains(position) => Error::OutsideArea(area.distance_to(position)),
                None if !circle.contains(position) => {
                    Error::Outside { distance_m: circle.centre().distance_to(position), radius_m: circle.radius() }
                }
                _ => continue,
            };
            return Err(Report::new(outside).wrap_err(format!("drop {}", drop.id)));
        }
        Ok(())
    }

    /// Proves for `targets` at the chain's time `now`. The claim is not signed yet.
    pub(super) fn prove(&self, domain: Domain, keys: &Keys, targets: &Targets, now: u64) -> Result<Claim> {
        let mut request = ClaimRequest::new(domain, self.wallet.address(), self.position).valid_for(self.valid_for);
        if let Some(ticket) = &self.ticket {
            request = request.ticket(ticket.clone());
        }
        if let Some(pass) = &self.pass {
            request = request.pass(pass.clone());
        }
        if let Some(attestation) = &self.attestation {
            request = request.attestation(attestation.clone());
        }
        for area in &targets.areas {
            request = request.area(area.clone());
        }
        for (drop, visit) in &targets.last_visits {
            request = request.last_visit(*drop, *visit);
        }
        let explain = |error| refusals::explain(error, targets, self.pass.as_ref(), now);
        request.prove(keys, &targets.drops, now).map_err(explain)
    }
}
