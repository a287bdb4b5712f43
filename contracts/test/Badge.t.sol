// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {DropBadge} from "../solidity/examples/DropBadge.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM} from "./support/Vm.sol";

contract BadgeTest is Fixture {
    DropBadge private badge;

    function setUp() public override {
        super.setUp();
        badge = new DropBadge(registry, address(this), "");
        registry.claim(claimOf(ALICE, registry.createDrop(openTerms())));
    }

    function test_aClaimantGetsOneBadgeEvenAfterGivingItAway() public {
        badge.mint(1, alice);
        VM.assertEq(badge.balanceOf(alice, 1), 1);
        VM.prank(alice);
        badge.safeTransferFrom(alice, bob, 1, 1, "");
        VM.expectRevert(abi.encodeWithSelector(DropBadge.AlreadyMinted.selector, 1, alice));
        badge.mint(1, alice);
    }

    function test_noClaimEarnsNoBadge() public {
        VM.expectRevert(abi.encodeWithSelector(DropBadge.NotClaimed.selector, 1, bob));
        badge.mint(1, bob);
    }

    function test_aDropOfOnesOwnEarnsNoBadge() public {
        VM.prank(bob);
        registry.createDrop(openTerms());
        registry.claim(claimOf(BOB, 2));
        VM.expectRevert(abi.encodeWithSelector(DropBadge.ForeignDrop.selector, 2, bob));
        badge.mint(2, bob);
    }
}
