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
    struct Shown {
        address claimant;
        bytes refusal;
        bool hasTicket;
        bool hasAttestation;
        ShownTicket ticket;
        ShownAttestation attestation;
    }

    uint256 private constant MAX_DROPS = 64;
    uint64 private constant MAX_REUSABLE_SECONDS = 3600;
    /// @dev How far an attestor's clock may run ahead of the chain's.
    uint64 private constant MAX_FIX_LEAD_SECONDS = 60;

    /// @dev Bit `drop % 256` of word `drop / 256`: a claimant pays for one new slot in 256 drops.
    mapping(address claimant => mapping(uint256 word => uint256 bits)) private _claimed;
    /// @inheritdoc IDropRegistry
    mapping(address ticket => address) public ticketHolder;

    /// @param proximity The verifier for open and ticket drops, or zero.
    /// @param attested The verifier for attested drops, or zero.
    constructor(address proximity, address attested) Drops(proximity, attested) {}

    /// @inheritdoc IDropRegistry
    function claim(Claim calldata request) external {
        ProofQueue memory proximity;
        ProofQueue memory attested;
        proximity.room = attested.room = request.proofs.length;
        _take(request, proximity, attested, false);
        _verify(proximity, Presence.Open);
        _verify(attested, Presence.Attested);
    }

    /// @inheritdoc IDropRegistry
    function claimBatch(Claim[] calldata requests) external returns (uint256 recorded) {
        uint256 room;
        for (uint256 i; i < requests.length; ++i) {
            room += requests[i].proofs.length;
        }
        ProofQueue memory proximity;
        ProofQueue memory attested;
        proximity.room = attested.room = room;
        for (uint256 i; i < requests.length; ++i) {
            _take(requests[i], proximity, attested, true);
        }
        _verify(proximity, Presence.Open);
        _verify(attested, Presence.Attested);
        return proximity.count + attested.count;
    }

    /// @inheritdoc IDropRegistry
    function checkClaim(Claim calldata request) external view returns (bytes[] memory reasons) {
        Shown memory shown = _read(request);
        reasons = new bytes[](request.proofs.length);
        ProofQueue memory queue;
        queue.room = reasons.length;
        for (uint256 i; i < reasons.length; ++i) {
            DropProof calldata p = request.proofs[i];
            Drop storage d = _drops[p.drop];
            reasons[i] = _refusal(p, d, shown);
            if (reasons[i].length != 0) continue;
            _enqueue(queue, p, d, shown);
            bool valid = queue.verifyLast(_verifier(d.presence), d.prepared);
            if (!valid) reasons[i] = abi.encodeWithSelector(InvalidProof.selector);
        }
    }

    /// @inheritdoc IDropRegistry
    function hasClaimed(uint64 drop, address claimant) public view returns (bool) {
        return _claimed[claimant][drop >> 8] & _bit(drop) != 0;
    }

    /// @inheritdoc IDropRegistry
    function nonceDigest(address claimant, uint64 epoch, bytes32 challenge) external view returns (uint256) {
        return Digests.nonce(claimant, epoch, challenge);
    }

    /// @dev Records each drop of a claim that nothing stands against, and queues its proof.
    function _take(Claim calldata request, ProofQueue memory proximity, ProofQueue memory attested, bool skip) private {
        Shown memory shown = _read(request);
        DropProof[] calldata proofs = request.proofs;
        for (uint256 i; i < proofs.length; ++i) {
            DropProof calldata p = proofs[i];
            uint64 drop = p.drop;
            Drop storage d = _drops[drop];
            bytes memory reason = _refusal(p, d, shown);
            if (reason.length != 0) {
                if (!skip) LowLevelCall.bubbleRevert(reason);
                emit ClaimSkipped(drop, shown.claimant, reason);
                continue;
            }

            Presence presence = d.presence;
            uint256 context = _enqueue(presence == Presence.Attested ? attested : proximity, p, d, shown);
            d.claims += 1;
            _claimed[shown.claimant][drop >> 8] |= _bit(drop);
            if (presence == Presence.Ticket) _spend(shown.ticket.terms, shown.claimant);
            emit Claimed(drop, shown.claimant, p.policyVersion, p.epoch, context);
        }
    }

    function _spend(Ticket memory ticket, address claimant) private {
        if (ticket.reusable || ticketHolder[ticket.key] == claimant) return;
        ticketHolder[ticket.key] = claimant;
        emit TicketSpent(ticket.key, claimant);
    }

    function _verify(ProofQueue memory queue, Presence presence) private view {
        if (queue.count == 0) return;
        bool valid = queue.count == 1
            ? queue.verifyLast(_verifier(presence), _drops[queue.lastDrop].prepared)
            : queue.verifyAll(_verifier(presence));
        if (!valid) revert InvalidProof();
    }

    /// @dev Reverts if the claim has a shape that could never be valid.
    function _read(Claim calldata request) private view returns (Shown memory shown) {
        DropProof[] calldata proofs = request.proofs;
        if (proofs.length == 0 || proofs.length > MAX_DROPS) revert ProofCountOutOfRange(proofs.length, MAX_DROPS);
        for (uint256 i = 1; i < proofs.length; ++i) {
            if (proofs[i].drop <= proofs[i - 1].drop) revert DropsNotRising(proofs[i].drop);
        }

        shown.claimant = request.claimant;
        if (shown.claimant != msg.sender) {
            if (block.timestamp > request.expiry) {
                shown.refusal = abi.encodeWithSelector(SignatureExpired.selector, request.expiry);
            } else if (!_signedByClaimant(request)) {
                shown.refusal = abi.encodeWithSelector(InvalidSignature.selector, shown.claimant);
            }
        }
        if (request.ticket.length != 0) (shown.hasTicket, shown.ticket) = (true, _readTicket(request));
        if (request.attestation.length != 0) {
            (shown.hasAttestation, shown.attestation) = (true, _readAttestation(request));
        }
    }

    /// @dev Queues a proof with the statement that it must prove. The caller supplies no signal but the epoch, which
    /// `_refusal` has checked, and a commitment that the drop's attestor signed.
    function _enqueue(ProofQueue memory queue, DropProof calldata p, Drop storage d, Shown memory shown)
        private
        view
        returns (uint256 context)
    {
        uint64 epoch = p.epoch;
        uint256[8] memory signals = queue.push(p.drop, p.proof);
        Presence presence = d.presence;
        signals[0] = 1;
        signals[1] = _signal(d.lat);
        signals[2] = _signal(d.lon);
        signals[3] = d.radiusSquared;
        signals[4] = d.cosScaled;
        signals[5] = context = d.epochLength == 0 ? d.contextDigest : Digests.context(p.drop, d.policyVersion, epoch);
        signals[6] = epoch;
        if (presence == Presence.Attested) {
            signals[7] = shown.attestation.commitment;
        } else {
            address ticketKey = presence == Presence.Ticket ? shown.ticket.terms.key : address(0);
            signals[7] = Digests.nonce(shown.claimant, epoch, bytes32(uint256(uint160(ticketKey))));
        }
    }

    /// @dev Every check but the proof's.
    /// @return none The ABI-encoded error of the first check that fails, or nothing.
    function _refusal(DropProof calldata p, Drop storage d, Shown memory shown)
        private
        view
        returns (bytes memory none)
    {
        if (d.policyVersion == 0) {
            return abi.encodeWithSelector(UnknownDrop.selector, p.drop);
        }
        if (shown.refusal.length != 0) return shown.refusal;
        if (d.closed) return abi.encodeWithSelector(DropIsClosed.selector, p.drop);
        bool limited = d.limited;
        if (limited) {
            if (block.timestamp < d.opensAt) return abi.encodeWithSelector(NotOpenYet.selector, d.opensAt);
            if (d.closesAt != 0 && block.timestamp >= d.closesAt) {
                return abi.encodeWithSelector(PastClosingTime.selector, d.closesAt);
            }
        }
        if (p.policyVersion != d.policyVersion) {
            return abi.encodeWithSelector(PolicyChanged.selector, p.policyVersion, d.policyVersion);
        }

        (uint64 epoch, uint64 grace, uint64 current) = (p.epoch, d.graceEpochs, _currentEpoch(d));
        if (epoch > current) return abi.encodeWithSelector(EpochInFuture.selector, epoch, current);
        if (current - epoch > grace) return abi.encodeWithSelector(EpochExpired.selector, epoch, current - grace);

        Presence presence = d.presence;
        if (hasClaimed(p.drop, shown.claimant)) {
            return abi.encodeWithSelector(AlreadyClaimed.selector, p.drop, shown.claimant);
        }
        if (limited && d.cap != 0 && d.claims >= d.cap) return abi.encodeWithSelector(SoldOut.selector, d.cap);
        if (presence == Presence.Ticket) return _ticketRefusal(p.drop, d.authority, shown);
        if (presence == Presence.Attested) return _attestationRefusal(d.authority, d.maxFixAge, shown);
    }

    function _ticketRefusal(uint64 drop, address issuer, Shown memory shown) private view returns (bytes memory none) {
        if (!shown.hasTicket) return abi.encodeWithSelector(TicketRequired.selector, issuer);
        if (shown.ticket.issuer != issuer) return abi.encodeWithSelector(TicketNotFromIssuer.selector, issuer);
        Ticket memory t = shown.ticket.terms;
        if (t.key == address(0) || shown.ticket.holderKey != t.key) {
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
        if (!shown.hasAttestation) return abi.encodeWithSelector(AttestationRequired.selector, attestor);
        ShownAttestation memory a = shown.attestation;
        if (a.attestor != attestor) return abi.encodeWithSelector(AttestationNotFromAttestor.selector, attestor);
        uint256 latest = block.timestamp + MAX_FIX_LEAD_SECONDS;
        if (a.fixTime > latest) return abi.encodeWithSelector(AttestationInFuture.selector, a.fixTime, latest);
        if (a.fixTime + maxFixAge < block.timestamp) {
            return abi.encodeWithSelector(AttestationStale.selector, a.fixTime, block.timestamp - maxFixAge);
        }
    }

    /// @dev A ticket for too many drops covers none.
    function _covers(Ticket memory ticket, uint64 drop) private pure returns (bool) {
        if (ticket.drops.length > MAX_DROPS) return false;
        for (uint256 i; i < ticket.drops.length; ++i) {
            if (ticket.drops[i] == drop) return true;
        }
        return false;
    }

    function _bit(uint64 drop) private pure returns (uint256) {
        return uint256(1) << (drop & 255);
    }
}
