// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Digests} from "./Digests.sol";
import {Drops} from "./Drops.sol";
import {IDropRegistry} from "./IDropRegistry.sol";
import {IGroth16Verifier} from "./IGroth16Verifier.sol";
import {ProofQueue} from "./ProofQueue.sol";
import {Records} from "./Records.sol";
import {Signatures} from "./Signatures.sol";

/// @title The geoclaim drop registry
/// @dev Claims are recorded as they pass `_refusal`, so that duplicates, caps, tickets and periods hold within a
/// batch, and their proofs are checked together at the end, where a bad one reverts everything. Every call out is a
/// `staticcall`, so nothing can act on a claim whose proof is still unchecked.
contract DropRegistryV2 is Records, Signatures {
    /// @dev What a claim shows, worked out once for all its drops.
    /// @param refusal The ABI-encoded error against the claimant's signature, or nothing.
    /// @param ticket None or one; so are `pass` and `attestation`. An absent array, unlike an absent struct, costs no
    /// gas. A claim never has both a ticket and a pass.
    struct Shown {
        address claimant;
        bytes refusal;
        ShownTicket[] ticket;
        ShownPass[] pass;
        ShownAttestation[] attestation;
    }

    /// @dev The proofs of the claims recorded so far, by circuit.
    struct Queues {
        ProofQueue proximity;
        ProofQueue attested;
        ProofQueue area;
    }

    uint256 private constant MAX_DROPS = 64;
    uint64 private constant MAX_REUSABLE_SECONDS = 3600;
    /// @dev How far an attestor's clock may run ahead of the chain's.
    uint64 private constant MAX_FIX_LEAD_SECONDS = 60;

    /// @inheritdoc IDropRegistry
    mapping(address ticket => address) public ticketHolder;

    /// @param proximity The verifier for open and ticket drops on a circle, or zero.
    /// @param attested The verifier for attested drops on a circle, or zero.
    /// @param area The verifier for all drops on an area, or zero.
    constructor(address proximity, address attested, address area) Drops(proximity, attested, area) {}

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
            bool valid = queue.verifyNewest(_verifier(d.hasArea, d.presence), d.prepared);
            if (!valid) reasons[i] = abi.encodeWithSelector(InvalidProof.selector);
        }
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

            (Presence presence, bool hasArea, bool repeats) = (d.presence, d.hasArea, d.limited && d.period != 0);
            uint256[8] memory signals = _statement(d, drop, epoch, shown);
            if (hasArea) queues.area = queues.area.push(drop, p.proof, signals);
            else if (presence == Presence.Attested) queues.attested = queues.attested.push(drop, p.proof, signals);
            else queues.proximity = queues.proximity.push(drop, p.proof, signals);

            address claimant = shown.claimant;
            if (presence == Presence.Ticket) _spend(shown);
            emit Claimed(drop, claimant, version, epoch, signals[5]);
            if (repeats) _recordVisit(d, drop, claimant, version, epoch, _seenAt(presence, shown));
            else _recordClaim(d, drop, claimant);
        }
    }

    /// @dev Gives a single-use ticket its holder. A pass and a reusable ticket need none.
    function _spend(Shown memory shown) private {
        if (shown.ticket.length == 0) return;
        Ticket memory ticket = shown.ticket[0].terms;
        if (ticket.reusable || ticketHolder[ticket.key] == shown.claimant) return;
        ticketHolder[ticket.key] = shown.claimant;
        emit TicketSpent(ticket.key, shown.claimant);
    }

    function _verify(Queues memory queues) private view returns (uint256 proofs) {
        if (ProofQueue.unwrap(queues.proximity) != 0) proofs = _verify(queues.proximity);
        if (ProofQueue.unwrap(queues.attested) != 0) proofs += _verify(queues.attested);
        if (ProofQueue.unwrap(queues.area) != 0) proofs += _verify(queues.area);
    }

    /// @dev All the drops in one queue have the same verifier.
    function _verify(ProofQueue queue) private view returns (uint256 proofs) {
        Drop storage d = _drops[queue.newestDrop()];
        IGroth16Verifier verifier = _verifier(d.hasArea, d.presence);
        proofs = queue.count();
        bool valid = proofs == 1 ? queue.verifyNewest(verifier, d.prepared) : queue.verifyAll(verifier);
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
        bytes calldata ticket = request.ticket;
        if (ticket.length == PASS_BYTES) {
            shown.pass = new ShownPass[](1);
            _readPass(ticket, claimant, shown.pass[0]);
        } else if (ticket.length != 0) {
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
        if (d.hasArea) {
            signals[1] = d.area;
            if (presence == Presence.Attested) signals[2] = 1;
        } else {
            signals[1] = _signal(d.lat);
            signals[2] = _signal(d.lon);
            signals[3] = d.radiusSquared;
            signals[4] = d.cosScaled;
        }
        signals[5] = timed ? Digests.context(drop, version, epoch) : d.contextDigest;
        signals[6] = epoch;
        if (presence == Presence.Attested) {
            signals[7] = shown.attestation[0].commitment;
        } else {
            uint256 challenge;
            if (presence == Presence.Ticket && shown.ticket.length != 0) {
                challenge = uint160(shown.ticket[0].terms.key);
            }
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
        (bool limited, bool repeats) = (d.limited, false);
        if (limited) {
            repeats = d.period != 0;
            if (block.timestamp < d.opensAt) return abi.encodeWithSelector(NotOpenYet.selector, d.opensAt);
            if (d.closesAt != 0 && block.timestamp >= d.closesAt) {
                return abi.encodeWithSelector(PastClosingTime.selector, d.closesAt);
            }
        }
        if (version != d.policyVersion) {
            return abi.encodeWithSelector(PolicyChanged.selector, version, d.policyVersion);
        }
        if (circle != (d.hasArea ? Digests.area(d.area) : Digests.circle(d.lat, d.lon, d.radiusSquared, d.cosScaled))) {
            return abi.encodeWithSelector(OtherCircle.selector, drop);
        }

        (uint256 length, uint256 grace, Presence presence) = (d.epochLength, d.graceEpochs, d.presence);
        uint256 current = length == 0 ? d.issuedEpoch : block.timestamp / length;
        if (epoch > current) return abi.encodeWithSelector(EpochInFuture.selector, epoch, current);
        unchecked {
            if (current - epoch > grace) return abi.encodeWithSelector(EpochExpired.selector, epoch, current - grace);
        }

        if (repeats) {
            Visit storage last = _lastVisit(drop, shown.claimant);
            if (last.count != 0) return _repeatRefusal(d, drop, epoch, shown, last);
        } else if (_hasBit(drop, shown.claimant)) {
            return _alreadyClaimed(drop, shown);
        }
        if (limited && d.cap != 0 && d.claims >= d.cap) return abi.encodeWithSelector(SoldOut.selector, d.cap);
        if (presence != Presence.Open) return _evidenceRefusal(d, drop, shown);
    }

    /// @dev The last checks for a claimant who has visited before. The cap counts claimants, so it is not among them.
    function _repeatRefusal(Drop storage d, uint64 drop, uint256 epoch, Shown memory shown, Visit storage last)
        private
        view
        returns (bytes memory refusal)
    {
        if (!_isNewerThan(last, d.policyVersion, epoch)) return _alreadyClaimed(drop, shown);
        if (d.presence != Presence.Open) refusal = _evidenceRefusal(d, drop, shown);
        if (refusal.length != 0) return refusal;
        if (!_isInLaterPeriodThan(last, d, epoch, _seenAt(d.presence, shown))) return _alreadyClaimed(drop, shown);
    }

    /// @dev For a drop that is not open.
    function _evidenceRefusal(Drop storage d, uint64 drop, Shown memory shown) private view returns (bytes memory) {
        if (d.presence == Presence.Attested) return _attestationRefusal(d.authority, d.maxFixAge, shown);
        if (shown.pass.length != 0) return _passRefusal(drop, d.authority, shown.pass[0]);
        if (shown.ticket.length == 0) return abi.encodeWithSelector(TicketRequired.selector, d.authority);
        // A spent ticket admits its holder again, so here one ticket would give a visit in every period.
        if (d.period != 0) return abi.encodeWithSelector(TicketNotForDrop.selector, drop);
        return _ticketRefusal(drop, d.authority, shown);
    }

    /// @dev A pass is never spent: the claimant's own record keeps it from counting twice.
    function _passRefusal(uint64 drop, address issuer, ShownPass memory p) private view returns (bytes memory none) {
        if (p.issuer != issuer) return abi.encodeWithSelector(TicketNotFromIssuer.selector, issuer);
        if (p.drop != drop) return abi.encodeWithSelector(TicketNotForDrop.selector, drop);
        return _timeRefusal(p.validFrom, p.validUntil);
    }

    function _timeRefusal(uint256 validFrom, uint256 validUntil) private view returns (bytes memory none) {
        if (block.timestamp < validFrom) return abi.encodeWithSelector(TicketNotValidYet.selector, validFrom);
        if (block.timestamp > validUntil) return abi.encodeWithSelector(TicketExpired.selector, validUntil);
    }

    function _ticketRefusal(uint64 drop, address issuer, Shown memory shown)
        private
        view
        returns (bytes memory refusal)
    {
        if (shown.ticket[0].issuer != issuer) {
            return abi.encodeWithSelector(TicketNotFromIssuer.selector, issuer);
        }
        Ticket memory t = shown.ticket[0].terms;
        if (t.key == address(0) || shown.ticket[0].holderKey != t.key) {
            return abi.encodeWithSelector(TicketNotForClaimant.selector, shown.claimant);
        }
        if (!_covers(t, drop)) return abi.encodeWithSelector(TicketNotForDrop.selector, drop);
        if (t.reusable && t.validUntil > uint256(t.validFrom) + MAX_REUSABLE_SECONDS) {
            return abi.encodeWithSelector(TicketLastsTooLong.selector, MAX_REUSABLE_SECONDS);
        }
        refusal = _timeRefusal(t.validFrom, t.validUntil);
        if (refusal.length != 0 || t.reusable) return refusal;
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

    function _alreadyClaimed(uint64 drop, Shown memory shown) private pure returns (bytes memory) {
        return abi.encodeWithSelector(AlreadyClaimed.selector, drop, shown.claimant);
    }

    /// @dev When the evidence says that the claimant was there. For a drop that repeats, once its checks have passed.
    function _seenAt(Presence presence, Shown memory shown) private pure returns (uint256) {
        if (presence == Presence.Open) return 0;
        return presence == Presence.Ticket ? shown.pass[0].validFrom : shown.attestation[0].fixTime;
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
