// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {Drops} from "./Drops.sol";
import {IDropRegistry, IDropRegistryV2} from "./IDropRegistry.sol";

/// @title Who has claimed what: one bit for a drop that is claimed once, and the last visit for one that repeats
/// @dev A drop repeats from its creation or never, so its records are all of one kind.
abstract contract Records is Drops {
    /// @dev Bit `drop % 256` of the word at `_key(claimant, drop / 256)`: one new slot serves a claimant for 256 drops.
    mapping(uint256 key => uint256 bits) private _claimed;
    /// @dev At `_key(claimant, drop)`. A count of zero means that there is none.
    mapping(uint256 key => Visit) private _visits;

    /// @inheritdoc IDropRegistry
    function hasClaimed(uint64 drop, address claimant) external view returns (bool) {
        return _hasBit(drop, claimant) || _lastVisit(drop, claimant).count != 0;
    }

    /// @inheritdoc IDropRegistryV2
    function lastVisit(uint64 drop, address claimant) external view returns (Visit memory) {
        if (_existing(drop).period == 0) revert KeepsNoVisits(drop);
        return _lastVisit(drop, claimant);
    }

    function _hasBit(uint256 drop, address claimant) internal view returns (bool) {
        return (_claimed[_key(claimant, drop >> 8)] >> (drop & 255)) & 1 != 0;
    }

    function _recordClaim(Drop storage d, uint256 drop, address claimant) internal {
        d.claims += 1;
        _claimed[_key(claimant, drop >> 8)] |= uint256(1) << (drop & 255);
    }

    function _lastVisit(uint256 drop, address claimant) internal view returns (Visit storage) {
        return _visits[_key(claimant, drop)];
    }

    /// @dev Replaces the claimant's last visit, and counts them in the drop's claims if it is their first.
    /// @param seenAt At most a minute after now.
    function _recordVisit(Drop storage d, uint64 drop, address claimant, uint24 version, uint64 epoch, uint256 seenAt)
        internal
    {
        uint32 count = _lastVisit(drop, claimant).count + 1;
        if (count == 1) d.claims += 1;
        // Time fits in 40 bits until the year 36812.
        // forge-lint: disable-next-line(unsafe-typecast)
        (uint40 claimedAt, uint40 seen) = (uint40(block.timestamp), uint40(seenAt));
        Visit memory visit =
            Visit({claimedAt: claimedAt, seenAt: seen, policyVersion: version, epoch: epoch, count: count});
        _visits[_key(claimant, drop)] = visit;
        emit Visited(drop, claimant, visit);
    }

    /// @dev The first rule for a repeat. The claimant signed the version and the epoch, and the stored pair only
    /// rises, so this alone keeps a claim that has landed from counting again.
    function _isNewerThan(Visit storage last, uint256 version, uint256 epoch) internal view returns (bool) {
        return version > last.policyVersion || (version == last.policyVersion && epoch > last.epoch);
    }

    /// @dev The second rule. A visit's time is `seenAt`, or on an open drop the start of its epoch. Nothing that this
    /// reads of the drop ever changes, so no pass or attestation can count in a second period.
    function _isInLaterPeriodThan(Visit storage last, Drop storage d, uint256 epoch, uint256 seenAt)
        internal
        view
        returns (bool)
    {
        (uint256 time, uint256 lastTime) = (seenAt, last.seenAt);
        uint256 period = d.period;
        // Every value here has 64 bits at most, and the offset is below the period.
        unchecked {
            if (d.presence == Presence.Open) {
                uint256 length = d.epochLength;
                (time, lastTime) = (epoch * length, last.epoch * length);
            }
            uint256 shift = period - d.offset;
            return (time + shift) / period > (lastTime + shift) / period;
        }
    }

    /// @param number Below 2^64.
    function _key(address claimant, uint256 number) private pure returns (uint256) {
        return (uint256(uint160(claimant)) << 64) | number;
    }
}
