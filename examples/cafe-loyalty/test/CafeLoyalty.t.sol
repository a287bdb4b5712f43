// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {VisitGate} from "geoclaim-contracts/VisitGate.sol";
import {Evidence, IDropRegistry, TestKit} from "geoclaim-contracts/testing/TestKit.sol";
import {CafeLoyalty} from "../src/CafeLoyalty.sol";

/// @dev The two cheatcodes that these tests use. With forge-std, inherit its `Test` instead.
interface Vm {
    function expectPartialRevert(bytes4 selector) external;
    function prank(address sender) external;
}

contract CafeLoyaltyTest {
    Vm vm = Vm(address(uint160(uint256(keccak256("hevm cheat code")))));
    TestKit kit = new TestKit();
    uint64 cafes = kit.placeArea(Evidence.Attestation, 1 days);
    address alice = kit.newClaimant("alice");
    address bob = kit.newClaimant("bob");
    address forwarder = address(0xF0);
    CafeLoyalty loyalty = new CafeLoyalty(kit.registry(), kit.creator(), cafes, forwarder);

    function test_aPointTodayAndAnotherTomorrow() public {
        kit.claim(cafes, alice);
        collectAs(alice);
        kit.skip(1 days);
        kit.claim(cafes, alice);
        collectAs(alice);
        assert(loyalty.points(alice) == 2);
    }

    function test_noSecondPointOnOneDay() public {
        kit.claim(cafes, alice);
        collectAs(alice);
        vm.expectPartialRevert(IDropRegistry.AlreadyClaimed.selector);
        kit.claim(cafes, alice);
        vm.expectPartialRevert(VisitGate.VisitSpent.selector);
        collectAs(alice);
    }

    function test_noPointForAnotherCustomersVisit() public {
        kit.claim(cafes, alice);
        vm.expectPartialRevert(VisitGate.NoVisit.selector);
        collectAs(bob);
    }

    function test_theForwarderCollectsForWhoeverSigned() public {
        kit.claim(cafes, alice);
        assert(!collectNaming(alice, bob));
        assert(collectNaming(alice, forwarder));
        assert(loyalty.points(alice) == 1);
    }

    function collectAs(address customer) private {
        vm.prank(customer);
        loyalty.collect();
    }

    /// @dev A forwarder names the signer by appending that address to the call.
    function collectNaming(address signer, address sender) private returns (bool succeeded) {
        vm.prank(sender);
        (succeeded,) = address(loyalty).call(abi.encodePacked(CafeLoyalty.collect.selector, signer));
    }
}
