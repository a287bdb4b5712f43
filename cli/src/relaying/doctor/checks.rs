//! Each of `doctor`'s checks.

use std::path::PathBuf;

use alloy::eips::BlockNumberOrTag::{Latest, Pending};
use alloy::rpc::types::Filter;
use eyre::{Result, bail};
use geoclaim_client::contracts::IDropRegistry::getDropsCall;
use geoclaim_client::node::{Account, Key, NodeError, Profile, Transaction, local_time};
use geoclaim_client::units::{ether, ether_up};
use geoclaim_client::{Address, Chain, Domain, Error, Registry, Signer, SinglePartyKeys, U256};
use geoclaim_prover::Keys;
use geoclaim_relayer::{Config, Database, Quote};
use serde::Serialize;

use crate::files::{Access, Draft};
use crate::output::grouped;
use crate::{audit, deploy};

/// How many blocks' logs a node should give at once. An idle relayer reads half a minute of blocks in one query, which
/// is 120 blocks on the fastest chain.
const WANTED_RANGE: u64 = 128;
const STALE_SECONDS: u64 = 120;
const CLOCK_SECONDS: u64 = 45;
const FEW_CLAIMS: u64 = 100;
const MAX_DROPS_READ: u64 = 1024;
const DROPS_A_CALL: u64 = 128;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, derive_more::Display)]
#[display(rename_all = "lowercase")]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Ok,
    /// A relayer would run, but something should be known or changed.
    Warning,
    Failed,
}

/// A check's status and its sentence. An error is a failure.
pub(super) type Outcome = Result<(Status, String)>;

pub(super) fn ok(detail: String) -> Outcome {
    Ok((Status::Ok, detail))
}

pub(super) fn warning(detail: String) -> Outcome {
    Ok((Status::Warning, detail))
}

pub(super) async fn node(chain: &Chain, domain: Option<Domain>) -> Outcome {
    let node = chain.node();
    let head = node.header(Latest).await.map_err(Error::from)?;
    let filter = Filter::new().address(domain.map(|domain| domain.registry).unwrap_or_default());
    let gives_logs = async |blocks: u64| match node
        .logs(&filter.clone().select(head.number.saturating_sub(blocks - 1)..=head.number))
        .await
    {
        Err(NodeError::Refused { .. }) => Ok(false),
        logs => logs.map(|_| true).map_err(Error::from),
    };
    let place = format!("is at block {} of {} ({})", head.number, Profile::of(chain.id()).name, chain.id());
    let age = node.wall_clock().saturating_sub(head.timestamp);
    if !node.has_base_fee().await.map_err(Error::from)? {
        bail!("the chain's blocks have no base fee, and geoclaim sends only EIP-1559 transactions; use another chain");
    } else if !gives_logs(1).await? {
        bail!("the node refuses eth_getLogs, which the index needs; name another with --rpc-url");
    } else if age > STALE_SECONDS && !chain.is_development() {
        warning(format!("{place}, which is {} s old; unless the chain is quiet, name another node", grouped(age)))
    } else if !gives_logs(WANTED_RANGE).await? {
        warning(format!(
            "{place}, and refuses the logs of {WANTED_RANGE} blocks at once; expect more calls, or name another"
        ))
    } else {
        ok(place)
    }
}

pub(super) async fn registry(chain: &Chain, domain: Domain) -> Outcome {
    let offers = Registry::connect(chain.clone(), domain).await?.offers();
    ok(format!("{} is {}", domain.registry, audit::describe(offers)))
}

pub(super) async fn forwarder(chain: &Chain, forwarder: Address) -> Outcome {
    deploy::require_forwarder(chain, forwarder).await?;
    ok(format!("{forwarder} is OpenZeppelin's ERC2771Forwarder"))
}

pub(super) async fn keys(folder: Option<&PathBuf>, chain: Option<&Chain>, domain: Option<Domain>) -> Outcome {
    let Some(folder) = folder else { return warning("not checked; name their folder with --keys".into()) };
    let keys = Keys::load(folder)?;
    let Some(chain) = chain else { return warning("they load, but no node was there to compare them with".into()) };
    let mut lacks_area_key = false;
    if let Some(domain) = domain {
        let registry = Registry::connect(chain.clone(), domain).await?;
        for (circuit, key, _) in keys.verifying_keys() {
            if registry.verifier(circuit).await?.is_some() {
                registry.require_key(circuit, key).await?;
            }
        }
        lacks_area_key = registry.offers().areas && keys.area().is_err();
    }
    match SinglePartyKeys::DevelopmentOnly.check(chain, &keys) {
        Err(_) => warning("whoever made them can forge claims; hold a ceremony, or accept that risk".into()),
        Ok(()) if lacks_area_key => warning(format!(
            "{} lacks the registry's area key, so no claim on an area can be relayed; copy it from the deployer",
            folder.display()
        )),
        Ok(()) if domain.is_some() => ok("they are the registry's".into()),
        Ok(()) => ok("they load".into()),
    }
}

pub(super) async fn database(config: &Config) -> Outcome {
    match &config.database {
        // A mistyped connection string also parses as a SQLite path, but is not displayed as one. It goes to `check`
        // below, which says what is wrong with it.
        Database::Sqlite(path) if !path.exists() && config.database.to_string() == path.display().to_string() => {
            Draft::new(path, Access::Shared)?;
            ok(format!("{} can be made", config.database))
        }
        database => {
            database.check(config.domain).await?;
            ok(format!("{database} opens, is sound and takes writes"))
        }
    }
}

/// Whether any of the registry's newest drops is by one of `sponsors`. `None` if the registry has no drop yet.
pub(super) async fn sponsors(chain: &Chain, domain: Domain, sponsors: &[Address]) -> Result<Option<(Status, String)>> {
    let registry = Registry::connect(chain.clone(), domain).await?;
    let count = registry.drop_count().await?;
    let (oldest, mut newest_creator) = (count.saturating_sub(MAX_DROPS_READ) + 1, None);
    for last in (oldest..=count).rev().step_by(DROPS_A_CALL as usize) {
        let first = last.saturating_sub(DROPS_A_CALL - 1).max(oldest);
        let call = getDropsCall { first, count: last - first + 1 };
        let drops = chain.node().read(domain.registry, &call, Latest).await.map_err(Error::from)?;
        for drop in drops.iter().rev().filter(|drop| !drop.closed) {
            if sponsors.contains(&drop.creator) {
                return ok(format!("it pays for the drops of {}", drop.creator)).map(Some);
            }
            newest_creator.get_or_insert(drop.creator);
        }
    }
    let among = if oldest > 1 { format!(" among the newest {}", grouped(MAX_DROPS_READ)) } else { String::new() };
    let none =
        |creator| format!("it pays for no open drop{among}; to pay for the newest one's, give --sponsor {creator}");
    newest_creator.map(|creator| warning(none(creator))).transpose()
}

/// What a claim costs now, in wei: alone, and in a batch.
async fn claim_costs(chain: &Chain) -> Result<[U256; 2]> {
    let quote = Quote::of(chain.node()).await?;
    Ok([quote.cost(quote.alone, 1, 1), quote.cost(quote.batched * 32, 32, 1) / U256::from(32)])
}

pub(super) async fn fees(chain: &Chain, config: &Config) -> Outcome {
    let is_measured = chain.require_verifiable().await?;
    let (price, [alone, batched]) = (chain.gas_price().await?, claim_costs(chain).await?.map(ether));
    let [gwei, ceiling] = [price, config.max_fee].map(|wei| ether(U256::from(wei) * U256::from(1_000_000_000)));
    if price > config.max_fee {
        bail!("gas costs {gwei} gwei, over the ceiling of {ceiling}; wait, or raise it with --max-fee");
    }
    let costs =
        format!("at {gwei} gwei a claim costs about {alone} of the chain's coin alone, and {batched} in a batch");
    if price > config.max_fee / 2 {
        return warning(format!("{costs}; that is near the ceiling of {ceiling} gwei, so raise it with --max-fee"));
    }
    if !is_measured {
        return warning(format!("{costs}; that assumes Ethereum's gas for a proof, since the node cannot measure it"));
    }
    ok(costs)
}

pub(super) async fn wallet(chain: &Chain, wallet: Option<Signer>) -> Outcome {
    let Some(wallet) = wallet else {
        return warning("not checked; give --private-key, --keystore or --signer-url".into());
    };
    let (node, address) = (chain.node(), wallet.address());
    let (balance, [alone, batched]) = (chain.balance(address).await?, claim_costs(chain).await?);
    // Three times the cost, because a node requires the balance to cover a transaction's whole gas limit at its fee
    // cap.
    let least = alone.saturating_mul(U256::from(3));
    if balance < least {
        bail!(
            "{address} holds {}, and one claim needs {} in the wallet; send it more",
            ether(balance),
            ether_up(least)
        );
    }
    let claims: u64 = (balance / batched.max(U256::ONE)).saturating_to();
    let holds = format!("{address} holds {}, enough for about {} claims in batches", ether(balance), grouped(claims));
    let mined = node.nonce(address, Latest).await.map_err(Error::from)?;
    if node.nonce(address, Pending).await.map_err(Error::from)? > mined {
        warning(format!("{holds}; it has a transaction pending, and claims wait behind that"))
    } else if Account::new(node.clone(), wallet.key().clone(), u128::MAX).is_delegated().await.map_err(Error::from)? {
        warning(format!("{holds}; it has delegated to a contract, so it sends one batch at a time; use a plain key"))
    } else if claims < FEW_CLAIMS {
        warning(format!("{holds}; send it more"))
    } else {
        ok(holds)
    }
}

/// Has a remote signer sign a transaction that can never be mined. `None` for any other key.
pub(super) async fn signer(chain: &Chain, signer: &Signer) -> Result<Option<(Status, String)>> {
    let Key::Remote(remote) = signer.key() else { return Ok(None) };
    let (account, address) = (Account::new(chain.node().clone(), signer.key().clone(), u128::MAX), signer.address());
    account.sign(&Transaction::unminable(address)).await.map_err(Error::from)?;
    ok(format!("{} signs transactions for {address} on chain {}", remote.origin(), chain.id())).map(Some)
}

pub(super) async fn clock(chain: &Chain) -> Outcome {
    let (theirs, ours) = (chain.now().await?, local_time());
    let (seconds, side) = (theirs.abs_diff(ours), if ours > theirs { "ahead of" } else { "behind" });
    if seconds <= CLOCK_SECONDS {
        return ok(format!("this machine's is within {CLOCK_SECONDS} s of the chain's"));
    }
    warning(format!(
        "this machine's is {} s {side} the chain's; set it, since tickets made offline go by it",
        grouped(seconds)
    ))
}
