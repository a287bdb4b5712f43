// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {VisitGate} from "../solidity/VisitGate.sol";
import {Evidence, IDropRegistry as I, IDropRegistryV2 as I2, TestKit} from "../solidity/testing/TestKit.sol";
import {VM} from "./support/Vm.sol";

contract ExposedVisitGate is VisitGate {
    constructor(I2 registry, address creator) VisitGate(registry, creator) {}

    function pin(uint64 drop, uint24 policyVersion) external {
        _pinPolicy(drop, policyVersion);
    }

    function check(uint64 drop, address who) external view returns (I2.Visit memory) {
        return _requireVisit(drop, who);
    }

    function spend(uint64 drop, address who) external returns (I2.Visit memory) {
        return _spendVisit(drop, who);
    }

    function recent(uint64 drop, address who, uint64 maxAge) external view returns (I2.Visit memory) {
        return _requireRecent(drop, who, maxAge);
    }

    function land(I.Claim calldata claim) external returns (uint256) {
        return _land(claim);
    }
}

contract VisitGateTest {
    uint64 private constant START = 1_800_000_000;

    TestKit private kit;
    I2 private registry;
    ExposedVisitGate private gate;
    address private alice;
    address private bob;
    /// @dev A daily drop that takes passes.
    uint64 private shop;

    function setUp() public {
        VM.warp(START);
        kit = new TestKit();
        registry = kit.registry();
        gate = new ExposedVisitGate(registry, kit.creator());
        alice = kit.newClaimant("alice");
        bob = kit.newClaimant("bob");
        shop = kit.placeCircle(Evidence.Pass, 1 days);
    }

    function spendTwice(uint64 drop, address who) private returns (I2.Visit memory visit) {
        visit = gate.spend(drop, who);
        expectSpent(drop, who);
    }

    function expectSpent(uint64 drop, address who) private {
        VM.expectRevert(abi.encodeWithSelector(VisitGate.VisitSpent.selector, drop, who));
        gate.spend(drop, who);
    }

    function expectNotRecent(uint64 drop, uint64 maxAge, uint64 seenAt) private {
        VM.expectRevert(abi.encodeWithSelector(VisitGate.VisitNotRecent.selector, drop, alice, seenAt));
        gate.recent(drop, alice, maxAge);
    }

    function expectRefusal(uint64 drop, address who, bytes memory reason) private {
        VM.expectRevert(reason);
        gate.check(drop, who);
        VM.expectRevert(reason);
        gate.spend(drop, who);
        VM.expectRevert(reason);
        gate.recent(drop, who, type(uint64).max);
    }

    function moveShop(int32 north) private {
        I.Terms memory terms = kit.terms(Evidence.Pass);
        terms.circle.lat += north;
        VM.prank(kit.creator());
        registry.updateDrop(shop, terms);
    }

    // Spending.

    function test_eachVisitIsSpentOnce() public {
        for (uint256 day = 1; day <= 3; ++day) {
            kit.claim(shop, alice);
            VM.assertEq(spendTwice(shop, alice).count, day);
            kit.skip(1 days);
            expectSpent(shop, alice);
        }
    }

    function test_eachVisitorAndDropHasItsOwnRecord() public {
        uint64 park = kit.placeArea(Evidence.None, 1 days);
        kit.claim(shop, alice);
        kit.claim(shop, bob);
        kit.claim(park, alice);
        spendTwice(shop, alice);
        spendTwice(shop, bob);
        spendTwice(park, alice);
    }

    function test_aVisitThatIsNotSpentBeforeTheNextIsLost() public {
        kit.claim(shop, alice);
        kit.skip(1 days);
        kit.claim(shop, alice);
        VM.assertEq(spendTwice(shop, alice).count, 2);
    }

    function test_aCheckSpendsNothingAndPassesASpentVisit() public {
        kit.claim(shop, alice);
        gate.check(shop, alice);
        gate.recent(shop, alice, 0);
        spendTwice(shop, alice);
        VM.assertEq(gate.check(shop, alice).count, 1);
        VM.assertEq(gate.recent(shop, alice, 0).count, 1);
    }

    // Which drops count.

    function test_noVisitAndAnUnknownDropAreRefused() public {
        kit.claim(shop, alice);
        expectRefusal(shop, bob, abi.encodeWithSelector(VisitGate.NoVisit.selector, shop, bob));
        expectRefusal(2, alice, abi.encodeWithSelector(I.UnknownDrop.selector, 2));
    }

    function test_aForeignDropIsRefused() public {
        I2.Extras memory daily = I2.Extras({area: 0, period: 1 days, offset: 0});
        uint64 drop = registry.createDropWith(kit.terms(Evidence.Pass), daily);
        kit.claim(drop, alice);
        expectRefusal(drop, alice, abi.encodeWithSelector(VisitGate.ForeignDrop.selector, drop, address(this)));
    }

    function test_aDropThatDoesNotRepeatIsRefused() public {
        uint64 drop = kit.placeCircle(Evidence.Pass, 0);
        kit.claim(drop, alice);
        expectRefusal(drop, alice, abi.encodeWithSelector(I2.KeepsNoVisits.selector, drop));
    }

    function test_noGateDeploysOnAFirstRegistryOrAnEmptyAddress() public {
        bytes memory code = VM.parseJsonBytes(VM.readFile("contracts/artifacts/DropRegistry.json"), ".runtime");
        VM.etch(bob, code);
        VM.assertEq(I(bob).dropCount(), 0);
        address[2] memory others = [bob, alice];
        for (uint256 i; i < others.length; ++i) {
            VM.expectRevert(abi.encodeWithSelector(VisitGate.NotSecondRegistry.selector, others[i]));
            this.deployGate(others[i]);
        }
    }

    function deployGate(address on) external {
        new ExposedVisitGate(I2(on), address(this));
    }

    // Recency.

    function test_aVisitIsRecentUpToAndIncludingItsLastSecond() public {
        kit.claim(shop, alice);
        kit.skip(1 hours);
        VM.assertEq(gate.recent(shop, alice, 1 hours).seenAt, START);
        kit.skip(1);
        expectNotRecent(shop, 1 hours, START);
        gate.recent(shop, alice, type(uint64).max);
    }

    function test_anOldPassThatLandsNowIsNotRecent() public {
        kit.claimSeenAt(shop, alice, START - 2 hours);
        VM.assertEq(gate.check(shop, alice).claimedAt, START);
        expectNotRecent(shop, 1 hours, START - 2 hours);
    }

    function test_anAttestationAheadOfTheClockIsRecent() public {
        uint64 drop = kit.placeCircle(Evidence.Attestation, 1 days);
        kit.claimSeenAt(drop, alice, START + 60);
        VM.assertEq(gate.recent(drop, alice, 0).seenAt, START + 60);
        kit.skip(61);
        expectNotRecent(drop, 0, START + 60);
    }

    function test_aVisitToAnOpenDropIsNeverRecent() public {
        uint64 drop = kit.placeCircle(Evidence.None, 1 days);
        kit.claim(drop, alice);
        expectNotRecent(drop, type(uint64).max, 0);
    }

    // Pinning.

    function test_aPinRefusesAVisitMadeWhileTheDropWasElsewhere() public {
        gate.pin(shop, 1);
        kit.claim(shop, bob);
        moveShop(1e6);
        kit.claim(shop, alice);
        moveShop(0);
        expectRefusal(shop, alice, abi.encodeWithSelector(VisitGate.OtherPolicy.selector, 2, 1));
        spendTwice(shop, bob);

        gate.pin(shop, 3);
        expectRefusal(shop, alice, abi.encodeWithSelector(VisitGate.OtherPolicy.selector, 2, 3));
        kit.skip(1 days);
        kit.claim(shop, alice);
        spendTwice(shop, alice);
    }

    function test_withNoPinSuchAVisitCounts() public {
        gate.pin(shop + 1, 1);
        gate.pin(shop, 1);
        gate.pin(shop, 0);
        moveShop(1e6);
        kit.claim(shop, alice);
        moveShop(0);
        VM.assertEq(spendTwice(shop, alice).policyVersion, 2);
    }

    // Landing.

    function test_aLandedClaimIsAVisit() public {
        VM.assertEq(gate.land(kit.signedClaim(shop, alice)), 1);
        spendTwice(shop, alice);
    }

    function test_aClaimThatSomeoneLandedFirstStillCountsOnce() public {
        I.Claim memory claim = kit.signedClaim(shop, alice);
        VM.prank(bob);
        registry.claim(claim);
        VM.assertEq(gate.land(claim), 0);
        spendTwice(shop, alice);
        VM.assertEq(gate.land(claim), 0);
        expectSpent(shop, alice);
    }

    function test_aBadProofRevertsTheLanding() public {
        I.Claim memory claim = kit.signedClaim(shop, alice);
        claim.proofs[0].proof[0] ^= 1;
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        gate.land(claim);
    }

    function test_anUnsignedClaimIsSkippedEvenIfItsClaimantCallsTheGate() public {
        I.Claim memory claim = kit.signedClaim(shop, alice);
        claim.signature = "";
        VM.prank(alice);
        VM.assertEq(gate.land(claim), 0);
        expectRefusal(shop, alice, abi.encodeWithSelector(VisitGate.NoVisit.selector, shop, alice));
    }

    function test_nobodyClaimsInTheGatesName() public {
        // A gate at alice's address, so that the claim has all that it needs but a signature.
        I.Claim memory claim = kit.signedClaim(shop, alice);
        claim.signature = "";
        VM.etch(alice, address(gate).code);
        VM.expectRevert(abi.encodeWithSelector(VisitGate.GateAsClaimant.selector));
        ExposedVisitGate(alice).land(claim);
        VM.prank(alice);
        registry.claim(claim);
    }
}
