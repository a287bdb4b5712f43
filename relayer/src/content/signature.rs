//! Checks a contract wallet's signature on a seal or unlock request.

use alloy::eips::BlockNumberOrTag::Latest;
use alloy::sol_types::SolCall;
use geoclaim_client::node::{Call, CallResult, Node};
use geoclaim_client::{Address, B256, Bytes};
use tokio::sync::Semaphore;

use crate::error::Result;

/// The gas that the registry allows a contract wallet for checking a signature.
const WALLET_GAS: u64 = 500_000;
/// Covers the call's intrinsic gas, even with the longest signature that fits in a request.
const CALL_GAS: u64 = 300_000;
/// Bounds the calls to the node that unauthenticated clients can cause.
const CONCURRENT_CALLS: usize = 4;

alloy::sol_types::sol! {
    #![sol(alloy_sol_types = alloy::sol_types)]
    function isValidSignature(bytes32 hash, bytes signature) returns (bytes4);
}

pub(crate) struct SignatureChecker {
    node: Node,
    calls: Semaphore,
}

impl SignatureChecker {
    pub(crate) fn new(node: Node) -> Self {
        Self { node, calls: Semaphore::new(CONCURRENT_CALLS) }
    }

    /// Asks the wallet by ERC-1271, as the registry does. `None` if it gives no answer, as an address without code
    /// does.
    pub(crate) async fn is_valid(&self, signer: Address, hash: B256, signature: &Bytes) -> Result<Option<bool>> {
        let _permit = self.calls.acquire().await;
        let call = Call::to(signer, &isValidSignatureCall { hash, signature: signature.clone() });
        let result = CallResult::of(self.node.call(None, &call.with_gas(WALLET_GAS + CALL_GAS), Latest).await)?;
        // The whole word is compared. Otherwise a contract that echoes its calldata would pass, since the magic value
        // is the function's selector.
        let magic_value = B256::right_padding_from(&isValidSignatureCall::SELECTOR);
        Ok(match result {
            CallResult::Returned(output) => (!output.is_empty()).then(|| output.starts_with(magic_value.as_slice())),
            CallResult::Reverted(_) => Some(false),
        })
    }
}
