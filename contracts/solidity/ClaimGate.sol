// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry} from "./IDropRegistry.sol";

/// @title A base for contracts that admit those who have claimed one creator's drops
/// @notice The creator is trusted: they can move a drop or make it open, let an address claim, and change it back.
abstract contract ClaimGate {
    /// @notice The registry whose claims count.
    IDropRegistry public immutable REGISTRY;
    /// @notice The creator whose drops count. Anyone can place a drop anywhere, so a gate must choose.
    address public immutable CREATOR;
    /// @dev The registry's `hasClaimed` stays true for ever, so each gate keeps its own record.
    mapping(uint64 drop => mapping(address claimant => bool)) private spent;

    error ForeignDrop(uint64 drop, address creator);
    error NotClaimed(uint64 drop, address claimant);
    error ClaimSpent(uint64 drop, address claimant);

    constructor(IDropRegistry registry, address creator) {
        REGISTRY = registry;
        CREATOR = creator;
    }

    /// @dev Reverts unless the drop is the creator's and `claimant` has claimed it. It does not check the caller, and
    /// claims are public: reward only `claimant`, or pass `msg.sender`.
    function _requireClaim(uint64 drop, address claimant) internal view {
        address creator = REGISTRY.getDrop(drop).creator;
        if (creator != CREATOR) revert ForeignDrop(drop, creator);
        if (!REGISTRY.hasClaimed(drop, claimant)) revert NotClaimed(drop, claimant);
    }

    /// @dev The same, but it passes once for each claim. Call it before you pay out.
    function _spendClaim(uint64 drop, address claimant) internal {
        _requireClaim(drop, claimant);
        if (spent[drop][claimant]) revert ClaimSpent(drop, claimant);
        spent[drop][claimant] = true;
    }
}
