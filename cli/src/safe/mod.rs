//! `--safe`: a creator that is a Safe. Its transactions are checked and written to files, and nothing is sent.

mod builder_file;

use std::path::{Path, PathBuf};

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use eyre::{Result, bail};
use geoclaim_client::node::{Call, MAX_TRANSACTION_GAS, NodeError, local_time};
use geoclaim_client::{Address, DropId, DropInfo, Error, Presence, Registry};
use serde_json::json;

use crate::args::{ChainArgs, values};
use crate::files::{self, Access, Draft};
use crate::output::{self, Output, counted, grouped, printable};
use crate::settings::Settings;

/// More than a Safe with tens of owners uses, beside its call.
const SAFE_GAS: u64 = 300_000;
/// More than the largest file that is written.
const MAX_FILE_BYTES: usize = 4 << 20;

alloy::sol_types::sol! {
    #![sol(alloy_sol_types = alloy::sol_types)]
    function getThreshold() returns (uint256);
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "A creator that is a Safe")]
pub(crate) struct SafeArgs {
    /// Send nothing, and write the transaction for this Safe's Transaction Builder; no key is needed
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    safe: Option<Address>,
    /// Where to write it; a large import writes several numbered files
    #[arg(long, value_name = "FILE", requires = "safe", default_value = "safe-transaction.json")]
    out: PathBuf,
}

/// A Safe on the registry's chain.
pub(crate) struct Safe {
    pub(crate) address: Address,
    pub(crate) settings: Settings,
    pub(crate) registry: Registry,
    out: PathBuf,
}

/// One transaction of a Safe.
pub(crate) struct Proposal {
    pub(crate) call: Call,
    /// What it does, such as "close drop 3".
    pub(crate) description: String,
}

/// What a Safe's transactions do, which decides what its owners are told.
#[derive(Clone, Copy)]
pub(crate) enum Effect {
    CreatesDrops,
    ReplacesTerms,
    Other,
}

impl SafeArgs {
    /// The Safe, if one is named. Fails unless the chain has a Safe at its address.
    pub(crate) async fn connect(&self, chain: &ChainArgs) -> Result<Option<Safe>> {
        let Some(address) = self.safe else { return Ok(None) };
        if self.out == Path::new("-") {
            bail!(output::Usage("the Transaction Builder takes a file; give its name with --out".into()));
        }
        require_replaceable(&self.out)?;
        let (settings, registry) = chain.connect().await?;
        let (node, id) = (registry.chain().node(), settings.chain_id);
        if node.code(address).await.map_err(Error::from)?.is_empty() {
            bail!(
                "there is no contract at {address} on chain {id}; check the address, and deploy the Safe there first"
            );
        }
        match node.read(address, &getThresholdCall {}, Latest).await {
            Ok(threshold) if !threshold.is_zero() => {}
            Ok(_) | Err(NodeError::NoContract(_) | NodeError::Refused { revert: Some(_), .. }) => {
                bail!("the contract at {address} on chain {id} is not a Safe; check the address")
            }
            Err(other) => return Err(Error::from(other).into()),
        }
        Ok(Some(Safe { address, settings, registry, out: self.out.clone() }))
    }
}

impl Safe {
    /// The drop. Fails unless the Safe created it.
    pub(crate) async fn own_drop(&self, id: DropId) -> Result<DropInfo> {
        let drop = self.registry.get_drop(id).await?;
        if drop.creator != self.address {
            let (creator, safe) = (drop.creator, self.address);
            bail!("drop {id} belongs to {creator}, not to the Safe {safe}; check the drop's number and the address");
        }
        Ok(drop)
    }

    /// Fails if the issuer or the attestor is the Safe. The registry takes only a plain key's signature from those.
    pub(crate) fn require_other_witness(&self, presence: Presence) -> Result<()> {
        let (role, signs) = match presence {
            Presence::Ticket { issuer } if issuer == self.address => ("issuer", "tickets or passes"),
            Presence::Attested { attestor, .. } if attestor == self.address => ("attestor", "attestations"),
            _ => return Ok(()),
        };
        bail!("a Safe cannot sign {signs}, so nobody could claim; give the address of a plain key with --{role}")
    }

    /// Checks that each proposal would succeed now, and writes each to a file of its own, since the Builder makes one
    /// transaction of a whole file.
    pub(crate) async fn propose(&self, proposals: &[Proposal], effect: Effect, out: Output) -> Result<()> {
        let (safe, chain_id) = (self.address, self.settings.chain_id);
        let mut files = Vec::new();
        for (Proposal { call, description }, path) in proposals.iter().zip(self.paths(proposals.len())) {
            require_replaceable(&path)?;
            let gas = self.simulate(call).await?;
            files.push((path, builder_file::new(chain_id, safe, call, description, local_time()), description, gas));
        }
        let (mut written, mut lines) = (Vec::new(), Vec::new());
        for (path, file, description, gas) in files {
            files::write(&path, format!("{file:#}\n").as_bytes(), Access::Shared)?;
            lines.push(printable(&format!(
                "Wrote {}, to {description} for about {} gas.",
                path.display(),
                grouped(gas)
            )));
            written.push(json!({ "file": path.to_string_lossy(), "description": description, "gas": gas }));
        }
        let which = match proposals.len() {
            1 => "it".into(),
            count => format!("each of the {}", counted(count, "file")),
        };
        lines.push(format!("Nothing was sent. Import {which} in the Transaction Builder of the Safe {safe}."));
        lines.extend(match effect {
            Effect::CreatesDrops => Some(format!(
                "Once the Safe has executed that, `geoclaim drop list --creator {safe}` shows its drops' numbers.\n\
                 A relayer pays for their claims only with `geoclaim serve --sponsor {safe}`."
            )),
            Effect::ReplacesTerms => {
                Some("It sets all the drop's terms, so it would undo any update that is executed before it.".into())
            }
            Effect::Other => None,
        });
        self.report(&written, &lines.join("\n"), out)
    }

    /// Prints the result. `files` has an entry for each file that was written.
    pub(crate) fn report(&self, files: &[serde_json::Value], text: &str, out: Output) -> Result<()> {
        out.result(&json!({ "safe": self.address, "chain_id": self.settings.chain_id, "files": files }), text)
    }

    /// The gas of `call` from the Safe. Fails with the registry's reason if it would revert.
    async fn simulate(&self, call: &Call) -> Result<u64> {
        let node = self.registry.chain().node();
        // EthereumJS returns a gas estimate even for a call that reverts.
        node.call(Some(self.address), call, Pending).await.map_err(Error::from)?;
        let gas = node.estimate_gas(self.address, call, Pending).await.map_err(Error::from)?;
        let limit = node.header(Latest).await.map_err(Error::from)?.gas_limit.min(MAX_TRANSACTION_GAS);
        // The Safe's proxy and the Safe each keep back a 64th of the gas.
        let needed = gas.saturating_add(gas / 30).saturating_add(SAFE_GAS);
        if needed > limit {
            let (needed, limit) = (grouped(needed), grouped(limit));
            bail!("the Safe's transaction may need {needed} gas, and this chain allows {limit}; use another chain");
        }
        Ok(gas)
    }

    /// `--out`, or for several files that name with a number before its extension.
    fn paths(&self, count: usize) -> Vec<PathBuf> {
        let numbered = |number| {
            let mut name = self.out.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{number}-of-{count}"));
            self.out.with_file_name(name).with_added_extension(self.out.extension().unwrap_or_default())
        };
        if count == 1 { vec![self.out.clone()] } else { (1..=count).map(numbered).collect() }
    }
}

/// Fails unless `path` can be written, and is new or an earlier file for the Builder.
fn require_replaceable(path: &Path) -> Result<()> {
    drop(Draft::new(path, Access::Shared)?);
    let is_replaceable = |bytes: Vec<u8>| bytes.is_empty() || builder_file::is_one(&bytes);
    if path.exists() && !files::read(path, MAX_FILE_BYTES).is_ok_and(is_replaceable) {
        bail!("{} exists, and is not a Safe's transaction; name another file with --out", path.display());
    }
    Ok(())
}
