// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";
import {IDropRegistryV2, VisitGate} from "geoclaim-contracts/VisitGate.sol";

/// @title One vote for each address that was seen in the park in the last hour
/// @notice Votes are public. Only the backend, which signs the passes, limits an account to one address.
contract ParkVote is VisitGate, ERC2771Context {
    /// @notice The drop whose area is the park.
    uint64 public immutable PARK;
    mapping(address voter => bool) public hasVoted;
    uint256[] private votes;

    event Voted(address indexed voter, uint256 choice);

    error AlreadyVoted(address voter);
    error UnknownChoice(uint256 choice, uint256 choices);

    constructor(IDropRegistryV2 registry, address creator, uint64 park, address forwarder, uint256 choices)
        VisitGate(registry, creator)
        ERC2771Context(forwarder)
    {
        PARK = park;
        votes = new uint256[](choices);
        // Visits do not count once the drop's creator has moved the park or named another issuer.
        _pinPolicy(park, registry.getDrop(park).policyVersion);
    }

    /// @param choice Counted from zero.
    function vote(uint256 choice) external {
        // In a call through the forwarder, this is the voter who signed it, and not the relayer who paid.
        address voter = _msgSender();
        if (choice >= votes.length) revert UnknownChoice(choice, votes.length);
        if (hasVoted[voter]) revert AlreadyVoted(voter);
        _requireRecent(PARK, voter, 1 hours);

        hasVoted[voter] = true;
        votes[choice] += 1;
        emit Voted(voter, choice);
    }

    /// @notice The number of votes for each choice.
    function tally() external view returns (uint256[] memory) {
        return votes;
    }
}
