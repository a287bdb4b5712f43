// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {DropRegistryV2} from "./DropRegistryV2.sol";

/// @title The registry with no verifier for areas, under the first registry's name and constructor
/// @dev The first registry's own bytecode and compiler input are in `contracts/artifacts`.
contract DropRegistry is DropRegistryV2 {
    /// @param proximity The verifier for open and ticket drops, or zero.
    /// @param attested The verifier for attested drops, or zero.
    constructor(address proximity, address attested) DropRegistryV2(proximity, attested, address(0)) {}
}
