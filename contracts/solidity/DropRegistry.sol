// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Digests} from "./Digests.sol";
import {Drops} from "./Drops.sol";
import {IDropRegistry} from "./IDropRegistry.sol";
import {ProofQueue} from "./ProofQueue.sol";
import {Signatures} from "./Signatures.sol";

/// @title The geoclaim drop registry
/// @dev Claims are recorded as they pass `_refusal`, so that duplicates, caps and tickets hold within a batch, and
/// their proofs are checked together at the end, where a bad one reverts everything. Every call out is a
/// `staticcall`, so nothing can act on a claim whose proof is still unchecked.
contract DropRegistry is Drops, Signatures {
    /// @dev What a claim shows, worked out once for all its drops.
    /// @param refusal The ABI-encoded error against the claimant's signature, or nothing.
    /// @param ticket None or one; so is `attestation`. An absent array, unlike an absent struct, costs no gas.
    struct Shown {
        address claimant;
        bytes refusal;
        ShownTicket[] ticket;
        ShownAttestation[] attestation;
    }

    /// @dev The proofs of the claims recorded so far, by circuit.
    struct Queues {
        ProofQueue proximity;
        ProofQueue attested;
    }

    uint256 private constant MAX_DROPS = 64;
    uint64 private constant MAX_REUSABLE_SECONDS = 3600;
    /// @dev How far an attestor's clock may run ahead of the chain's.
    uint64 private constant MAX_FIX_LEAD_SECONDS = 60;

    /// @dev Bit `drop % 256` of the word at `_word(drop, claimant)`: a claimant pays for one new slot in 256 drops.
    mapping(uint256 word => uint256 bits) private _claimed;
    /// @inheritdoc IDropRegistry
    mapping(address ticket => address) public ticketHolder;

    /// @param proximity The verifier for open and ticket drops, or zero.
    /// @param attested The verifier for attested drops, or zero.
    constructor(address proximity, address attested) Drops(proximity, attested) {}

    /// @inheritdoc IDropRegistry
    function claim(Claim calldata request) external {
        Queues memory queues;
        _take(request, queues, false);
        _verify(queues);
    }

    /// @inheritdoc IDropRegistry
    function claimBatch(Claim[] calldata requests) external returns (uint256 recorded) {
        Queues memory queues;
        for (uint256 i; i < requests.length; ++i) {
            _take(requests[i], queues, true);
        }
        return _verify(queues);
    }

    /// @inheritdoc IDropRegistry
    function checkClaim(Claim calldata request) external view returns (bytes[] memory reasons) {
        Shown memory shown = _read(request, request.proofs);
        reasons = new bytes[](request.proofs.length);
        for (uint256 i; i < reasons.length; ++i) {
            DropProof calldata p = request.proofs[i];
            Drop storage d = _drops[p.drop];
            reasons[i] = _refusal(d, p.drop, p.policyVersion, p.epoch, p.circleHash, shown);
            if (reasons[i].length != 0) continue;
            ProofQueue queue = ProofQueue.wrap(0).push(p.drop, p.proof, _statement(d, p.drop, p.epoch, shown));
            bool valid = queue.verifyNewest(_verifier(d.presence), d.prepared);
            if (!valid) reasons[i] = abi.encodeWithSelector(InvalidProof.selector);
        }
    }

    /// @inheritdoc IDropRegistry
    function hasClaimed(uint64 drop, address claimant) public view returns (bool) {
        return (_claimed[_word(drop, claimant)] >> (drop & 255)) & 1 != 0;
    }

    /// @inheritdoc IDropRegistry
    function nonceDigest(address claimant, uint64 epoch, bytes32 challenge) external view returns (uint256) {
        return Digests.nonce(uint160(claimant), epoch, uint256(challenge));
    }

    /// @dev Records each drop of a claim that nothing stands against, and queues its proof.
    function _take(Claim calldata request, Queues memory queues, bool skip) private {
        DropProof[] calldata proofs = request.proofs;
        Shown memory shown = _read(request, proofs);
        for (uint256 i; i < proofs.length; ++i) {
            DropProof calldata p = proofs[i];
            (uint64 drop, uint24 version, uint64 epoch) = (p.drop, p.policyVersion, p.epoch);
            Drop storage d = _drops[drop];
            bytes memory reason = _refusal(d, drop, version, epoch, p.circleHash, shown);
            if (reason.length != 0) {
                if (!skip) LowLevelCall.bubbleRevert(reason);
                emit ClaimSkipped(drop, shown.claimant, reason);
                continue;
            }

            Presence presence = d.presence;
            d.claims += 1;
            _claimed[_word(drop, shown.claimant)] |= uint256(1) << (drop & 255);
            if (presence == Presence.Ticket) _spend(shown.ticket[0].terms, shown.claimant);
            uint256[8] memory signals = _statement(d, drop, epoch, shown);
            if (presence == Presence.Attested) queues.attested = queues.attested.push(drop, p.proof, signals);
            else queues.proximity = queues.proximity.push(drop, p.proof, signals);
            emit Claimed(drop, shown.claimant, version, epoch, signals[5]);
        }
    }

    function _spend(Ticket memory ticket, address claimant) private {
        if (ticket.reusable || ticketHolder[ticket.key] == claimant) return;
        ticketHolder[ticket.key] = claimant;
        emit TicketSpent(ticket.key, claimant);
    }

    function _verify(Queues memory queues) private view returns (uint256 proofs) {
        if (ProofQueue.unwrap(queues.proximity) != 0) proofs = _verify(queues.proximity, Presence.Open);
        if (ProofQueue.unwrap(queues.attested) != 0) proofs += _verify(queues.attested, Presence.Attested);
    }

    function _verify(ProofQueue queue, Presence presence) private view returns (uint256 proofs) {
        proofs = queue.count();
        bool valid = proofs == 1
            ? queue.verifyNewest(_verifier(presence), _drops[queue.newestDrop()].prepared)
            : queue.verifyAll(_verifier(presence));
        if (!valid) revert InvalidProof();
    }

    /// @dev Reverts if the claim has a shape that could never be valid.
    function _read(Claim calldata request, DropProof[] calldata proofs) private view returns (Shown memory shown) {
        if (proofs.length == 0 || proofs.length > MAX_DROPS) revert ProofCountOutOfRange(proofs.length, MAX_DROPS);
        for (uint256 i = 1; i < proofs.length; ++i) {
            if (proofs[i].drop <= proofs[i - 1].drop) revert DropsNotRising(proofs[i].drop);
        }

        address claimant = shown.claimant = request.claimant;
        if (claimant != msg.sender) {
            uint256 expiry = request.expiry;
            if (block.timestamp > expiry) {
                shown.refusal = abi.encodeWithSelector(SignatureExpired.selector, expiry);
            } else if (!_signedBy(claimant, Digests.claim(uint160(claimant), proofs, expiry), request.signature)) {
                shown.refusal = abi.encodeWithSelector(InvalidSignature.selector, claimant);
            }
        }
        if (request.ticket.length != 0) {
            shown.ticket = new ShownTicket[](1);
            shown.ticket[0] = _readTicket(request);
        }
        if (request.attestation.length != 0) {
            shown.attestation = new ShownAttestation[](1);
            shown.attestation[0] = _readAttestation(request);
        }
    }

    /// @dev The signals that a proof must prove. The caller supplies no signal but the epoch, which
    /// `_refusal` has checked, and a commitment that the drop's attestor signed.
    function _statement(Drop storage d, uint256 drop, uint256 epoch, Shown memory shown)
        private
        view
        returns (uint256[8] memory signals)
    {
        (Presence presence, uint256 version, bool timed) = (d.presence, d.policyVersion, d.epochLength != 0);
        signals[0] = 1;
        signals[1] = _signal(d.lat);
        signals[2] = _signal(d.lon);
        signals[3] = d.radiusSquared;
        signals[4] = d.cosScaled;
        signals[5] = timed ? Digests.context(drop, version, epoch) : d.contextDigest;
        signals[6] = epoch;
        if (presence == Presence.Attested) {
            signals[7] = shown.attestation[0].commitment;
        } else {
            uint256 challenge = presence == Presence.Ticket ? uint160(shown.ticket[0].terms.key) : 0;
            signals[7] = Digests.nonce(uint160(shown.claimant), epoch, challenge);
        }
    }

    /// @dev Every check but the proof's.
    /// @return none The ABI-encoded error of the first check that fails, or nothing.
    function _refusal(Drop storage d, uint64 drop, uint256 version, uint256 epoch, bytes32 circle, Shown memory shown)
        private
        view
        returns (bytes memory none)
    {
        if (d.policyVersion == 0) {
            return abi.encodeWithSelector(UnknownDrop.selector, drop);
        }
        if (shown.refusal.length != 0) return shown.refusal;
        if (d.closed) return abi.encodeWithSelector(DropIsClosed.selector, drop);
        bool limited = d.limited;
        if (limited) {
            if (block.timestamp < d.opensAt) return abi.encodeWithSelector(NotOpenYet.selector, d.opensAt);
            if (d.closesAt != 0 && block.timestamp >= d.closesAt) {
                return abi.encodeWithSelector(PastClosingTime.selector, d.closesAt);
            }
        }
        if (version != d.policyVersion) {
            return abi.encodeWithSelector(PolicyChanged.selector, version, d.policyVersion);
        }
        if (circle != Digests.circle(d.lat, d.lon, d.radiusSquared, d.cosScaled)) {
            return abi.encodeWithSelector(OtherCircle.selector, drop);
        }

        (uint256 length, uint256 grace, Presence presence) = (d.epochLength, d.graceEpochs, d.presence);
        uint256 current = length == 0 ? d.issuedEpoch : block.timestamp / length;
        if (epoch > current) return abi.encodeWithSelector(EpochInFuture.selector, epoch, current);
        unchecked {
            if (current - epoch > grace) return abi.encodeWithSelector(EpochExpired.selector, epoch, current - grace);
        }

        if (hasClaimed(drop, shown.claimant)) {
            return abi.encodeWithSelector(AlreadyClaimed.selector, drop, shown.claimant);
        }
        if (limited && d.cap != 0 && d.claims >= d.cap) return abi.encodeWithSelector(SoldOut.selector, d.cap);
        if (presence == Presence.Ticket) return _ticketRefusal(drop, d.authority, shown);
        if (presence == Presence.Attested) return _attestationRefusal(d.authority, d.maxFixAge, shown);
    }

    function _ticketRefusal(uint64 drop, address issuer, Shown memory shown) private view returns (bytes memory none) {
        if (shown.ticket.length == 0) return abi.encodeWithSelector(TicketRequired.selector, issuer);
        if (shown.ticket[0].issuer != issuer) return abi.encodeWithSelector(TicketNotFromIssuer.selector, issuer);
        Ticket memory t = shown.ticket[0].terms;
        if (t.key == address(0) || shown.ticket[0].holderKey != t.key) {
            return abi.encodeWithSelector(TicketNotForClaimant.selector, shown.claimant);
        }
        if (!_covers(t, drop)) return abi.encodeWithSelector(TicketNotForDrop.selector, drop);
        if (t.reusable && t.validUntil > uint256(t.validFrom) + MAX_REUSABLE_SECONDS) {
            return abi.encodeWithSelector(TicketLastsTooLong.selector, MAX_REUSABLE_SECONDS);
        }
        if (block.timestamp < t.validFrom) return abi.encodeWithSelector(TicketNotValidYet.selector, t.validFrom);
        if (block.timestamp > t.validUntil) return abi.encodeWithSelector(TicketExpired.selector, t.validUntil);
        if (t.reusable) return none;
        address holder = ticketHolder[t.key];
        if (holder != address(0) && holder != shown.claimant) {
            return abi.encodeWithSelector(TicketAlreadySpent.selector, holder);
        }
    }

    function _attestationRefusal(address attestor, uint256 maxFixAge, Shown memory shown)
        private
        view
        returns (bytes memory none)
    {
        if (shown.attestation.length == 0) return abi.encodeWithSelector(AttestationRequired.selector, attestor);
        ShownAttestation memory a = shown.attestation[0];
        if (a.attestor != attestor) return abi.encodeWithSelector(AttestationNotFromAttestor.selector, attestor);
        uint256 latest = block.timestamp + MAX_FIX_LEAD_SECONDS;
        if (a.fixTime > latest) return abi.encodeWithSelector(AttestationInFuture.selector, a.fixTime, latest);
        if (a.fixTime + maxFixAge < block.timestamp) {
            return abi.encodeWithSelector(AttestationStale.selector, a.fixTime, block.timestamp - maxFixAge);
        }
    }

    function _word(uint256 drop, address claimant) private pure returns (uint256) {
        return (uint256(uint160(claimant)) << 64) | (drop >> 8);
    }

    /// @dev A ticket for too many drops covers none.
    function _covers(Ticket memory ticket, uint64 drop) private pure returns (bool) {
        if (ticket.drops.length > MAX_DROPS) return false;
        for (uint256 i; i < ticket.drops.length; ++i) {
            if (ticket.drops[i] == drop) return true;
        }
        return false;
    }
}
