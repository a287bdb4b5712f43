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
