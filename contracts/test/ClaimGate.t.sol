// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {ClaimGate} from "../solidity/ClaimGate.sol";
import {IDropRegistry} from "../solidity/IDropRegistry.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM} from "./support/Vm.sol";

contract Gate is ClaimGate {
    constructor(IDropRegistry registry, address creator) ClaimGate(registry, creator) {}

    function check(uint64 drop, address claimant) external view {
        _requireClaim(drop, claimant);
    }

    function spend(uint64 drop, address claimant) external {
        _spendClaim(drop, claimant);
    }
}

contract ClaimGateTest is Fixture {
    Gate private gate;

    function setUp() public override {
        super.setUp();
        gate = new Gate(registry, address(this));
        registry.claim(claimOf(ALICE, registry.createDrop(openTerms())));
    }

    function spendTwice(uint64 drop, address claimant) private {
        gate.spend(drop, claimant);
        VM.expectRevert(abi.encodeWithSelector(ClaimGate.ClaimSpent.selector, drop, claimant));
        gate.spend(drop, claimant);
    }

    function expectRefusal(uint64 drop, address claimant, bytes memory reason) private {
        VM.expectRevert(reason);
        gate.check(drop, claimant);
        VM.expectRevert(reason);
        gate.spend(drop, claimant);
    }

    function test_eachClaimantSpendsEachDropOnce() public {
        registry.claim(claimOf(BOB, 1));
        registry.claim(claimOf(ALICE, registry.createDrop(openTerms())));
        spendTwice(1, alice);
        spendTwice(1, bob);
        spendTwice(2, alice);
    }

    function test_aCheckSpendsNothingAndPassesASpentClaim() public {
        gate.check(1, alice);
        spendTwice(1, alice);
        gate.check(1, alice);
    }

    function test_noClaimAForeignDropAndAnUnknownDropAreRefused() public {
        VM.prank(bob);
        registry.createDrop(openTerms());
        registry.claim(claimOf(BOB, 2));
        expectRefusal(1, bob, abi.encodeWithSelector(ClaimGate.NotClaimed.selector, 1, bob));
        expectRefusal(2, bob, abi.encodeWithSelector(ClaimGate.ForeignDrop.selector, 2, bob));
        expectRefusal(3, bob, abi.encodeWithSelector(IDropRegistry.UnknownDrop.selector, 3));
    }
}
