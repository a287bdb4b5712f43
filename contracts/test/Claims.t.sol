// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {IGroth16Verifier} from "../solidity/IGroth16Verifier.sol";
import {Fixture} from "./support/Fixture.sol";
import {Trapdoor} from "./support/Trapdoor.sol";
import {VM} from "./support/Vm.sol";

contract ClaimsTest is Fixture {
    uint64 private constant EPOCH = START / 60;

    /// @dev Two drops on one spot.
    function setUp() public override {
        super.setUp();
        registry.createDrop(openTerms());
        registry.createDrop(openTerms());
    }

    function atEpoch(uint64 drop, uint64 epoch) private view returns (I.Claim memory c) {
        c = claimOf(ALICE, drop);
        c.proofs[0] = proofOf("proximity", drop, epoch, nonce(alice, epoch, address(0)));
        return signed(ALICE, c);
    }

    function test_aClaimIsRecordedOnce() public {
        I.Claim memory c = claimOf(ALICE, 1);
        VM.expectEmit(address(registry));
        emit I.Claimed(1, alice, 1, EPOCH, context(1, 1, EPOCH));
        registry.claim(c);
        VM.assertTrue(registry.hasClaimed(1, alice));
        VM.assertFalse(registry.hasClaimed(2, alice) || registry.hasClaimed(1, bob) || registry.hasClaimed(257, alice));
        refused(c, abi.encodeWithSelector(I.AlreadyClaimed.selector, 1, alice));

        registry.updateDrop(1, issuedTerms());
        refused(claimOf(ALICE, 1), abi.encodeWithSelector(I.AlreadyClaimed.selector, 1, alice));
        VM.assertEq(registry.getDrop(1).claims, 1);
    }

    function test_aRerandomisedProofClaimsNothingTwice() public {
        I.Claim memory c = claimOf(ALICE, 1);
        c.proofs[0].proof = Trapdoor.rerandomise(c.proofs[0].proof);
        accepted(c);
        refused(claimOf(ALICE, 1), abi.encodeWithSelector(I.AlreadyClaimed.selector, 1, alice));
    }

    /// forge-config: default.fuzz.runs = 32
    function testFuzz_claimsWorkInEveryHemisphere(int32 lat, int32 lon, uint24 epochLength) public {
        I.Terms memory t = issuedTerms();
        (t.circle.lat, t.circle.lon, t.epochLength) = (lat % 85_000_001, lon % 180_000_001, epochLength);
        registry.updateDrop(1, t);
        accepted(claimOf(ALICE, 1));
        accepted(claimOf(BOB, run(1, 2)));
    }

    function test_aProofIsNoGoodForTheOtherDropOnItsSpot() public {
        I.Claim memory c = claimOf(ALICE, 1);
        c.proofs[0].drop = 2;
        invalid(signed(ALICE, c));
    }

    function test_aProofIsNoGoodForAnotherClaimant() public {
        I.Claim memory c = claimOf(ALICE, 1);
        c.claimant = bob;
        invalid(signed(BOB, c));
    }

    function test_aClaimIsNoGoodOnAnotherChain() public {
        I.Claim memory c = claimOf(ALICE, 1);
        VM.chainId(10);
        refused(c, abi.encodeWithSelector(I.InvalidSignature.selector, alice));
        invalid(signed(ALICE, c));
        accepted(claimOf(ALICE, 1));
    }

    function test_aClaimIsNoGoodInAnotherRegistry() public {
        I.Claim memory c = claimOf(ALICE, 1);
        registry = deploy(proximity, attested);
        registry.createDrop(openTerms());
        refused(c, abi.encodeWithSelector(I.InvalidSignature.selector, alice));
        invalid(signed(ALICE, c));
    }

    function test_aProofCannotBeRelabelledWithAnotherEpoch() public {
        I.Claim memory c = atEpoch(1, EPOCH - 1);
        c.proofs[0].epoch = EPOCH;
        invalid(signed(ALICE, c));
    }

    function test_anUpdateVoidsEarlierProofs() public {
        I.Claim memory c = claimOf(ALICE, 1);
        registry.updateDrop(1, openTerms());
        refused(c, abi.encodeWithSelector(I.PolicyChanged.selector, 1, 2));
        c.proofs[0].policyVersion = 2;
        invalid(signed(ALICE, c));
    }

    /// @dev As if a relayer had lied about drop 1. Anyone can then supply a proof for the real circle.
    function test_aClaimantWhoWasShownAnotherCircleIsNotPutAtTheRealOne() public {
        for (uint256 i; i < 4; ++i) {
            I.Circle memory shown = openTerms().circle;
            if (i == 0) shown.lat += 1;
            if (i == 1) shown.lon = -shown.lon;
            if (i == 2) shown.radiusSquared += 1;
            if (i == 3) shown.cosScaled += 1;
            I.Claim memory c = claimOf(ALICE, 1);
            c.proofs[0].circleHash = keccak256(abi.encode(shown));
            refused(signed(ALICE, c), abi.encodeWithSelector(I.OtherCircle.selector, 1));

            VM.startPrank(alice);
            refused(c, abi.encodeWithSelector(I.OtherCircle.selector, 1));
            VM.stopPrank();

            c.proofs[0].circleHash = keccak256(abi.encode(openTerms().circle));
            refused(c, abi.encodeWithSelector(I.InvalidSignature.selector, alice));
        }
    }

    function test_aProofForTheOldCircleFailsAtTheNewVersion() public {
        uint256 before = VM.snapshotState();
        registry.updateDrop(1, openTerms());
        I.Claim memory c = claimOf(ALICE, 1);
        VM.revertToState(before);
        I.Terms memory t = openTerms();
        t.circle.lon += 1;
        registry.updateDrop(1, t);
        c.proofs[0].circleHash = keccak256(abi.encode(t.circle));
        invalid(signed(ALICE, c));
    }

    function test_aTimedProofLastsItsGraceToTheSecond() public {
        I.Claim memory c = claimOf(ALICE, 1);
        VM.warp((EPOCH + 11) * 60);
        refused(c, abi.encodeWithSelector(I.EpochExpired.selector, EPOCH, EPOCH + 1));
        VM.warp((EPOCH + 11) * 60 - 1);
        accepted(c);
    }

    function test_aFutureEpochIsRefused() public {
        refused(atEpoch(1, EPOCH + 1), abi.encodeWithSelector(I.EpochInFuture.selector, EPOCH + 1, EPOCH));
    }

    function test_aGraceLongerThanAllTimeDoesNotUnderflow() public {
        I.Terms memory t = openTerms();
        (t.epochLength, t.graceEpochs) = (type(uint24).max, type(uint16).max);
        registry.updateDrop(1, t);
        accepted(atEpoch(1, 0));
    }

    function test_onlyTheIssuedEpochCounts() public {
        uint64 drop = registry.createDrop(issuedTerms());
        I.Claim memory c = claimOf(ALICE, drop);
        registry.rotateEpoch(drop);
        refused(c, abi.encodeWithSelector(I.EpochExpired.selector, 1, 2));
        refused(atEpoch(drop, 3), abi.encodeWithSelector(I.EpochInFuture.selector, 3, 2));
        accepted(atEpoch(drop, 2));
    }

    function test_aDropOpensToTheSecond() public {
        I.Terms memory t = openTerms();
        t.opensAt = 1_800_000_001;
        registry.updateDrop(1, t);
        refused(claimOf(ALICE, 1), abi.encodeWithSelector(I.NotOpenYet.selector, START + 1));
        VM.warp(START + 1);
        accepted(claimOf(ALICE, 1));
    }

    function test_aDropClosesToTheSecond() public {
        I.Terms memory t = openTerms();
        t.closesAt = 1_800_000_001;
        registry.updateDrop(1, t);
        accepted(claimOf(ALICE, 1));
        VM.warp(START + 1);
        refused(claimOf(BOB, 1), abi.encodeWithSelector(I.PastClosingTime.selector, START + 1));
    }

    function neverValid(I.Claim memory c, bytes memory reason) private {
        I.Claim[] memory claims = batch(claimOf(BOB, 1), c);
        VM.expectRevert(reason);
        registry.checkClaim(c);
        VM.expectRevert(reason);
        registry.claim(c);
        VM.expectRevert(reason);
        registry.claimBatch(claims);
    }

    function test_aClaimHasOneTo64Drops() public {
        for (uint256 i; i < 63; ++i) {
            registry.createDrop(openTerms());
        }
        neverValid(claimOf(ALICE, run(1, 0)), abi.encodeWithSelector(I.ProofCountOutOfRange.selector, 0, 64));
        neverValid(claimOf(ALICE, run(1, 65)), abi.encodeWithSelector(I.ProofCountOutOfRange.selector, 65, 64));
        accepted(claimOf(ALICE, run(1, 64)));
    }

    function test_dropsMustRise() public {
        uint64[] memory drops = run(1, 2);
        drops[1] = 1;
        neverValid(claimOf(ALICE, drops), abi.encodeWithSelector(I.DropsNotRising.selector, 1));
        drops[0] = 2;
        neverValid(claimOf(ALICE, drops), abi.encodeWithSelector(I.DropsNotRising.selector, 1));
    }

    function test_bitmapWordsDoNotOverlap() public {
        for (uint256 i; i < 256; ++i) {
            registry.createDrop(openTerms());
        }
        accepted(claimOf(ALICE, run(255, 3)));
        for (uint64 drop; drop < 600; ++drop) {
            VM.assertEq(registry.hasClaimed(drop, alice), drop >= 255 && drop <= 257);
        }
    }

    function test_claimIsAllOrNothingAndABatchKeepsTheRest() public {
        I.Claim memory c = claimOf(ALICE, run(1, 2));
        registry.closeDrop(2);
        bytes memory reason = abi.encodeWithSelector(I.DropIsClosed.selector, 2);
        VM.expectRevert(reason);
        registry.claim(c);
        VM.assertEq(registry.claimBatch(batch(c)), 1);
        VM.assertTrue(registry.hasClaimed(1, alice) && !registry.hasClaimed(2, alice));
    }

    function test_aDryRunAnswersForEachDrop() public {
        registry.createDrop(openTerms());
        I.Claim memory c = claimOf(ALICE, run(1, 3));
        registry.closeDrop(1);
        c.proofs[1].proof = c.proofs[2].proof;
        bytes[] memory reasons = registry.checkClaim(c);
        VM.assertEq(reasons[0], abi.encodeWithSelector(I.DropIsClosed.selector, 1));
        VM.assertEq(reasons[1], abi.encodeWithSelector(I.InvalidProof.selector));
        VM.assertEq(reasons[2], "");
    }

    function test_anEmptyBatchRecordsNothing() public {
        VM.assertEq(registry.claimBatch(new I.Claim[](0)), 0);
    }

    function test_aDuplicateWithinABatchIsSkipped() public {
        I.Claim[] memory claims = batch(claimOf(ALICE, 1), claimOf(ALICE, 1));
        VM.expectEmit(address(registry));
        emit I.ClaimSkipped(1, alice, abi.encodeWithSelector(I.AlreadyClaimed.selector, 1, alice));
        VM.assertEq(registry.claimBatch(claims), 1);
        VM.assertEq(registry.getDrop(1).claims, 1);
    }

    function test_theCapHoldsWithinABatch() public {
        I.Terms memory t = openTerms();
        t.cap = 1;
        registry.updateDrop(1, t);
        I.Claim[] memory claims = batch(claimOf(ALICE, 1), claimOf(BOB, run(1, 2)));
        VM.expectEmit(address(registry));
        emit I.ClaimSkipped(1, bob, abi.encodeWithSelector(I.SoldOut.selector, 1));
        VM.assertEq(registry.claimBatch(claims), 2);
        VM.assertTrue(registry.hasClaimed(1, alice) && !registry.hasClaimed(1, bob) && registry.hasClaimed(2, bob));
    }

    function test_oneInvalidProofRevertsTheBatch() public {
        for (uint256 bad; bad < 2; ++bad) {
            I.Claim[] memory claims = batch(claimOf(ALICE, 1), claimOf(BOB, 1));
            claims[bad].proofs[0].proof = claims[1 - bad].proofs[0].proof;
            VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
            registry.claimBatch(claims);
        }
    }

    function test_proofsSwappedBetweenClaimantsRevertTheBatch() public {
        I.Claim[] memory claims = batch(claimOf(ALICE, 1), claimOf(BOB, 1));
        (claims[0].proofs, claims[1].proofs) = (claims[1].proofs, claims[0].proofs);
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        registry.claimBatch(claims);
    }

    function test_aLoneSurvivorTakesThePreparedPathWithItsOwnCircle() public {
        I.Terms memory t = openTerms();
        t.circle.lat = -1;
        registry.updateDrop(2, t);
        I.Claim[] memory claims = batch(claimOf(ALICE, 2), claimOf(BOB, 1));
        registry.closeDrop(1);
        VM.expectCall(proximity, abi.encodePacked(IGroth16Verifier.verifyPrepared.selector), 1);
        VM.expectCall(proximity, abi.encodePacked(IGroth16Verifier.verifyBatch.selector), 0);
        VM.assertEq(registry.claimBatch(claims), 1);
    }

    function test_aMixedBatchHasOnePairingCheckForEachCircuit() public {
        registry.createDrop(attestedTerms());
        registry.createDrop(ticketTerms());
        I.Claim memory everything = ticketClaim(ALICE, run(1, 4), ticketFor(run(4, 1)));
        everything.attestation = attestation(ATTESTOR, COMMITMENT, alice, START);
        I.Claim[] memory claims = batch(everything, attestedClaim(BOB, run(2, 2)));
        VM.expectCall(address(8), "", 2);
        VM.assertEq(registry.claimBatch(claims), 6);
        holdsAll(claims[0]);
        holdsAll(claims[1]);
    }

    /// @dev So `eth_estimateGas`, which seeks the least gas that does not revert, finds enough for every claim.
    function test_tooLittleGasRevertsAndNeverSkips() public {
        bytes[2] memory calls = [
            abi.encodeCall(I.claimBatch, (batch(claimOf(ALICE, 1)))),
            abi.encodeCall(I.claimBatch, (batch(claimOf(ALICE, 2), claimOf(BOB, 2))))
        ];
        for (uint256 i; i < 2; ++i) {
            bool success;
            bytes memory answer;
            for (uint256 limit; !success && limit < 500_000; limit += 499) {
                (success, answer) = address(registry).call{gas: limit}(calls[i]);
                // forge-lint: disable-next-line(unsafe-typecast)
                VM.assertTrue(success || answer.length == 0 || bytes4(answer) == I.InsufficientGas.selector);
            }
            VM.assertEq(answer, abi.encode(i + 1));
        }
    }
}
