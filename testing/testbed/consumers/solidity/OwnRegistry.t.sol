// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {DropRegistry} from "geoclaim-contracts/DropRegistry.sol";
import {IDropRegistry} from "geoclaim-contracts/IDropRegistry.sol";

/// @dev Written against the first registry's source, which compiles only through the IR.
contract OwnRegistryTest {
    function test_theRegistryIsBuiltFromItsSourceWithTwoVerifiers() public {
        IDropRegistry registry = new DropRegistry(address(1), address(2));
        assert(registry.proximityVerifier() == address(1) && registry.attestedVerifier() == address(2));
    }
}
