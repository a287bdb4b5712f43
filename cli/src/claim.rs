//! `claim`.

use std::path::PathBuf;

use eyre::{Result, bail};
use geoclaim_client::{Attestation, Claim, ClaimRequest, Domain, DropId, DropInfo, Registry, Ticket, Wallet};
use geoclaim_prover::{Circuit, Keys, Position};
use serde_json::json;

use crate::{
    args::{ChainArgs, WalletArgs, values},
    files::{self, Access},
    output::{self, Output, Usage, grouped},
};

#[derive(Debug, clap::Args)]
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
    /// An attestation, as `geoclaim attest` writes it
    #[arg(long, value_name = "FILE")]
    attestation: Option<PathBuf>,
    /// Hand the claim to this relayer, which pays the gas; no settings, node or keys folder is needed
    #[arg(long, value_name = "URL")]
    relayer: Option<String>,
    /// Write the signed claim to this file, for `geoclaim relay`
    #[arg(long, value_name = "FILE", conflicts_with = "relayer")]
    out: Option<PathBuf>,
    /// How long your signature counts; a proof may expire sooner, with its epoch
    #[arg(long, value_name = "SPAN", value_parser = values::seconds, default_value = "1h")]
    valid_for: u32,
    /// The keys folder [default: the settings' keys]
    #[arg(long, value_name = "DIR", conflicts_with = "relayer")]
    keys: Option<PathBuf>,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    wallet: WalletArgs,
}

/// What the claimant asked for, read and checked before anything touches the network.
#[derive(Debug)]
pub(crate) struct Plan {
    /// In rising order, without repeats.
    pub(crate) drops: Vec<DropId>,
    pub(crate) wallet: Wallet,
    position: Position,
    ticket: Option<Ticket>,
    attestation: Option<Attestation>,
    valid_for: u64,
}

impl Plan {
    fn new(args: &Args) -> Result<Self> {
        let mut drops = args.drops.clone();
        drops.sort_unstable();
        drops.dedup();
        if drops.len() > Claim::MAX_DROPS {
            bail!("a claim covers at most {} drops, not {}; make separate claims", Claim::MAX_DROPS, drops.len());
        }
        let read = |path: &PathBuf| files::parse(path, Attestation::MAX_JSON_BYTES, Attestation::from_json);
        let attestation = args.attestation.as_ref().map(read).transpose()?;
        let position = match (&args.at, &attestation) {
            (Some(text), _) => values::position("--at", text)?,
            (None, Some(attestation)) => attestation.position(),
            (None, None) => bail!(Usage("the claim needs a position; give --at".into())),
        };
        let ticket = args.ticket.as_deref().map(str::parse).transpose()?;
        Ok(Self { drops, wallet: args.wallet.load()?, position, ticket, attestation, valid_for: args.valid_for.into() })
    }

    /// Proves for `drops` at the chain's time `now`, and signs.
    pub(crate) fn prove(&self, domain: Domain, keys: &Keys, drops: &[DropInfo], now: u64) -> Result<Claim> {
        let mut request = ClaimRequest::new(domain, self.wallet.address(), self.position).valid_for(self.valid_for);
        if let Some(ticket) = &self.ticket {
            request = request.ticket(ticket.clone());
        }
        if let Some(attestation) = &self.attestation {
            request = request.attestation(attestation.clone());
        }
        Ok(request.prove(keys, drops, now)?.signed(&self.wallet))
    }
}

/// The circuits whose keys are needed to prove for `drops`.
pub(crate) fn circuits_for(drops: &[DropInfo]) -> impl Iterator<Item = Circuit> {
    Circuit::ALL.into_iter().filter(|circuit| drops.iter().any(|drop| drop.terms.presence.circuit() == *circuit))
}

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let plan = Plan::new(&args)?;
    if let Some(url) = &args.relayer {
        return crate::relaying::claim_through(url, &plan, out).await;
    }
    let (settings, registry) = args.chain.connect().await?;
    let mut drops = Vec::new();
    for drop in &plan.drops {
        drops.push(registry.get_drop(*drop).await?);
    }
    let mut keys = Keys::default();
    for circuit in circuits_for(&drops) {
        let key = Keys::load_circuit(args.keys.as_ref().unwrap_or(&settings.keys), circuit)?;
        registry.require_key(circuit, key.verifying_key()).await?;
        keys.insert(key);
    }
    let claim = plan.prove(registry.domain(), &keys, &drops, registry.chain().now().await?)?;
    match &args.out {
        Some(path) => write(&registry, &claim, path, out).await,
        None => send(&registry, &claim, &plan, out).await,
    }
}

async fn write(registry: &Registry, claim: &Claim, path: &std::path::Path, out: Output) -> Result<()> {
    for refusal in registry.dry_run(claim.claimant, claim).await?.into_iter().flatten() {
        output::note(format_args!("warning: {refusal}"));
    }
    files::write(path, (claim.to_json() + "\n").as_bytes(), Access::Shared)?;
    let drops: Vec<_> = claim.proofs.iter().map(|part| part.drop).collect();
    out.result(
        &json!({ "id": claim.id(), "claimant": claim.claimant, "drops": drops, "file": path.to_string_lossy() }),
        format_args!("Wrote the claim of {} to {}. It holds no position.", claim.claimant, path.display()),
    )
}

async fn send(registry: &Registry, claim: &Claim, plan: &Plan, out: Output) -> Result<()> {
    let receipt = registry.claim(&plan.wallet, claim).await.map_err(|error| match error {
        geoclaim_client::Error::NoFunds { .. } => eyre::eyre!("{error}, or let a relayer pay with --relayer"),
        other => other.into(),
    })?;
    let (claimant, tx, block, gas) = (claim.claimant, receipt.tx, receipt.block, receipt.gas);
    let numbers: Vec<_> = plan.drops.iter().map(|drop| format!("drop {drop}")).collect();
    out.result(
        &json!({ "id": claim.id(), "claimant": claimant, "drops": plan.drops, "tx": tx, "block": block, "gas": gas }),
        format_args!("{claimant} claimed {} in transaction {tx}, for {} gas.", numbers.join(", "), grouped(gas)),
    )
}
