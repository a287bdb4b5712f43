//! Calls, and the EIP-1559 transactions that carry them.
#![allow(missing_docs, reason = "fields have the names of EIP-1559")]

use alloy::consensus::{SignableTransaction, TxEip1559, TxEnvelope};
use alloy::eips::{Decodable2718, Encodable2718};
use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::SolCall;

use crate::{Fees, Key, SignerError};

/// The gas limit of a no-op. It uses 21,000, but some rollups add their data fee to that.
const NO_OP_GAS: u64 = 200_000;

/// A call to any contract, with no value.
#[derive(Clone, Debug)]
pub struct Call {
    /// `None` creates a contract.
    pub to: Option<Address>,
    pub input: Bytes,
    /// A limit for simulating it.
    pub gas: Option<u64>,
}

impl Call {
    pub fn to(contract: Address, call: &impl SolCall) -> Self {
        Self { to: Some(contract), input: call.abi_encode().into(), gas: None }
    }

    #[must_use]
    pub fn with_gas(self, gas: u64) -> Self {
        Self { gas: Some(gas), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Transaction {
    pub nonce: u64,
    pub call: Call,
    pub gas_limit: u64,
    pub fees: Fees,
}

#[derive(Clone, Debug)]
pub struct SignedTransaction {
    pub hash: B256,
    pub raw: Bytes,
    pub max_cost: U256,
}

impl Transaction {
    /// A payment of nothing from `sender` to itself, which only uses up a nonce.
    pub fn no_op(sender: Address, nonce: u64, fees: Fees) -> Self {
        Self { nonce, call: Call { to: Some(sender), input: Bytes::new(), gas: None }, gas_limit: NO_OP_GAS, fees }
    }

    /// A no-op at a nonce that `sender` will never reach, for testing a remote signer.
    pub fn unminable(sender: Address) -> Self {
        Self::no_op(sender, u32::MAX.into(), Fees { cap: 1, priority: 1 })
    }

    pub fn is_no_op(&self) -> bool {
        self.call.input.is_empty()
    }

    /// The gas limit times the fee cap: what a node requires the sender to hold.
    pub fn max_cost(&self) -> U256 {
        self.fees.max_cost(self.gas_limit)
    }

    /// Reads [`SignedTransaction::raw`].
    pub fn decode(raw: &[u8]) -> Option<Self> {
        let TxEnvelope::Eip1559(signed) = TxEnvelope::decode_2718_exact(raw).ok()? else { return None };
        let tx = signed.strip_signature();
        let fees = Fees { cap: tx.max_fee_per_gas, priority: tx.max_priority_fee_per_gas };
        let call = Call { to: tx.to.into_to(), input: tx.input, gas: None };
        Some(Self { nonce: tx.nonce, call, gas_limit: tx.gas_limit, fees })
    }

    pub(crate) async fn sign(&self, key: &Key, chain_id: u64) -> Result<SignedTransaction, SignerError> {
        let tx = TxEip1559 {
            chain_id,
            nonce: self.nonce,
            gas_limit: self.gas_limit,
            max_fee_per_gas: self.fees.cap,
            max_priority_fee_per_gas: self.fees.priority,
            to: self.call.to.into(),
            input: self.call.input.clone(),
            ..TxEip1559::default()
        };
        let signature = key.sign(&tx).await?;
        let raw = Bytes::from(TxEnvelope::from(tx.into_signed(signature)).encoded_2718());
        Ok(SignedTransaction { hash: keccak256(&raw), raw, max_cost: self.max_cost() })
    }
}
