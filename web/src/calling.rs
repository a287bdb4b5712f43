//! Building the call that a claim carries.

use geoclaim_client::{Bytes, ForwardedCall};
use serde::Deserialize;
use serde_json::Value;

use crate::answer::unsigned;
use crate::failure::Failure;
use crate::input::address;

/// What a call is made from. `now` is the chain's time.
#[derive(Deserialize)]
pub(crate) struct CallInputs {
    chain_id: u64,
    claimant: String,
    forwarder: String,
    nonce: u64,
    to: String,
    data: Bytes,
    gas: Option<u64>,
    now: u64,
}

impl CallInputs {
    pub(crate) fn unsigned(self) -> Result<Value, Failure> {
        let Self { chain_id, nonce, now, .. } = self;
        let claimant = address(&self.claimant)?;
        let mut call = ForwardedCall::new(address(&self.forwarder)?, address(&self.to)?, self.data, nonce, now);
        call.gas = self.gas.unwrap_or(call.gas);
        Ok(unsigned(&call, call.signing_hash(chain_id, claimant), &call.typed_data(chain_id, claimant)))
    }
}
