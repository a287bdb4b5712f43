// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

// testing/testbed/consumers also runs this file in other people's projects, so it imports the kit as they do.
import {Evidence, IDropRegistry as I, IDropRegistryV2 as I2, TestKit} from "geoclaim-contracts/testing/TestKit.sol";
import {VM} from "./support/Vm.sol";

contract Caller {
    function sender() external view returns (address) {
        return msg.sender;
    }
}

/// @dev The clock is left where Forge starts it, at 1.
contract TestKitTest {
    TestKit private kit;
    I2 private registry;
    address private alice;
    address private bob;

    function setUp() public {
        kit = new TestKit();
        registry = kit.registry();
        alice = kit.newClaimant("alice");
        bob = kit.newClaimant("bob");
    }

    /// @param kind Below 6: each evidence on a circle, and then on an area.
    function place(uint256 kind, uint32 period) private returns (uint64) {
        return kind < 3 ? kit.placeCircle(Evidence(kind), period) : kit.placeArea(Evidence(kind - 3), period);
    }

    function expectAlreadyClaimed(uint64 drop, address claimant) private {
        VM.expectRevert(abi.encodeWithSelector(I.AlreadyClaimed.selector, drop, claimant));
        kit.claim(drop, claimant);
    }

    /// @dev Alone, a claim goes to `verifyPrepared`. With a good claim on the same drop, it goes to `verifyBatch`.
    function expectInvalidProof(I.Claim memory bad) private {
        I.Claim[] memory batch = new I.Claim[](2);
        batch[0] = kit.signedClaim(bad.proofs[0].drop, kit.newClaimant("carol"));
        batch[1] = bad;
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        registry.claim(bad);
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        registry.claimBatch(batch);
    }

    function withProofOf(I.Claim memory other, uint64 drop) private view returns (I.Claim memory claim) {
        claim = kit.signedClaim(drop, alice);
        claim.proofs[0].proof = other.proofs[0].proof;
    }

    function test_eachKindOfDropIsPlacedAsAsked() public {
        for (uint256 kind; kind < 6; ++kind) {
            (I.DropState[] memory states, I2.Extras[] memory extras) = registry.getDropsWith(place(kind, 1 hours), 1);
            VM.assertEq(states[0].creator, kit.creator());
            VM.assertEq(uint256(states[0].terms.presence), kind % 3);
            VM.assertEq(extras[0].area != 0, kind >= 3);
            VM.assertEq(extras[0].period, 1 hours);
        }
    }

    function test_eachKindOfDropWithNoPeriodIsClaimedOnce() public {
        for (uint256 kind; kind < 6; ++kind) {
            uint64 drop = place(kind, 0);
            kit.claim(drop, alice);
            VM.assertTrue(registry.hasClaimed(drop, alice));
            kit.skip(1 days);
            expectAlreadyClaimed(drop, alice);
        }
    }

    function test_eachKindOfDailyDropIsClaimedTodayAndAgainTomorrow() public {
        for (uint256 kind; kind < 6; ++kind) {
            uint64 drop = place(kind, 1 days);
            kit.claim(drop, alice);
            kit.skip(10 minutes);
            expectAlreadyClaimed(drop, alice);
            kit.skip(1 days);
            kit.claim(drop, alice);
            I2.Visit memory visit = registry.lastVisit(drop, alice);
            VM.assertEq(visit.count, 2);
            VM.assertEq(visit.seenAt, kind % 3 == 0 ? 0 : VM.getBlockTimestamp());
        }
    }

    function test_anyAddressClaimsAtAnyTime(address claimant, uint32 time, uint8 kind) public {
        VM.assume(claimant != address(0));
        VM.warp(time);
        uint64 drop = place(kind % 6, 1 days);
        kit.claim(drop, claimant);
        kit.claim(place(kind % 6, 0), address(this));
        VM.assertTrue(registry.hasClaimed(drop, claimant) && registry.hasClaimed(drop + 1, address(this)));
    }

    function test_aClaimForAnAddressWithNoKeyLeavesOtherSignaturesChecked() public {
        kit.claim(place(1, 0), address(this));
        I.Claim memory claim = kit.signedClaim(1, alice);
        bytes memory real = claim.signature;
        claim.signature = abi.encodePacked(uint256(1), uint256(1), uint8(27));
        VM.expectRevert(abi.encodeWithSelector(I.InvalidSignature.selector, alice));
        registry.claim(claim);
        claim.signature = real;
        registry.claim(claim);
    }

    function test_evidenceCanBeDatedAndTheRegistryJudgesTheDate() public {
        VM.warp(10 days);
        uint64 byPass = kit.placeCircle(Evidence.Pass, 1 days);
        kit.claimSeenAt(byPass, alice, 3 days);
        VM.assertEq(registry.lastVisit(byPass, alice).seenAt, 3 days);
        uint64 attested = kit.placeCircle(Evidence.Attestation, 1 days);
        VM.expectRevert(abi.encodeWithSelector(I.AttestationStale.selector, 3 days, 10 days - 5 minutes));
        kit.claimSeenAt(attested, alice, 3 days);
    }

    function test_signedClaimsLandOnlyWhenSomeoneSendsThem() public {
        for (uint256 kind; kind < 6; ++kind) {
            uint64 drop = place(kind, 1 days);
            I.Claim[] memory batch = new I.Claim[](2);
            batch[0] = kit.signedClaim(drop, alice);
            batch[1] = kit.signedClaim(drop, bob);
            VM.assertFalse(registry.hasClaimed(drop, alice));
            VM.assertEq(registry.claimBatch(batch), 2);
        }
    }

    function test_theKitSignsOnlyForItsOwnClaimants() public {
        VM.assertEq(alice, VM.addr(uint256(keccak256("alice"))));
        uint64 drop = place(0, 0);
        VM.expectRevert(abi.encodeWithSelector(TestKit.NotFromNewClaimant.selector, address(this)));
        kit.signedClaim(drop, address(this));
    }

    function test_aDropOfYourOwnIsClaimedUnderItsCurrentTerms() public {
        I.Terms memory terms = kit.terms(Evidence.Pass);
        (terms.epochLength, terms.graceEpochs, terms.cap) = (0, 0, 1);
        uint64 drop = registry.createDrop(terms);
        terms.circle.lat = -terms.circle.lat;
        registry.updateDrop(drop, terms);
        registry.rotateEpoch(drop);
        kit.claim(drop, alice);
        VM.expectRevert(abi.encodeWithSelector(I.SoldOut.selector, 1));
        kit.claim(drop, bob);
    }

    function test_aProofForAnotherClaimantDropOrEpochFails() public {
        for (uint256 kind; kind < 6; ++kind) {
            uint64 drop = place(kind, 1 days);
            expectInvalidProof(withProofOf(kit.signedClaim(drop, bob), drop));
            expectInvalidProof(withProofOf(kit.signedClaim(place(kind, 1 days), alice), drop));
            I.Claim memory earlier = kit.signedClaim(drop, alice);
            kit.skip(1 minutes);
            expectInvalidProof(withProofOf(earlier, drop));
            registry.claim(withProofOf(kit.signedClaim(drop, alice), drop));
        }
    }

    function test_aStartedPrankLastsThroughTheKit() public {
        Caller caller = new Caller();
        VM.startPrank(bob);
        kit = new TestKit();
        uint64 drop = kit.placeCircle(Evidence.Pass, 1 days);
        kit.claim(drop, alice);
        kit.claim(drop, kit.newClaimant("carol"));
        VM.assertEq(caller.sender(), bob);
        expectAlreadyClaimed(drop, alice);
        VM.assertEq(caller.sender(), bob);
        VM.stopPrank();
        VM.assertEq(caller.sender(), address(this));
        VM.assertEq(kit.registry().creatorOf(drop), kit.creator());
    }

    function test_aSinglePrankEndsWithOneCallToTheKit() public {
        Caller caller = new Caller();
        uint64 drop = place(1, 0);
        VM.prank(bob);
        kit.claim(drop, alice);
        VM.assertTrue(registry.hasClaimed(drop, alice));
        VM.assertEq(caller.sender(), address(this));
        expectAlreadyClaimed(drop, alice);
        VM.assertEq(caller.sender(), address(this));
    }
}
