//! Creating the missing drops.
//!
//! Each transaction is tied to the nonce at which the creator's drops were last known. If a transaction of a killed
//! run, or of a second one, takes that nonce first, ours can never land, and the drops are read again.

use std::{
    collections::HashSet,
    fs::File,
    io::{self, BufRead, BufReader, IsTerminal},
    time::{Duration, Instant},
};

use alloy::providers::Provider;
use eyre::{Result, bail, eyre};
use geoclaim_client::{
    DropId, Error, Registry, Terms, Wallet, contracts::IDropRegistry::dropCountCall, places::Place, utc,
};
use indicatif::{ProgressBar, ProgressStyle};

use super::{
    cost::Tariff,
    existing::{Existing, Pairs},
    views::counted,
};
use crate::output::{self, grouped};

const PENDING_WAIT: Duration = Duration::from_secs(300);
const POLL: Duration = Duration::from_millis(250);
/// Failed reads at a numbered block before the node is given up.
const MAX_MISSES: usize = 20;
/// Rounds in a row in which no place gets a drop.
const MAX_IDLE_ROUNDS: usize = 30;

pub(super) struct Import<'a> {
    pub(super) registry: &'a Registry,
    /// The block in which the registry was deployed.
    pub(super) first_block: u64,
    pub(super) wallet: &'a Wallet,
    pub(super) places: &'a [Place],
    pub(super) add_differing: bool,
    /// Whether a user at a terminal is asked before anything is spent.
    pub(super) ask: bool,
}

#[derive(Debug, Default)]
pub(super) struct Outcome {
    /// Each place's drop, with its present terms if this run did not create it.
    pub(super) drops: Vec<(DropId, Option<Terms>)>,
    pub(super) transactions: usize,
    pub(super) gas: u64,
}

/// What one run has learnt and done.
#[derive(Default)]
struct Progress {
    existing: Existing,
    tariff: Tariff,
    /// The nonce of the next transaction.
    nonce: u64,
    created: HashSet<DropId>,
    bar: Option<ProgressBar>,
    outcome: Outcome,
}

impl Import<'_> {
    pub(super) async fn run(&self) -> Result<Outcome> {
        let mut progress = Progress::default();
        let result = self.rounds(&mut progress).await;
        let Some(bar) = progress.bar else { return result.map(|()| progress.outcome) };
        bar.finish_and_clear();
        let done = counted(progress.created.len(), "drop");
        result.map_err(|cause| {
            cause.wrap_err(format!("stopped after {done}, and the same command will go on from there"))
        })?;
        Ok(progress.outcome)
    }

    async fn rounds(&self, progress: &mut Progress) -> Result<()> {
        let wanted: Vec<&Terms> = self.places.iter().map(|place| &place.terms).collect();
        let (mut fewest, mut idle) = (usize::MAX, 0);
        loop {
            let drop_count;
            (progress.nonce, drop_count) = self.settled(progress.nonce).await?;
            let pairs = self.survey(&wanted, drop_count, progress).await?;
            let found = |index: usize| {
                let drop = &progress.existing.drops[index];
                (drop.id, (!progress.created.contains(&drop.id)).then(|| drop.terms.clone()))
            };
            let mut drops: Vec<_> = pairs.drop_of.iter().map(|index| index.map(found)).collect();
            let missing: Vec<usize> = (0..drops.len()).filter(|&place| drops[place].is_none()).collect();
            let terms: Vec<&Terms> = missing.iter().map(|&place| wanted[place]).collect();

            (fewest, idle) = if missing.len() < fewest { (missing.len(), 0) } else { (fewest, idle + 1) };
            if idle == MAX_IDLE_ROUNDS {
                bail!("other transactions from {} kept taking the import's nonce; stop them", self.wallet.address());
            }
            if !missing.is_empty() {
                progress.tariff.learn(self.registry, self.wallet.address(), &terms).await?;
                if progress.bar.is_none() {
                    self.check_times(&missing).await?;
                    progress.tariff.quote(self.registry.chain(), self.wallet.address(), &terms).await?;
                    self.confirm()?;
                    progress.bar = Some(bar(missing.len())?);
                }
            }
            let created = self.send(&terms, progress).await?;
            if created.len() == missing.len() {
                missing.iter().zip(created).for_each(|(&place, id)| drops[place] = Some((id, None)));
                progress.outcome.drops = drops.into_iter().flatten().collect();
                return Ok(());
            }
        }
    }

    /// Waits until the wallet's pending transactions, and all before `least`, are in a block.
    ///
    /// Gives the next nonce and the number of drops, both at that one block: a URL may lead to nodes of different ages.
    async fn settled(&self, least: u64) -> Result<(u64, u64)> {
        let (provider, address) = (self.registry.chain().provider(), self.wallet.address());
        // The node's own words are left out, as they may hold the URL and its API key.
        let silent = |_| eyre!("the node did not give the wallet's nonce; try again, or use another node");
        let (start, mut told) = (Instant::now(), false);
        let (mut goal, mut misses) = (u64::MAX, 0);
        loop {
            // The goal falls if the node evicts a transaction, and never rises with a busy relayer's.
            goal = goal.min(provider.get_transaction_count(address).pending().await.map_err(silent)?).max(least);
            let block = provider.get_block_number().await.map_err(silent)?;
            let mined = provider.get_transaction_count(address).number(block).await.map_err(silent);
            let drops = self.registry.read_at(&dropCountCall {}, block).await;
            let mined = match (mined, drops) {
                (Ok(mined), Ok(drops)) if mined >= goal => return Ok((mined, drops)),
                (Ok(mined), Ok(_)) => mined,
                // The node that answered may not have that block yet.
                _ if misses < MAX_MISSES => {
                    misses += 1;
                    tokio::time::sleep(POLL).await;
                    continue;
                }
                (Err(cause), _) => return Err(cause),
                (_, Err(cause)) => return Err(cause.into()),
            };
            if start.elapsed() > PENDING_WAIT {
                bail!("a transaction from {address} is still pending; run this again once it is mined or replaced");
            }
            if !std::mem::replace(&mut told, true) {
                let pending = counted((goal - mined) as usize, "pending transaction");
                output::note(format_args!("Waiting for {pending} from {address}."));
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Reads the wallet's drops and pairs them with the places.
    async fn survey(&self, wanted: &[&Terms], drop_count: u64, progress: &mut Progress) -> Result<Pairs> {
        let existing = &mut progress.existing;
        existing.catch_up(self.registry, self.wallet.address()).await?;
        if existing.read < drop_count {
            bail!("the node does not show the newest drops; wait until it has caught up");
        }
        let unexplained = existing.unexplained(&existing.pair(wanted, true));
        if !unexplained.is_empty() {
            existing.recall(self.registry, self.first_block, &unexplained).await;
        }
        let pairs = existing.pair(wanted, self.add_differing);
        if progress.bar.is_some() {
            return Ok(pairs);
        }
        if let unknown @ 1.. = existing.unexplained(&pairs).len() {
            output::note(format_args!(
                "warning: the node did not give the history of {} that you changed. A place whose drop you renamed or \
                 moved gets a new one.",
                counted(unknown, "drop")
            ));
        }
        if pairs.differing > 0 {
            output::note(format_args!(
                "warning: left {} whose drop has the same name and centre but other terms. `drop update` changes a \
                 drop; --add-differing creates another beside it.",
                counted(pairs.differing, "place")
            ));
        }
        Ok(pairs)
    }

    async fn check_times(&self, missing: &[usize]) -> Result<()> {
        let now = self.registry.chain().now().await?;
        let closing =
            missing.iter().filter_map(|&index| Some((self.places[index].origin, self.places[index].terms.closes_at?)));
        let mut past = closing.filter(|&(_, closes)| closes <= now);
        let Some((origin, closes)) = past.next() else { return Ok(()) };
        let others = match past.count() {
            0 => String::new(),
            more => format!(", as have those of {}", counted(more, "more place")),
        };
        bail!("{origin}: the closing time {} has already passed{others}; give a later one", utc(closes))
    }

    fn confirm(&self) -> Result<()> {
        if !self.ask || !(io::stdin().is_terminal() || io::stdout().is_terminal() || io::stderr().is_terminal()) {
            return Ok(());
        }
        output::note("Create them? [y/N]");
        let mut answer = String::new();
        // Standard input may be the file of places.
        match File::open("/dev/tty") {
            Ok(terminal) => BufReader::new(terminal).read_line(&mut answer)?,
            Err(_) => io::stdin().read_line(&mut answer)?,
        };
        if !["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) {
            bail!("nothing was created; answer y, or give --yes");
        }
        Ok(())
    }

    /// Creates `drops` in order. It stops short if the chain must be read again.
    async fn send(&self, drops: &[&Terms], progress: &mut Progress) -> Result<Vec<DropId>> {
        let mut created = Vec::new();
        while created.len() < drops.len() {
            let rest = &drops[created.len()..];
            let (count, gas) = progress.tariff.fill(rest);
            let batch: Vec<Terms> = rest[..count].iter().copied().cloned().collect();
            let (ids, receipt) = match self.registry.create_drops_with_nonce(self.wallet, &batch, progress.nonce).await
            {
                Ok(Some((ids, receipt))) if ids.len() == count => (ids, receipt),
                Ok(Some((_, receipt))) => {
                    bail!("the node's receipt of {} lacks some drops; use another node", receipt.tx)
                }
                Ok(None) => {
                    tokio::time::sleep(POLL).await;
                    break;
                }
                // Nodes cap the gas of an estimate, and the size and the fee of a transaction, each in their own words.
                Err(Error::Node(_)) if count > 1 => {
                    progress.tariff.shrink(gas);
                    break;
                }
                Err(other) => return Err(other.into()),
            };
            progress.nonce += 1;
            progress.outcome.transactions += 1;
            progress.outcome.gas += receipt.gas;
            progress.created.extend(&ids);
            created.extend(ids);
            if let Some(bar) = &progress.bar {
                let (total, left) = (bar.length().unwrap_or(0), (drops.len() - created.len()) as u64);
                bar.set_position(total.saturating_sub(left));
                if bar.is_hidden() {
                    let (done, total) = (grouped(bar.position()), grouped(total));
                    output::note(format_args!("{done} of {total} drops, after transaction {}", receipt.tx));
                }
            }
        }
        Ok(created)
    }
}

/// Hidden unless stderr is a terminal.
fn bar(drops: usize) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} drops, {eta} left")?;
    let bar = ProgressBar::new(drops as u64).with_style(style);
    bar.tick();
    Ok(bar)
}
