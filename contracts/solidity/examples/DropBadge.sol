// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {ERC1155} from "@openzeppelin/contracts/token/ERC1155/ERC1155.sol";
import {IDropRegistry} from "../IDropRegistry.sol";

/// @title An example consumer: a badge that a claimant can mint once for each of one creator's drops
/// @notice A badge's id is its drop's number.
contract DropBadge is ERC1155 {
    /// @notice The registry whose claims count.
    IDropRegistry public immutable REGISTRY;
    /// @notice The creator whose drops count. Anyone can place a drop anywhere, so a consumer must choose.
    address public immutable CREATOR;
    /// @notice Kept apart from balances, so that giving a badge away does not earn another.
    mapping(uint64 drop => mapping(address claimant => bool)) public minted;

    error ForeignDrop(uint64 drop, address creator);
    error NotClaimed(uint64 drop, address claimant);
    error AlreadyMinted(uint64 drop, address claimant);

    constructor(IDropRegistry registry, address creator, string memory metadataUri) ERC1155(metadataUri) {
        REGISTRY = registry;
        CREATOR = creator;
    }

    /// @notice Mints a claimant's badge to them. Anyone may pay for it, as claimants often have no ether.
    function mint(uint64 drop, address claimant) external {
        address creator = REGISTRY.getDrop(drop).creator;
        if (creator != CREATOR) revert ForeignDrop(drop, creator);
        if (!REGISTRY.hasClaimed(drop, claimant)) revert NotClaimed(drop, claimant);
        if (minted[drop][claimant]) revert AlreadyMinted(drop, claimant);
        minted[drop][claimant] = true;
        _mint(claimant, drop, 1, "");
    }
}
