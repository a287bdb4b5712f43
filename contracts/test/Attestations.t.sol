// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {Fixture} from "./support/Fixture.sol";
import {R} from "./support/Trapdoor.sol";
import {VM} from "./support/Vm.sol";

contract AttestationsTest is Fixture {
    address private attestor = VM.addr(ATTESTOR);

    function setUp() public override {
        super.setUp();
        registry.createDrop(attestedTerms());
        registry.createDrop(attestedTerms());
    }

    function showing(bytes memory word) private view returns (I.Claim memory c) {
        c = claimOf(ALICE, 1);
        c.attestation = word;
    }

    function fixedAt(uint64 fixTime) private view returns (I.Claim memory) {
        return showing(attestation(ATTESTOR, COMMITMENT, alice, fixTime));
    }

    function notFromAttestor(I.Claim memory c) private {
        refused(c, abi.encodeWithSelector(I.AttestationNotFromAttestor.selector, attestor));
    }

    function test_oneAttestationServesSeveralDrops() public {
        accepted(attestedClaim(ALICE, run(1, 2)));
    }

    function test_noAttestationIsRefused() public {
        refused(showing(""), abi.encodeWithSelector(I.AttestationRequired.selector, attestor));
    }

    function test_aFixGoesStaleToTheSecond() public {
        refused(fixedAt(START - 301), abi.encodeWithSelector(I.AttestationStale.selector, START - 301, START - 300));
        accepted(fixedAt(START - 300));
    }

    function test_aFixIsAtMostAMinuteAhead() public {
        refused(fixedAt(START + 61), abi.encodeWithSelector(I.AttestationInFuture.selector, START + 61, START + 60));
        uint64 last = type(uint64).max;
        refused(fixedAt(last), abi.encodeWithSelector(I.AttestationInFuture.selector, last, START + 60));
        accepted(fixedAt(START + 60));
    }

    function test_anAgeLimitLongerThanAllTimeDoesNotUnderflow() public {
        I.Terms memory t = attestedTerms();
        t.maxFixAge = type(uint32).max;
        registry.updateDrop(1, t);
        accepted(fixedAt(0));
    }

    function test_anotherClaimantsAttestationIsRefused() public {
        notFromAttestor(showing(attestation(ATTESTOR, COMMITMENT, bob, START)));
    }

    function test_anotherSignersAttestationIsRefused() public {
        notFromAttestor(showing(attestation(ALICE, COMMITMENT, alice, START)));
    }

    function test_anotherChainsAttestationIsRefused() public {
        bytes memory word = attestation(ATTESTOR, COMMITMENT, alice, START);
        VM.chainId(10);
        notFromAttestor(showing(word));
    }

    function test_anAlteredAttestationIsRefused() public {
        for (uint256 i; i < 3; ++i) {
            I.SignedAttestation memory a = abi.decode(fixedAt(START).attestation, (I.SignedAttestation));
            if (i == 0) a.commitment += 1;
            if (i == 1) a.fixTime += 1;
            if (i == 2) a.signature = "";
            notFromAttestor(showing(abi.encode(a)));
        }
    }

    function test_aProofMustOpenTheAttestedCommitment() public {
        invalid(showing(attestation(ATTESTOR, COMMITMENT - 1, alice, START)));
    }

    function test_anAliasedCommitmentIsAnInvalidProof() public {
        I.Claim memory c = showing(attestation(ATTESTOR, COMMITMENT + R, alice, START));
        invalid(c);
        I.Claim[] memory claims = batch(attestedClaim(BOB, run(1, 1)), c);
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        registry.claimBatch(claims);
    }

    /// @dev The proximity circuit leaves N free, so anyone can make this proof, with all eight signals right.
    function test_aProximityProofIsRefusedForAnAttestedDrop() public {
        I.Claim memory c = attestedClaim(ALICE, run(1, 2));
        c.proofs[0] = proofOf("proximity", 1, START / 60, COMMITMENT);
        c.proofs[1] = proofOf("proximity", 2, START / 60, COMMITMENT);
        invalid(c);

        c = fixedAt(START);
        c.proofs[0] = proofOf("proximity", 1, START / 60, COMMITMENT);
        invalid(c);
        I.Claim[] memory claims = batch(claimOf(BOB, registry.createDrop(openTerms())), c);
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        registry.claimBatch(claims);
    }

    function test_aChangeOfModeChangesTheCircuit() public {
        registry.updateDrop(1, openTerms());
        accepted(claimOf(ALICE, 1));
        registry.updateDrop(1, attestedTerms());
        accepted(attestedClaim(BOB, run(1, 1)));
    }
}
