//! Rust types for the interfaces, generated from their Solidity.
#![allow(missing_docs, reason = "the macro leaves fields undocumented; the Solidity describes them")]

alloy_sol_types::sol!(
    #![sol(extra_derives(Debug, PartialEq, Eq))]
    "solidity/IDropRegistry.sol"
);

alloy_sol_types::sol!(
    #![sol(extra_derives(Debug, PartialEq, Eq))]
    "solidity/IGroth16Verifier.sol"
);

alloy_sol_types::sol!(
    #![sol(extra_derives(Debug, PartialEq, Eq))]
    "solidity/IRallyBadge.sol"
);

/// The name in the EIP-712 domain of a deployment's forwarder.
pub const FORWARDER_NAME: &str = "geoclaim";

alloy_sol_types::sol! {
    #![sol(extra_derives(Debug, PartialEq, Eq))]

    /// The part of OpenZeppelin's `ERC2771Forwarder` that a relayer uses.
    interface IForwarder {
        struct ForwardRequestData {
            address from; address to; uint256 value; uint256 gas; uint48 deadline; bytes data; bytes signature;
        }

        event ExecutedForwardRequest(address indexed signer, uint256 nonce, bool success);

        error ERC2771ForwarderInvalidSigner(address signer, address from);
        error ERC2771ForwarderExpiredRequest(uint48 deadline);
        error ERC2771UntrustfulTarget(address target, address forwarder);

        function execute(ForwardRequestData request) external payable;
        function executeBatch(ForwardRequestData[] requests, address refundReceiver) external payable;
        function nonces(address owner) external view returns (uint256);
    }
}
