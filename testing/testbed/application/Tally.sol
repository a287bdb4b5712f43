// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";

interface Claims {
    function hasClaimed(uint64 drop, address claimant) external view returns (bool);
}

/// @notice An application for the relayer's tests of calls.
contract Tally is ERC2771Context {
    Claims private immutable REGISTRY;
    mapping(address claimant => uint256) public counts;

    error Closed(uint256 code);

    constructor(address forwarder, Claims registry) ERC2771Context(forwarder) {
        REGISTRY = registry;
    }

    function count(uint64 drop) external {
        require(REGISTRY.hasClaimed(drop, _msgSender()), "no claim");
        counts[_msgSender()] += 1;
    }

    function refuse() external pure {
        revert Closed(7);
    }

    /// @notice Passes a simulation, which has no gas price, and burns all its gas in a transaction.
    function burn() external view {
        while (tx.gasprice > 0) {}
    }
}
