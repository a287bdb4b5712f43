// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../../../contracts/solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../../../contracts/solidity/IGroth16Verifier.sol";
import {Plain} from "./Plain.sol";
import {AnyRegistry, AnyVerifier} from "./Registry.sol";

/// @dev What the registry asks its verifiers.
/// @custom:halmos --loop 3
contract SignalProofs is AnyRegistry {
    /// @dev The verifier refuses only the right call, so a claim that succeeds made another.
    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1,2},c.signature={0},c.ticket={0},c.attestation={0}
    function check_theVerifierGetsTheStoredDropsSignals(I.Claim memory c) public {
        // Two unknown numbers could share storage as far as the solver sees at once, which multiplies the paths.
        if (c.proofs.length == 2) (c.proofs[0].drop, c.proofs[1].drop) = (7, 300);
        uint256[16][] memory batch = new uint256[16][](c.proofs.length);
        for (uint256 i; i < batch.length; ++i) {
            assumeIssuedEpochs(c.proofs[i].drop);
            batch[batch.length - 1 - i] = entry(c.proofs[i], c.claimant);
        }
        uint256[2] memory prepared = [slot(c.proofs[0].drop, 4), slot(c.proofs[0].drop, 5)];
        uint256[3] memory last = [batch[0][13], batch[0][14], batch[0][15]];
        if (batch.length == 1) verifier.refuse(abi.encodeCall(V.verifyPrepared, (c.proofs[0].proof, prepared, last)));
        else verifier.refuse(abi.encodeCall(V.verifyBatch, (batch)));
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
            refuse(attestedVerifier, p, slot(p.drop, 6), a.commitment);
        } else {
            uint256 challenge = presence(p.drop) == uint8(I.Presence.Ticket) ? uint160(use.ticket.key) : 0;
            refuse(verifier, p, slot(p.drop, 6), Plain.nonce(address(registry), c.claimant, p.epoch, challenge));
        }
        assert(!relay(c));
    }

    /// @dev The drop's number, version and epoch are fixed, since the context writes them in decimal.
    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1},c.signature={65} --default-bytes-lengths 0
    function check_aTimedDropGivesItsEpochsContext(I.Claim memory c) public {
        I.DropProof memory p = onTimedDrop(c);
        uint256 context = Plain.context(p.drop, p.policyVersion, p.epoch);
        refuse(verifier, p, context, Plain.nonce(address(registry), c.claimant, p.epoch, 0));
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
        VM.assume(uint24(slot(p.drop, 0) >> 152) == 60);
    }

    function refuse(AnyVerifier chosen, I.DropProof memory p, uint256 context, uint256 nonce) private {
        uint256[2] memory prepared = [slot(p.drop, 4), slot(p.drop, 5)];
        chosen.refuse(abi.encodeCall(V.verifyPrepared, (p.proof, prepared, [context, p.epoch, nonce])));
    }

    /// @dev A proof, then the signals of its drop as it is stored.
    function entry(I.DropProof memory p, address claimant) private view returns (uint256[16] memory words) {
        for (uint256 i; i < 8; ++i) {
            words[i] = p.proof[i];
        }
        uint256[5] memory circle = circleOf(p.drop);
        for (uint256 i; i < 5; ++i) {
            words[8 + i] = circle[i];
        }
        (words[13], words[14], words[15]) =
        (slot(p.drop, 6), p.epoch, Plain.nonce(address(registry), claimant, p.epoch, 0));
    }
}
