// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I, IDropRegistryV2 as I2} from "../solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../solidity/IGroth16Verifier.sol";
import {SecondFixture} from "./support/SecondFixture.sol";
import {R} from "./support/Trapdoor.sol";
import {VM, Vm} from "./support/Vm.sol";

contract AreasTest is SecondFixture {
    /// @dev Drops 1 to 3 are the park, and 4 to 6 a circle. Each three are open, for tickets, and attested.
    function setUp() public override {
        super.setUp();
        for (uint8 i; i < 3; ++i) {
            placeArea(termsFor(I.Presence(i)), PARK);
        }
        for (uint8 i; i < 3; ++i) {
            registry.createDrop(termsFor(I.Presence(i)));
        }
    }

    /// @dev Alice's claim on a drop, with a proof of `place` under `key`.
    function proving(uint64 drop, string memory key, uint256[5] memory place) private view returns (I.Claim memory c) {
        c = claimNow(ALICE, drop);
        prove(
            key,
            place,
            c.proofs[0],
            c.attestation.length == 0 ? nonce(alice, c.proofs[0].epoch, address(0)) : COMMITMENT
        );
    }

    /// @dev A proof that is alone is checked against the stored point, and one in company against its signals.
    function invalidAloneOrInCompany(I.Claim memory c) private {
        invalid(c);
        I.Claim[] memory claims = batch(c, claimNow(BOB, c.proofs[0].drop));
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        registry.claimBatch(claims);
    }

    function otherPlace(I.Claim memory c) private {
        refused(signed(ALICE, c), abi.encodeWithSelector(I.OtherCircle.selector, c.proofs[0].drop));
    }

    /// @dev Two claimants on each of the six drops, so that each verifier gets a batch.
    function mixedBatch() private view returns (I.Claim[] memory claims) {
        claims = new I.Claim[](12);
        for (uint64 i; i < 12; ++i) {
            claims[i] = claimNow(ALICE + i, i * 5 % 6 + 1);
        }
    }

    // Claims.

    function test_anAreaIsClaimedOnceOpenlyByPassOrByAttestation() public {
        for (uint64 drop = 1; drop <= 3; ++drop) {
            accepted(claimNow(ALICE, drop));
            alreadyClaimed(claimNow(ALICE, drop));
        }
    }

    function test_anAreaTakesATicketWhoseKeyIsInTheNonce() public {
        bytes memory use = useOf(ticketFor(run(2, 1)), ISSUER, TICKET, alice);
        I.Claim memory c = claimOn(ALICE, run(2, 1), address(0));
        c.ticket = use;
        invalid(c);
        c = claimOn(ALICE, run(2, 1), VM.addr(TICKET));
        c.ticket = use;
        accepted(c);
        VM.assertEq(registry.ticketHolder(VM.addr(TICKET)), alice);
    }

    function test_anAreaStillNeedsItsTicketOrAttestation() public {
        refused(
            claimOn(ALICE, run(2, 1), address(0)), abi.encodeWithSelector(I.TicketRequired.selector, VM.addr(ISSUER))
        );
        I.Claim memory c = claimOn(ALICE, run(3, 1), address(0));
        refused(c, abi.encodeWithSelector(I.AttestationRequired.selector, VM.addr(ATTESTOR)));
        c.attestation = attestation(ATTESTOR, COMMITMENT + 1, alice, time());
        invalid(c);
    }

    function test_anAreaWithIssuedEpochsFollowsItsRotation() public {
        uint64 drop = placeArea(issuedTerms(), BEACH);
        I.Claim memory early = claimNow(ALICE, drop);
        registry.rotateEpoch(drop);
        refused(early, abi.encodeWithSelector(I.EpochExpired.selector, 1, 2));
        accepted(claimNow(ALICE, drop));
    }

    function test_oneClaimCoversAreasAndCirclesOfEveryMode() public {
        I.Claim memory c = claimOn(ALICE, run(1, 6), VM.addr(TICKET));
        c.ticket = useOf(ticketFor(run(1, 6)), ISSUER, TICKET, alice);
        c.attestation = attestation(ATTESTOR, COMMITMENT, alice, time());
        accepted(c);
    }

    function test_aMixedBatchAsksEachVerifierOnce() public {
        I.Claim[] memory claims = mixedBatch();
        VM.expectCall(proximity, bytes.concat(V.verifyBatch.selector, abi.encode(32, 4)), 1);
        VM.expectCall(attested, bytes.concat(V.verifyBatch.selector, abi.encode(32, 2)), 1);
        VM.expectCall(areaVerifier, bytes.concat(V.verifyBatch.selector, abi.encode(32, 6)), 1);
        VM.assertEq(registry.claimBatch(claims), 12);
        for (uint256 i; i < claims.length; ++i) {
            holdsAll(claims[i]);
        }
    }

    function test_aBadProofAnywhereInAMixedBatchRevertsIt() public {
        I.Claim[] memory claims = mixedBatch();
        for (uint256 i; i < claims.length; ++i) {
            uint256[8] memory good = claims[i].proofs[0].proof;
            claims[i].proofs[0].proof = claims[(i + 1) % 12].proofs[0].proof;
            VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
            registry.claimBatch(claims);
            claims[i].proofs[0].proof = good;
        }
    }

    function test_aBatchWithOneProofForEachVerifierChecksAllThree() public {
        I.Claim[] memory claims = new I.Claim[](3);
        (claims[0], claims[1], claims[2]) = (claimNow(ALICE, 4), claimNow(ALICE, 3), claimNow(ALICE, 6));
        VM.expectCall(proximity, bytes.concat(V.verifyPrepared.selector), 1);
        VM.expectCall(attested, bytes.concat(V.verifyPrepared.selector), 1);
        VM.expectCall(areaVerifier, bytes.concat(V.verifyPrepared.selector), 1);
        VM.assertEq(registry.claimBatch(claims), 3);
    }

    // No place can be passed off as another.

    function test_aProofOfAnotherAreaIsInvalid() public {
        invalidAloneOrInCompany(proving(1, "area", [1, BEACH, 0, 0, 0]));
        invalidAloneOrInCompany(proving(3, "area", [1, BEACH, 1, 0, 0]));
        accepted(proving(1, "area", [1, PARK, 0, 0, 0]));
    }

    function test_anAreasProofMustSayWhetherItIsAttested() public {
        invalidAloneOrInCompany(proving(1, "area", [1, PARK, 1, 0, 0]));
        invalidAloneOrInCompany(proving(2, "area", [1, PARK, 1, 0, 0]));
        invalidAloneOrInCompany(proving(3, "area", [1, PARK, 0, 0, 0]));
        accepted(proving(3, "area", [1, PARK, 1, 0, 0]));
    }

    function test_aCirclesProofNeverServesForAnArea() public {
        uint256[5] memory standIn = [uint256(1), 0, 0, 82, 1_006_739];
        invalidAloneOrInCompany(proving(1, "proximity", standIn));
        invalidAloneOrInCompany(proving(3, "attested", standIn));
        invalidAloneOrInCompany(proving(1, "area", standIn));
        invalidAloneOrInCompany(proving(1, "proximity", [1, PARK, 0, 0, 0]));
        invalidAloneOrInCompany(proving(3, "attested", [1, PARK, 1, 0, 0]));
    }

    function test_aRealCircleAtZeroZeroIsNoArea() public {
        uint64 drop = registry.createDrop(withStandIn(openTerms()));
        invalidAloneOrInCompany(proving(drop, "area", [uint256(1), 0, 0, 82, 1_006_739]));
        invalidAloneOrInCompany(proving(drop, "area", [uint256(1), 0, 0, 0, 0]));
        accepted(claimOf(ALICE, drop));
    }

    function test_aClaimantMustHaveSignedTheDropsOwnArea() public {
        I.Claim memory c = claimNow(ALICE, 1);
        c.proofs[0].circleHash = keccak256(abi.encode(BEACH));
        refused(c, abi.encodeWithSelector(I.InvalidSignature.selector, alice));
        otherPlace(c);
        // A program that knows no areas signs the stand-in.
        otherPlace(claimOf(ALICE, 1));
        c = claimNow(ALICE, 4);
        c.proofs[0].circleHash = keccak256(abi.encode(0));
        otherPlace(c);
    }

    // Placing and changing.

    function test_releasedViewsAndEventsShowTheStandIn() public {
        I.Terms memory terms = withStandIn(issuedTerms());
        VM.recordLogs();
        VM.prank(bob);
        uint64 drop = second().createDropWith(terms, extras(BEACH, 0, 0));
        Vm.Log[] memory logs =
            emitted(abi.encode(I.DropCreated.selector, I2.ExtrasSet.selector, I.EpochIssued.selector));
        VM.assertEq(logs[0].data, abi.encode(terms));
        VM.assertEq(
            abi.encodePacked(logs[1].topics, logs[1].data), abi.encode(I2.ExtrasSet.selector, drop, BEACH, 0, 0)
        );
        VM.assertEq(abi.encode(registry.getDrop(drop).terms), abi.encode(terms));
        VM.assertEq(abi.encode(registry.getDrops(drop, 1)[0].terms), abi.encode(terms));
        VM.assertEq(second().creatorOf(drop), bob);
    }

    function test_getDropsWithGivesTheSameDropsAndTheirExtras() public {
        (I.DropState[] memory states, I2.Extras[] memory all) = second().getDropsWith(3, 100);
        VM.assertEq(abi.encode(states), abi.encode(registry.getDrops(3, 100)));
        VM.assertEq(abi.encode(all.length, all[0].area, all[1].area), abi.encode(4, PARK, 0));
        (states, all) = second().getDropsWith(type(uint64).max, type(uint64).max);
        VM.assertEq(states.length + all.length, 0);
        VM.expectRevert(abi.encodeWithSelector(I.UnknownDrop.selector, 0));
        second().getDropsWith(0, 1);
    }

    function test_createDropsWithGivesEachDropItsOwnExtras() public {
        I.Terms[] memory terms = new I.Terms[](2);
        (terms[0], terms[1]) = (openTerms(), withStandIn(openTerms()));
        I2.Extras[] memory wanted = new I2.Extras[](2);
        (wanted[0].period, wanted[1].area) = (1 days, BEACH);
        VM.prank(bob);
        VM.assertEq(second().createDropsWith(terms, wanted), 7);
        (I.DropState[] memory states, I2.Extras[] memory stored) = second().getDropsWith(7, 2);
        VM.assertEq(abi.encode(stored), abi.encode(wanted));
        VM.assertEq(states[1].creator, bob);
        VM.expectRevert(abi.encodeWithSelector(I2.LengthsDiffer.selector, 2, 1));
        second().createDropsWith(terms, new I2.Extras[](1));
        VM.expectRevert(abi.encodeWithSelector(I2.LengthsDiffer.selector, 2, 3));
        second().createDropsWith(terms, new I2.Extras[](3));
    }

    function test_aRootMustBeInTheField() public {
        I.Terms memory terms = withStandIn(openTerms());
        VM.expectRevert(abi.encodeWithSelector(I2.AreaOutOfRange.selector, R));
        second().createDropWith(terms, extras(R, 0, 0));
        VM.expectRevert(abi.encodeWithSelector(I2.AreaOutOfRange.selector, R + PARK));
        second().updateDropWith(1, terms, extras(R + PARK, 0, 0));
        accepted(claimNow(ALICE, placeArea(terms, R - 1)));
    }

    function test_anAreaNeedsEveryNumberOfTheStandIn() public {
        for (uint256 i; i < 4; ++i) {
            I.Terms memory terms = withStandIn(openTerms());
            if (i == 0) terms.circle.lat = 1;
            if (i == 1) terms.circle.lon = -1;
            if (i == 2) terms.circle.radiusSquared = 81;
            if (i == 3) terms.circle.cosScaled = 1_000_000;
            VM.expectRevert(abi.encodeWithSelector(I2.AreaNeedsStandInCircle.selector));
            second().createDropWith(terms, extras(PARK, 0, 0));
        }
    }

    function test_updateDropKeepsTheAreaWhileTheCircleIsTheStandIn() public {
        I.Terms memory terms = withStandIn(attestedTerms());
        VM.recordLogs();
        registry.updateDrop(1, terms);
        Vm.Log[] memory logs = emitted(abi.encode(I.DropUpdated.selector, I2.ExtrasSet.selector));
        VM.assertEq(logs[1].data, abi.encode(PARK, 0, 0));
        invalidAloneOrInCompany(proving(1, "area", [1, PARK, 0, 0, 0]));
        accepted(proving(1, "area", [1, PARK, 1, 0, 0]));
    }

    function test_updateDropWithAnotherCircleEndsTheAreaForGood() public {
        VM.recordLogs();
        registry.updateDrop(1, openTerms());
        emitted(abi.encode(I.DropUpdated.selector));
        invalidAloneOrInCompany(proving(1, "area", [1, PARK, 0, 0, 0]));
        accepted(claimOf(ALICE, 1));
        registry.updateDrop(1, withStandIn(openTerms()));
        VM.assertEq(extrasOf(1).area, 0);
        accepted(claimOf(BOB, 1));
    }

    function test_aNewAreaVoidsProofsOfTheOldOneAndKeepsItsClaims() public {
        accepted(claimNow(TICKET, 1));
        I.Claim memory early = claimNow(ALICE, 1);
        second().updateDropWith(1, withStandIn(openTerms()), extras(BEACH, 0, 0));
        refused(early, abi.encodeWithSelector(I.PolicyChanged.selector, 1, 2));
        early.proofs[0].policyVersion = 2;
        otherPlace(early);
        invalidAloneOrInCompany(proving(1, "area", [1, PARK, 0, 0, 0]));
        accepted(proving(1, "area", [1, BEACH, 0, 0, 0]));
        alreadyClaimed(claimNow(TICKET, 1));
    }

    function test_onlyTheCreatorGivesAnOpenDropAnArea() public {
        I.Terms memory terms = withStandIn(openTerms());
        VM.prank(bob);
        VM.expectRevert(abi.encodeWithSelector(I.NotCreator.selector, 4, address(this)));
        second().updateDropWith(4, terms, extras(BEACH, 0, 0));
        VM.expectRevert(abi.encodeWithSelector(I.UnknownDrop.selector, 7));
        second().updateDropWith(7, terms, extras(BEACH, 0, 0));
        second().updateDropWith(4, terms, extras(BEACH, 0, 0));
        accepted(proving(4, "area", [1, BEACH, 0, 0, 0]));
        registry.closeDrop(4);
        VM.expectRevert(abi.encodeWithSelector(I.DropIsClosed.selector, 4));
        second().updateDropWith(4, terms, extras(PARK, 0, 0));
    }

    // Registries that lack a verifier.

    function test_aRegistryWithNoAreaVerifierOffersAllButAreas() public {
        VM.assertEq(second().areaVerifier(), areaVerifier);
        registry = deployArtifact("DropRegistryV2", abi.encode(proximity, attested, 0));
        offersAllButAreas();
    }

    /// @dev The contract of that name in `contracts/solidity`, and not the frozen artifact.
    function test_theFirstRegistrysConstructorGivesTheSecondWithNoAreas() public {
        bytes memory verifiers = abi.encode(proximity, attested);
        registry = I(VM.deployCode("contracts/solidity/DropRegistry.sol:DropRegistry", verifiers));
        offersAllButAreas();
    }

    function test_aRegistryWithOnlyAnAreaVerifierOffersEveryModeOnAreas() public {
        registry = deploy(address(0), address(0));
        for (uint8 i; i < 3; ++i) {
            accepted(claimNow(ALICE, placeArea(termsFor(I.Presence(i)), PARK)));
        }
        VM.expectRevert(abi.encodeWithSelector(I.NoVerifier.selector, I.Presence.Open));
        registry.updateDrop(1, openTerms());
    }

    function offersAllButAreas() private {
        VM.assertEq(
            abi.encode(registry.proximityVerifier(), registry.attestedVerifier(), second().areaVerifier()),
            abi.encode(proximity, attested, 0)
        );
        uint64 drop = second().createDropWith(ticketTerms(), extras(0, 1 days, 0));
        accepted(claimNow(ALICE, drop));
        VM.assertEq(second().lastVisit(drop, alice).seenAt, START);
        I.Terms memory terms = withStandIn(ticketTerms());
        VM.expectRevert(abi.encodeWithSelector(I2.NoAreaVerifier.selector));
        second().createDropWith(terms, extras(PARK, 0, 0));
        VM.expectRevert(abi.encodeWithSelector(I2.NoAreaVerifier.selector));
        second().updateDropWith(drop, terms, extras(PARK, 1 days, 0));
    }
}
