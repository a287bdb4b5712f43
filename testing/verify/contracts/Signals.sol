// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../../../contracts/solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../../../contracts/solidity/IGroth16Verifier.sol";
import {Pass, Plain} from "./Plain.sol";
import {AnyRegistry} from "./Registry.sol";

/// @dev What the registry asks its verifiers.
/// @custom:halmos --loop 3
contract SignalProofs is AnyRegistry {
    /// @dev The verifier refuses only the right call, so a claim that succeeds made another.
    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1,2},c.signature={0},c.ticket={0},c.attestation={0}
    function check_theVerifierGetsTheStoredDropsSignals(I.Claim memory c) public {
        // Two unknown numbers could share storage as far as the solver sees at once, which multiplies the paths.
        if (c.proofs.length == 2) (c.proofs[0].drop, c.proofs[1].drop) = (7, 300);
        for (uint256 i; i < c.proofs.length; ++i) {
            assumeIssuedEpochs(c.proofs[i].drop);
        }
        if (c.proofs.length == 2 && hasArea(7) == hasArea(300)) {
            refuseBoth(c, nonceOf(c, c.proofs[0]), nonceOf(c, c.proofs[1]));
        } else {
            // A circle and an area each go alone to their own verifier. Refusing either one must be enough.
            I.DropProof memory p = c.proofs[c.proofs.length == 2 && SVM.createUint(1, "which") == 1 ? 1 : 0];
            refuse(p, slot(p.drop, 6), nonceOf(c, p));
        }
        assert(!submit(c.claimant, c, false));
    }

    /// @dev One verifier serves areas of every presence mode, so a batch must tell it which are attested.
    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={2},a.signature={65} --default-bytes-lengths 0
    function check_anAttestedAreaIsMarkedInABatch(I.Claim memory c, I.SignedAttestation memory a) public {
        onTwoAreas(c, a);
        refuseBoth(c, a.commitment, nonceOf(c, c.proofs[1]));
        assert(!submit(c.claimant, c, false));
    }

    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={2},a.signature={65} --default-bytes-lengths 0
    function reach_aClaimOnTwoAreas(I.Claim memory c, I.SignedAttestation memory a) public {
        onTwoAreas(c, a);
        assert(!submit(c.claimant, c, false));
    }

    /// @custom:halmos --array-lengths c.proofs={1} --default-bytes-lengths 0
    function check_aClaimNamesTheStoredCircleOrArea(I.Claim memory c) public {
        uint64 drop = c.proofs[0].drop;
        assumeIssuedEpochs(drop);
        if (!submit(c.claimant, c, false)) return;
        uint256 first = slot(drop, 0);
        bytes memory place = hasArea(drop)
            ? abi.encode(slot(drop, 9))
            : abi.encode(int32(uint32(first)), int32(uint32(first >> 32)), uint40(first >> 64), uint24(first >> 104));
        assert(c.proofs[0].circleHash == keccak256(place));
    }

    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1} --default-bytes-lengths 0
    function check_aPassGivesANonceWithNoChallenge(I.Claim memory c, Pass memory pass) public {
        I.DropProof memory p = c.proofs[0];
        p.drop = 300;
        assumeIssuedEpochs(p.drop);
        c.ticket = Plain.packed(pass);
        refuse(p, slot(p.drop, 6), nonceOf(c, p));
        assert(!submit(c.claimant, c, false));
    }

    /// @custom:halmos --array-lengths c.proofs={2},c.signature={0},c.ticket={0},c.attestation={0}
    function reach_aClaimOnTwoDrops(I.Claim memory c) public {
        (c.proofs[0].drop, c.proofs[1].drop) = (7, 300);
        assumeIssuedEpochs(c.proofs[0].drop);
        assumeIssuedEpochs(c.proofs[1].drop);
        assert(!submit(c.claimant, c, false));
    }

    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1},c.signature={65},use.ticket.drops={1},use.issuerSignature={65},use.holderSignature={65},a.signature={65} --default-bytes-lengths 0
    function check_eachPresenceGivesItsOwnNonce(I.Claim memory c, I.TicketUse memory use, I.SignedAttestation memory a)
        public
    {
        I.DropProof memory p = c.proofs[0];
        p.drop = 300;
        assumeIssuedEpochs(p.drop);
        show(c, use, a);
        if (presence(p.drop) == uint8(I.Presence.Attested)) {
            refuse(p, slot(p.drop, 6), a.commitment);
        } else {
            uint256 challenge = presence(p.drop) == uint8(I.Presence.Ticket) ? uint160(use.ticket.key) : 0;
            refuse(p, slot(p.drop, 6), Plain.nonce(address(registry), c.claimant, p.epoch, challenge));
        }
        assert(!relay(c));
    }

    /// @dev The drop's number, version and epoch are fixed, since the context writes them in decimal.
    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1},c.signature={65} --default-bytes-lengths 0
    function check_aTimedDropGivesItsEpochsContext(I.Claim memory c) public {
        I.DropProof memory p = onTimedDrop(c);
        uint256 context = Plain.context(p.drop, p.policyVersion, p.epoch);
        refuse(p, context, nonceOf(c, p));
        assert(!relay(c));
    }

    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1} --default-bytes-lengths 0
    function reach_aClaimOnATimedDrop(I.Claim memory c) public {
        onTimedDrop(c);
        assert(!submit(c.claimant, c, false));
    }

    function onTimedDrop(I.Claim memory c) private view returns (I.DropProof memory p) {
        p = c.proofs[0];
        (p.drop, p.policyVersion, p.epoch) = (300, 2, 45);
        VM.assume(epochLength(p.drop) == 60);
    }

    /// @dev The first is attested, and the second is open.
    function onTwoAreas(I.Claim memory c, I.SignedAttestation memory a) private view {
        (c.proofs[0].drop, c.proofs[1].drop, c.attestation) = (7, 300, abi.encode(a));
        assumeIssuedEpochs(7);
        assumeIssuedEpochs(300);
        VM.assume(hasArea(7) && presence(7) == uint8(I.Presence.Attested));
        VM.assume(hasArea(300) && presence(300) == uint8(I.Presence.Open));
    }

    /// @dev With no challenge.
    function nonceOf(I.Claim memory c, I.DropProof memory p) private view returns (uint256) {
        return Plain.nonce(address(registry), c.claimant, p.epoch, 0);
    }

    /// @dev Has the verifier refuse the batch of a claim's two proofs, which it gets newest first.
    function refuseBoth(I.Claim memory c, uint256 firstNonce, uint256 secondNonce) private {
        uint256[16][] memory batch = new uint256[16][](2);
        (batch[0], batch[1]) = (entry(c.proofs[1], secondNonce), entry(c.proofs[0], firstNonce));
        verifierOf(c.proofs[0].drop).refuse(abi.encodeCall(V.verifyBatch, (batch)));
    }

    function refuse(I.DropProof memory p, uint256 context, uint256 nonce) private {
        uint256[2] memory prepared = [slot(p.drop, 4), slot(p.drop, 5)];
        verifierOf(p.drop).refuse(abi.encodeCall(V.verifyPrepared, (p.proof, prepared, [context, p.epoch, nonce])));
    }

    /// @dev A proof, then the signals of its drop as it is stored.
    function entry(I.DropProof memory p, uint256 nonce) private view returns (uint256[16] memory words) {
        for (uint256 i; i < 8; ++i) {
            words[i] = p.proof[i];
        }
        uint256[5] memory place = placeOf(p.drop);
        for (uint256 i; i < 5; ++i) {
            words[8 + i] = place[i];
        }
        (words[13], words[14], words[15]) = (slot(p.drop, 6), p.epoch, nonce);
    }
}
