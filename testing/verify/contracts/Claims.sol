// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I, IDropRegistryV2 as I2} from "../../../contracts/solidity/IDropRegistry.sol";
import {Pass, Plain} from "./Plain.sol";
import {AnyRegistry} from "./Registry.sol";

/// @dev What a claim needs, and what it changes.
/// @custom:halmos --loop 3
contract ClaimProofs is AnyRegistry {
    /// @dev The other proofs read the records from storage.
    function check_theViewsGiveTheStoredRecords(uint64 drop, address who) public view {
        assert(registry.hasClaimed(drop, who) == (hasBit(drop, who) || visitOf(drop, who).count != 0));
        (bool success, bytes memory visit) = address(registry).staticcall(abi.encodeCall(I2.lastVisit, (drop, who)));
        assert(success == (uint24(slot(drop, 0) >> 128) != 0 && period(drop) != 0));
        assert(!success || keccak256(visit) == keccak256(abi.encode(visitOf(drop, who))));
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={0,65},c.ticket={0},c.attestation={0}
    function check_aClaimNeedsItsClaimantAndIsRecordedOnceUnderTheCap(address sender, I.Claim memory c, bool batch)
        public
    {
        (uint64 drop, uint64 other, address who) =
            (c.proofs[0].drop, uint64(SVM.createUint(64, "drop")), SVM.createAddress("who"));
        assumeNoCode(c.claimant);
        assumeIssuedEpochs(drop);
        (bool had, bool otherHad, uint256 before) = (hasBit(drop, c.claimant), hasBit(other, who), slot(drop, 0));
        uint256 visit = visitWord(other, who);
        if (!submit(sender, c, batch)) return;

        assert(visitWord(other, who) == visit);
        if (other != drop || who != c.claimant) assert(hasBit(other, who) == otherHad);
        bool has = hasBit(drop, c.claimant);
        assert(has || !had);
        assert(slot(drop, 0) == before + (has && !had ? 2 ** CLAIMS_SHIFT : 0));
        if (had || !has) return;
        assert(!isLimited(drop) || cap(drop) == 0 || uint32(before >> CLAIMS_SHIFT) < cap(drop));
        if (sender == c.claimant) return;
        assert(block.timestamp <= c.expiry);
        assert(signerOf(Plain.claim(c.claimant, c.proofs, c.expiry), c.signature) == c.claimant);
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={65},c.ticket={0},c.attestation={0}
    function reach_aRelayedClaim(address sender, I.Claim memory c) public {
        assumeNoCode(c.claimant);
        assumeIssuedEpochs(c.proofs[0].drop);
        assert(sender == c.claimant || !submit(sender, c, false));
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={65},c.ticket={0},c.attestation={0},use.ticket.drops={1},use.issuerSignature={65},use.holderSignature={65}
    function check_aSingleUseTicketHasOneHolder(I.Claim memory c, I.TicketUse memory use, address key) public {
        uint64 drop = c.proofs[0].drop;
        assumeIssuedEpochs(drop);
        c.ticket = abi.encode(use);
        address holder = registry.ticketHolder(key);
        if (!relay(c)) return;
        assert(holder == address(0) || registry.ticketHolder(key) == holder);
        bool isSpent = presence(drop) == uint8(I.Presence.Ticket) && !use.ticket.reusable;
        assert(!isSpent || registry.ticketHolder(use.ticket.key) == c.claimant);
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={0},c.ticket={0},c.attestation={0},use.ticket.drops={1},use.issuerSignature={65},use.holderSignature={65}
    function reach_aSpentTicket(I.Claim memory c, I.TicketUse memory use) public {
        assumeIssuedEpochs(c.proofs[0].drop);
        c.ticket = abi.encode(use);
        VM.assume(registry.ticketHolder(use.ticket.key) == address(0) && submit(c.claimant, c, false));
        assert(registry.ticketHolder(use.ticket.key) == address(0));
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={0},c.ticket={0},c.attestation={0}
    function check_aClaimChangesNoDropsTerms(I.Claim memory c, uint64 other) public {
        assumeIssuedEpochs(c.proofs[0].drop);
        bytes32 untouched = fingerprint(other);
        if (submit(c.claimant, c, false)) assert(fingerprint(other) == untouched);
    }

    /// @custom:halmos --array-lengths claims={2},claims[0].proofs={1},claims[1].proofs={1},claims[0].signature={0},claims[1].signature={65} --default-bytes-lengths 0
    function check_twoClaimsInABatchAreEachCountedOnceUnderTheCap(I.Claim[] memory claims) public {
        (claims[0].proofs[0].drop, claims[1].proofs[0].drop) = (7, 7);
        (address first, address second) = (claims[0].claimant, claims[1].claimant);
        assumeNoCode(second);
        assumeIssuedEpochs(7);
        VM.assume(!hasBit(7, first) && !hasBit(7, second));
        uint256 before = slot(7, 0);
        if (!send(first, address(registry), abi.encodeCall(I.claimBatch, (claims)))) return;
        uint256 added = hasBit(7, first) ? 1 : 0;
        if (second != first && hasBit(7, second)) ++added;
        assert(slot(7, 0) == before + (added << CLAIMS_SHIFT));
        assert(added == 0 || !isLimited(7) || cap(7) == 0 || uint32(slot(7, 0) >> CLAIMS_SHIFT) <= cap(7));
    }

    /// @custom:halmos --array-lengths claims={2},claims[0].proofs={1},claims[1].proofs={1},claims[0].signature={0},claims[1].signature={65} --default-bytes-lengths 0
    function reach_twoClaimsInABatch(I.Claim[] memory claims) public {
        (claims[0].proofs[0].drop, claims[1].proofs[0].drop) = (7, 7);
        assumeNoCode(claims[1].claimant);
        assumeIssuedEpochs(7);
        VM.prank(claims[0].claimant);
        assert(registry.claimBatch(claims) != 2);
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={65},use.ticket.drops={1},use.issuerSignature={65},use.holderSignature={65},a.signature={65} --default-bytes-lengths 0
    function check_aTicketOrAttestationIsFromTheDropsAuthority(
        I.Claim memory c,
        I.TicketUse memory use,
        I.SignedAttestation memory a
    ) public {
        uint64 drop = c.proofs[0].drop;
        assumeIssuedEpochs(drop);
        address authority = address(uint160(slot(drop, 2)));
        // The registry stores no such drop without one.
        VM.assume(authority != address(0) && presence(drop) != uint8(I.Presence.Open));
        show(c, use, a);
        if (!relay(c)) return;
        if (presence(drop) == uint8(I.Presence.Ticket)) {
            assert(signerOf(Plain.ticket(use.ticket), use.issuerSignature) == authority);
            assert(signerOf(Plain.holder(c.claimant), use.holderSignature) == use.ticket.key);
            assert(use.ticket.drops[0] == drop);
            assert(use.ticket.validFrom <= block.timestamp && block.timestamp <= use.ticket.validUntil);
        } else {
            assert(signerOf(Plain.attestation(a, c.claimant), a.signature) == authority);
            assert(
                a.fixTime <= block.timestamp + 60
                    && block.timestamp <= a.fixTime + uint256(uint32(slot(drop, 2) >> 160))
            );
        }
    }

    /// @custom:halmos --array-lengths c.proofs={1},a.signature={65} --default-bytes-lengths 0
    function reach_anAttestedClaim(I.Claim memory c, I.SignedAttestation memory a) public {
        assumeIssuedEpochs(c.proofs[0].drop);
        VM.assume(presence(c.proofs[0].drop) == uint8(I.Presence.Attested) && uint160(slot(c.proofs[0].drop, 2)) != 0);
        c.attestation = abi.encode(a);
        assert(!submit(c.claimant, c, false));
    }

    /// @custom:halmos --array-lengths c.proofs={1} --default-bytes-lengths 0
    function check_aPassIsTheIssuersForThisClaimantAndDropAndCountsOnce(I.Claim memory c, Pass memory p, address key)
        public
    {
        uint64 drop = showPass(c, p);
        (bool had, address holder) = (hasBit(drop, c.claimant), registry.ticketHolder(key));
        if (!submit(c.claimant, c, false)) return;
        bytes32 digest = Plain.typedData(address(registry), Plain.pass(c.claimant, p));
        assert(ecrecover(digest, p.v, p.r, p.s) == address(uint160(slot(drop, 2))));
        assert(p.drop == drop && p.validFrom <= block.timestamp && block.timestamp <= p.validUntil);
        assert(!had && hasBit(drop, c.claimant) && registry.ticketHolder(key) == holder);
    }

    /// @custom:halmos --array-lengths c.proofs={1} --default-bytes-lengths 0
    function reach_aClaimByPass(I.Claim memory c, Pass memory p) public {
        showPass(c, p);
        assert(!submit(c.claimant, c, false));
    }

    function showPass(I.Claim memory c, Pass memory p) private view returns (uint64 drop) {
        drop = c.proofs[0].drop;
        assumeIssuedEpochs(drop);
        VM.assume(presence(drop) == uint8(I.Presence.Ticket) && uint160(slot(drop, 2)) != 0);
        c.ticket = Plain.packed(p);
    }
}
