// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I, IDropRegistryV2 as I2} from "../../../contracts/solidity/IDropRegistry.sol";
import {Pass, Plain} from "./Plain.sol";
import {AnyRegistry} from "./Registry.sol";

/// @dev Claims on a drop that repeats. The drop's number and the claim's version and epoch are fixed, since the context
/// writes them in decimal. The last visit, the period, the offset, the grace and the time are not.
/// @custom:halmos --loop 3 --solver-timeout-branching 50ms --default-bytes-lengths 0
contract VisitProofs is AnyRegistry {
    uint64 private constant DROP = 7;
    uint24 private constant VERSION = 2;
    uint64 private constant EPOCH = 45;

    /// @custom:halmos --array-lengths c.proofs={1}
    function check_anOpenVisitFollowsBothRules(I.Claim memory c, bool batch) public {
        onDrop(c, I.Presence.Open);
        followsBothRules(c, batch, 0);
    }

    /// @custom:halmos --array-lengths c.proofs={1}
    function check_aVisitByPassFollowsBothRules(I.Claim memory c, Pass memory p) public {
        onDrop(c, I.Presence.Ticket);
        c.ticket = Plain.packed(p);
        if (!followsBothRules(c, false, p.validFrom)) return;
        bytes32 digest = Plain.typedData(address(registry), Plain.pass(c.claimant, p));
        assert(ecrecover(digest, p.v, p.r, p.s) == address(uint160(slot(DROP, 2))));
        assert(p.drop == DROP && p.validFrom <= block.timestamp && block.timestamp <= p.validUntil);
    }

    /// @custom:halmos --array-lengths c.proofs={1},a.signature={65}
    function check_anAttestedVisitFollowsBothRules(I.Claim memory c, I.SignedAttestation memory a) public {
        onDrop(c, I.Presence.Attested);
        c.attestation = abi.encode(a);
        if (!followsBothRules(c, false, a.fixTime)) return;
        assert(signerOf(Plain.attestation(a, c.claimant), a.signature) == address(uint160(slot(DROP, 2))));
        assert(a.fixTime <= block.timestamp + 60);
    }

    /// @custom:halmos --array-lengths c.proofs={1}
    function reach_anOpenRepeat(I.Claim memory c) public {
        onDrop(c, I.Presence.Open);
        reachesARepeat(c);
    }

    /// @custom:halmos --array-lengths c.proofs={1}
    function reach_aRepeatByPass(I.Claim memory c, Pass memory p) public {
        onDrop(c, I.Presence.Ticket);
        c.ticket = Plain.packed(p);
        reachesARepeat(c);
    }

    /// @custom:halmos --array-lengths c.proofs={1},a.signature={65}
    function reach_anAttestedRepeat(I.Claim memory c, I.SignedAttestation memory a) public {
        onDrop(c, I.Presence.Attested);
        c.attestation = abi.encode(a);
        reachesARepeat(c);
    }

    /// @custom:halmos --array-lengths c.proofs={1},use.ticket.drops={1},use.issuerSignature={65},use.holderSignature={65}
    function check_noBearerTicketGivesAVisit(I.Claim memory c, I.TicketUse memory use) public {
        onDrop(c, I.Presence.Ticket);
        c.ticket = abi.encode(use);
        assert(!submit(c.claimant, c, false));
    }

    /// @dev Whatever the cap, and however often the terms changed since the last visit.
    /// @custom:halmos --array-lengths c.proofs={1}
    function check_aVisitorFromAnEarlierPeriodIsAdmitted(I.Claim memory c) public {
        onDrop(c, I.Presence.Open);
        I2.Visit memory last = visitOf(DROP, c.claimant);
        VM.assume(last.count != 0 && last.count < type(uint32).max);
        VM.assume(last.policyVersion <= VERSION && last.epoch < EPOCH);
        VM.assume(periodOf(last.epoch, 0) < periodOf(EPOCH, 0));
        // The drop is on an area, at the claim's version, and has not been closed.
        VM.assume(hasArea(DROP) && uint24(slot(DROP, 0) >> 128) == VERSION && uint8(slot(DROP, 0) >> 200) == 0);
        c.proofs[0].circleHash = keccak256(abi.encode(slot(DROP, 9)));

        bool landed = submit(c.claimant, c, false);
        (uint40 opensAt, uint40 closesAt) = (uint40(slot(DROP, 1)), uint40(slot(DROP, 1) >> 40));
        VM.assume(opensAt <= block.timestamp && (closesAt == 0 || block.timestamp < closesAt));
        VM.assume(block.timestamp / epochLength(DROP) == EPOCH);
        assert(landed);
    }

    /// @dev The second is of the epoch before the first's, the same or the next.
    /// @custom:halmos --array-lengths claims={2},claims[0].proofs={1},claims[1].proofs={1}
    function check_twoVisitsInABatchCountOnlyOldestFirst(I.Claim[] memory claims, uint8 order) public {
        address claimant = claims[1].claimant = claims[0].claimant;
        onDrop(claims[0], I.Presence.Open);
        onDrop(claims[1], I.Presence.Open);
        uint64 second = claims[1].proofs[0].epoch = order == 0 ? EPOCH - 1 : order == 1 ? EPOCH : EPOCH + 1;
        VM.assume(hasArea(DROP));
        uint256 count = visitOf(DROP, claimant).count;
        if (!send(claimant, address(registry), abi.encodeCall(I.claimBatch, (claims)))) return;
        if (visitOf(DROP, claimant).count <= count + 1) return;
        assert(second > EPOCH && periodOf(second, 0) > periodOf(EPOCH, 0));
    }

    /// @custom:halmos --array-lengths claims={2},claims[0].proofs={1},claims[1].proofs={1}
    function reach_twoVisitsInABatch(I.Claim[] memory claims) public {
        address claimant = claims[1].claimant = claims[0].claimant;
        onDrop(claims[0], I.Presence.Open);
        onDrop(claims[1], I.Presence.Open);
        claims[1].proofs[0].epoch = EPOCH + 1;
        VM.assume(hasArea(DROP) && visitOf(DROP, claimant).count == 0);
        assumeShortPeriods();
        VM.assume(send(claimant, address(registry), abi.encodeCall(I.claimBatch, (claims))));
        assert(visitOf(DROP, claimant).count != 2);
    }

    /// @dev Submits the claim. Either nothing changes, or the claimant's last visit gives way to a later one.
    function followsBothRules(I.Claim memory c, bool batch, uint64 seenAt) private returns (bool counted) {
        (uint64 other, address who) = (uint64(SVM.createUint(64, "drop")), SVM.createAddress("who"));
        (uint256 word, uint256 otherWord) = (visitWord(DROP, c.claimant), visitWord(other, who));
        (I2.Visit memory last, uint256 before, bool bit) =
            (visitOf(DROP, c.claimant), slot(DROP, 0), hasBit(other, who));
        bytes32 terms = fingerprint(DROP);
        if (!submit(c.claimant, c, batch)) return false;
        // A visit's times have 40 bits, which last until the year 36812.
        VM.assume(block.timestamp < 2 ** 40 - 60);

        assert(hasBit(other, who) == bit && fingerprint(DROP) == terms);
        assert(visitWord(other, who) == otherWord || (other == DROP && who == c.claimant));
        if (batch && visitWord(DROP, c.claimant) == word) {
            assert(slot(DROP, 0) == before);
            return false;
        }
        assertFollows(visitOf(DROP, c.claimant), last, seenAt);
        if (last.count != 0) {
            assert(slot(DROP, 0) == before);
        } else {
            assert(slot(DROP, 0) == before + 2 ** CLAIMS_SHIFT);
            assert(cap(DROP) == 0 || uint32(before >> CLAIMS_SHIFT) < cap(DROP));
        }
        return true;
    }

    function assertFollows(I2.Visit memory visit, I2.Visit memory last, uint64 seenAt) private view {
        assert(visit.policyVersion == VERSION && visit.epoch == EPOCH && visit.count == uint256(last.count) + 1);
        assert(visit.claimedAt == block.timestamp && visit.seenAt == seenAt);
        if (last.count == 0) return;
        assert(VERSION > last.policyVersion || (VERSION == last.policyVersion && EPOCH > last.epoch));
        assert(periodOf(EPOCH, seenAt) > periodOf(last.epoch, last.seenAt));
    }

    function reachesARepeat(I.Claim memory c) private {
        assumeShortPeriods();
        VM.assume(visitOf(DROP, c.claimant).count != 0);
        assert(!submit(c.claimant, c, false));
    }

    /// @dev A solver is slow to find numbers that it must divide by.
    function assumeShortPeriods() private view {
        VM.assume(epochLength(DROP) == 64 && period(DROP) == 64 && offset(DROP) == 0);
    }

    /// @dev Assumes what `DropProofs` shows of every drop that repeats.
    function onDrop(I.Claim memory c, I.Presence kind) private view {
        I.DropProof memory p = c.proofs[0];
        (p.drop, p.policyVersion, p.epoch) = (DROP, VERSION, EPOCH);
        VM.assume(period(DROP) != 0 && isLimited(DROP) && epochLength(DROP) != 0 && presence(DROP) == uint8(kind));
        VM.assume(kind == I.Presence.Open || uint160(slot(DROP, 2)) != 0);
    }

    /// @dev The number of a visit's period. A solver cannot rearrange quotients, so this is in the registry's own form.
    function periodOf(uint256 epoch, uint256 seenAt) private view returns (uint256) {
        unchecked {
            uint256 time = presence(DROP) == uint8(I.Presence.Open) ? epoch * epochLength(DROP) : seenAt;
            return (time + (uint256(period(DROP)) - offset(DROP))) / period(DROP);
        }
    }
}
