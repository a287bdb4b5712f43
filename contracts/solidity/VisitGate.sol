// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry, IDropRegistryV2} from "./IDropRegistry.sol";

/// @title A base for contracts that act on visits to one creator's repeating drops
/// @notice The creator is trusted. They cannot change a repeating drop's presence mode, but they can move it or name
/// another issuer, let an address claim, and change it back, unless the gate pins the drop's policy version.
/// @dev No function here checks the caller, and visits are public: reward only `who`, or pass `msg.sender`.
abstract contract VisitGate {
    /// @notice The registry whose visits count.
    IDropRegistryV2 public immutable REGISTRY;
    /// @notice The creator whose drops count. Anyone can place a drop anywhere, so a gate must choose.
    address public immutable CREATOR;
    /// @notice The only policy version of a drop at which visits count, or zero if any does.
    mapping(uint64 drop => uint24) public pinnedPolicy;
    /// @dev The `count` of the visit that was spent last.
    mapping(uint64 drop => mapping(address who => uint32)) private spentUpTo;

    error ForeignDrop(uint64 drop, address creator);
    error NoVisit(uint64 drop, address who);
    error OtherPolicy(uint24 policyVersion, uint24 pinned);
    error VisitSpent(uint64 drop, address who);
    /// @dev `seenAt` is zero if nothing dates the visit, as on an open drop.
    error VisitNotRecent(uint64 drop, address who, uint40 seenAt);
    error GateAsClaimant();
    /// @dev The address is a first registry, which keeps no visits, or is no registry at all.
    error NotSecondRegistry(address registry);

    constructor(IDropRegistryV2 registry, address creator) {
        // With any other address, the gate would deploy, and then revert on every call with no reason.
        // slither-disable-next-line low-level-calls
        (bool answered, bytes memory answer) = address(registry).staticcall(abi.encodeCall(registry.areaVerifier, ()));
        if (!answered || answer.length != 32) revert NotSecondRegistry(address(registry));
        REGISTRY = registry;
        CREATOR = creator;
    }

    /// @dev From now on, only visits made at this policy version of the drop count. Zero lifts the pin. Every update
    /// of the drop raises its version, so later visits count only once you pin the new one.
    function _pinPolicy(uint64 drop, uint24 policyVersion) internal {
        pinnedPolicy[drop] = policyVersion;
    }

    /// @dev The latest visit. Reverts unless the drop is the creator's and repeats, and `who` has visited it.
    function _requireVisit(uint64 drop, address who) internal view returns (IDropRegistryV2.Visit memory visit) {
        address creator = REGISTRY.creatorOf(drop);
        if (creator != CREATOR) revert ForeignDrop(drop, creator);
        visit = REGISTRY.lastVisit(drop, who);
        if (visit.count == 0) revert NoVisit(drop, who);
        uint24 pinned = pinnedPolicy[drop];
        if (pinned != 0 && visit.policyVersion != pinned) revert OtherPolicy(visit.policyVersion, pinned);
    }

    /// @dev The same, but it passes once for each visit. Call it before you pay out. The registry keeps only the
    /// latest visit, so one that is not spent before the next lands is lost.
    function _spendVisit(uint64 drop, address who) internal returns (IDropRegistryV2.Visit memory visit) {
        visit = _requireVisit(drop, who);
        if (visit.count <= spentUpTo[drop][who]) revert VisitSpent(drop, who);
        spentUpTo[drop][who] = visit.count;
    }

    /// @dev The latest visit, if its pass or attestation dates it within the last `maxAge` seconds. A visit to an open
    /// drop has no date, and never passes.
    function _requireRecent(uint64 drop, address who, uint64 maxAge)
        internal
        view
        returns (IDropRegistryV2.Visit memory visit)
    {
        visit = _requireVisit(drop, who);
        // An attestation's time can be a minute ahead of the block's, so a subtraction could underflow.
        bool isRecent = visit.seenAt != 0 && uint256(visit.seenAt) + maxAge >= block.timestamp;
        if (!isRecent) revert VisitNotRecent(drop, who, visit.seenAt);
    }

    /// @dev Lands a claim, unless the registry skips it, as it does when someone has landed it first. So this shows
    /// nothing by itself: follow it with `_spendVisit` or `_requireRecent`. An invalid proof reverts.
    /// @return recorded The number of its drops that were recorded now.
    function _land(IDropRegistry.Claim memory claim) internal returns (uint256 recorded) {
        // The registry asks its caller for no signature, so anyone could claim in this contract's name.
        if (claim.claimant == address(this)) revert GateAsClaimant();
        IDropRegistry.Claim[] memory claims = new IDropRegistry.Claim[](1);
        claims[0] = claim;
        return REGISTRY.claimBatch(claims);
    }
}
