//! Warnings about the operator's money and set-up. Each is logged once, and not on every request.

use std::collections::HashSet;
use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use alloy::primitives::U256;
use geoclaim_client::DropId;
use geoclaim_client::units::ether;

/// After this long a warning that still holds is logged again.
const REPEAT_AFTER: Duration = Duration::from_secs(3600);
/// The percentages of a budget at which a warning is logged. 100 means that a claim was refused.
const BUDGET_LEVELS: [u64; 4] = [100, 95, 80, 50];
/// A warning is logged when the balance falls below each of these percentages of the balance after the last top-up.
const WALLET_LEVELS: [u64; 3] = [10, 25, 50];
/// A wallet that pays for fewer claims than this is nearly empty.
pub const FEW_CLAIMS: u64 = 100;

/// The wallet and the market, in wei.
#[derive(Clone, Copy, Debug, Default)]
pub struct Funds {
    /// What the wallet holds.
    pub balance: U256,
    /// What one gas costs now.
    pub gas_price: u128,
}

impl Funds {
    /// How many times the balance can pay for `gas`.
    pub fn pays_for(&self, gas: u64) -> u64 {
        (self.balance / (U256::from(self.gas_price) * U256::from(gas)).max(U256::ONE)).saturating_to()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Alarm {
    Budget(Option<DropId>, u64),
    Application(&'static str, DropId),
    Wallet(u64),
    Proxy,
    RefusedCall,
}

/// The warnings that were logged lately, and the readings behind them.
#[derive(Default)]
pub struct Alarms(Mutex<State>);

#[derive(Default)]
struct State {
    raised: HashSet<Alarm>,
    since: Option<Instant>,
    funds: Option<Funds>,
    highest_balance: U256,
    untrusted_proxy: Option<Instant>,
}

impl Alarms {
    /// Notes that `used` of a drop's budget, or of the total, is spent or reserved.
    pub(crate) fn budget(&self, drop: Option<DropId>, used: u64, budget: u64) {
        let percent = u128::from(used) * 100 / u128::from(budget.max(1));
        let Some(level) = BUDGET_LEVELS.into_iter().find(|level| percent >= u128::from(*level)) else { return };
        if self.state().is_new(Alarm::Budget(drop, level)) {
            let (drop, whose) = (drop.map(|drop| drop.0), if drop.is_some() { "a drop's" } else { "the total" });
            match level {
                100 => tracing::warn!(drop, budget, "{whose} budget is spent, and claims are refused"),
                _ => tracing::warn!(drop, used, budget, "{whose} budget is {level}% spent"),
            }
        }
    }

    /// Whether an application should log its warning `name` about `drop` now. True about once an hour.
    pub fn is_due(&self, name: &'static str, drop: DropId) -> bool {
        self.state().is_new(Alarm::Application(name, drop))
    }

    /// Records the wallet's funds, and warns if they are low. `claim_gas` is the gas of one claim in a batch.
    pub(crate) fn wallet(&self, funds: Funds, claim_gas: u64) {
        let mut state = self.state();
        if state.funds.replace(funds).is_none_or(|before| before.balance < funds.balance) {
            state.highest_balance = funds.balance;
            state.raised.retain(|alarm| !matches!(alarm, Alarm::Wallet(_)));
        }
        let (claims_left, highest) = (funds.pays_for(claim_gas), state.highest_balance);
        let level =
            WALLET_LEVELS.into_iter().find(|&level| funds.balance < highest / U256::from(100) * U256::from(level));
        let Some(level) = Some(0).filter(|_| claims_left < FEW_CLAIMS).or(level) else { return };
        if state.is_new(Alarm::Wallet(level)) {
            tracing::warn!(balance = ether(funds.balance), claims_left, "the wallet is running down; send it more");
        }
    }

    /// Notes that `peer`, which is not a trusted proxy, sent a request with a forwarding header.
    pub(crate) fn untrusted_proxy(&self, peer: IpAddr) {
        let mut state = self.state();
        state.untrusted_proxy = Some(Instant::now());
        if state.is_new(Alarm::Proxy) {
            // Only a private address is logged, since a public one may be a claimant's.
            let private = match peer.to_canonical() {
                IpAddr::V4(peer) => peer.is_loopback() || peer.is_private(),
                IpAddr::V6(peer) => peer.is_loopback() || peer.is_unique_local(),
            };
            tracing::warn!(
                proxy = private.then(|| peer.to_string()),
                "a proxy that is not trusted forwards requests, so all its clients count as one; trust it if it is yours"
            );
        }
    }

    /// Notes that the node or the signer would not take a claim's call.
    pub(crate) fn refused_call(&self, error: &crate::Error) {
        if self.state().is_new(Alarm::RefusedCall) {
            tracing::warn!(%error, "a claim's call is refused; it is tried again until its deadline");
        }
    }

    /// The wallet's last known funds, or `None` until the sender has read them.
    pub fn funds(&self) -> Option<Funds> {
        self.state().funds
    }

    /// Whether a proxy that is not trusted has forwarded a request in the last ten minutes.
    pub fn has_untrusted_proxy(&self) -> bool {
        self.state().untrusted_proxy.is_some_and(|seen| seen.elapsed() < Duration::from_secs(600))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn is_new(&mut self, alarm: Alarm) -> bool {
        if self.since.is_none_or(|since| since.elapsed() > REPEAT_AFTER) {
            self.raised.clear();
            self.since = Some(Instant::now());
        }
        self.raised.insert(alarm)
    }
}
