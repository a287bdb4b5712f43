//! `claim --call`: the call that a claim carries.

use alloy::eips::BlockNumberOrTag::Latest;
use eyre::{OptionExt, Result, bail};
use geoclaim_client::api::{CallStatus, NextCall, Stage};
use geoclaim_client::contracts::IForwarder::noncesCall;
use geoclaim_client::{Address, Bytes, ForwardedCall, Registry};

use crate::args::values;
use crate::output::printable;
use crate::settings::Settings;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "A call after the claim")]
pub(super) struct CallArgs {
    /// A contract that the relayer should call as you, once the claim is confirmed; needs --relayer or --out
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, requires = "data")]
    call: Option<Address>,
    /// That call's data, as `cast calldata` prints it
    #[arg(long, value_name = "0x…", value_parser = calldata, requires = "call")]
    data: Option<Bytes>,
    /// The most gas for the contract [default: the relayer's limit, or 500000 with --out]
    #[arg(long, value_name = "GAS", value_parser = values::call_gas(), requires = "call")]
    call_gas: Option<u64>,
}

/// The call that the claimant asked for.
#[derive(Clone, Debug)]
pub(super) struct WantedCall {
    contract: Address,
    data: Bytes,
    gas: Option<u64>,
}

impl CallArgs {
    pub(super) fn wanted(&self) -> Option<WantedCall> {
        Some(WantedCall { contract: self.call?, data: self.data.clone()?, gas: self.call_gas })
    }
}

impl WantedCall {
    /// The unsigned call, for a relayer that has answered with `next`.
    pub(super) fn for_relayer(&self, next: &NextCall) -> ForwardedCall {
        self.with_gas(next.to(self.contract, self.data.clone()))
    }

    /// The unsigned call, with the nonce from the chain.
    pub(super) async fn for_file(
        &self,
        settings: &Settings,
        registry: &Registry,
        claimant: Address,
    ) -> Result<ForwardedCall> {
        let forwarder = settings
            .forwarder
            .ok_or_eyre("the settings name no forwarder; get them again after `deploy --forwarder`")?;
        let chain = registry.chain();
        let reading = chain.node().read(forwarder, &noncesCall { owner: claimant }, Latest).await;
        let nonce = reading.map_err(geoclaim_client::Error::from)?.saturating_to();
        Ok(self.with_gas(ForwardedCall::new(forwarder, self.contract, self.data.clone(), nonce, chain.now().await?)))
    }

    fn with_gas(&self, mut call: ForwardedCall) -> ForwardedCall {
        call.gas = self.gas.unwrap_or(call.gas);
        call
    }
}

/// A sentence about a call that has succeeded. Any other end is an error.
pub(crate) fn describe_end(call: &CallStatus) -> Result<String> {
    if let (Stage::Confirmed, Some(tx)) = (call.status, call.tx) {
        return Ok(format!("The call succeeded in transaction {tx}."));
    }
    let reason = printable(call.reason.as_deref().unwrap_or("no reason given"));
    bail!("the claim stands, but its call failed: {reason}")
}

fn calldata(text: &str) -> Result<Bytes, String> {
    let most = ForwardedCall::MAX_DATA_BYTES;
    let data = text.trim().parse::<Bytes>().ok().filter(|data| data.len() <= most);
    data.ok_or_else(|| format!("give 0x and at most {most} bytes in hexadecimal, two digits for each"))
}
