// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {VisitGate} from "geoclaim-contracts/VisitGate.sol";
import {Evidence, IDropRegistry, IDropRegistryV2, TestKit} from "geoclaim-contracts/testing/TestKit.sol";
import {ParkVote} from "../src/ParkVote.sol";

/// @dev The two cheatcodes that these tests use. With forge-std, inherit its `Test` instead.
interface Vm {
    function expectPartialRevert(bytes4 selector) external;
    function prank(address sender) external;
}

contract ParkVoteTest {
    Vm vm = Vm(address(uint160(uint256(keccak256("hevm cheat code")))));
    TestKit kit = new TestKit();
    uint64 park = kit.placeArea(Evidence.Pass, 10 minutes);
    address alice = kit.newClaimant("alice");
    address bob = kit.newClaimant("bob");
    address forwarder = address(0xF0);
    ParkVote poll = new ParkVote(kit.registry(), kit.creator(), park, forwarder, 3);

    function test_aVisitorCanVoteForAnHour() public {
        kit.claim(park, alice);
        kit.skip(1 hours);
        voteAs(alice, 2);
        assert(poll.hasVoted(alice) && poll.tally()[2] == 1);
    }

    function test_aMorningsVisitorMustComeBackToVote() public {
        kit.claim(park, alice);
        kit.skip(1 hours + 1);
        vm.expectPartialRevert(VisitGate.VisitNotRecent.selector);
        voteAs(alice, 0);

        kit.claim(park, alice);
        voteAs(alice, 0);
        assert(poll.tally()[0] == 1);
    }

    function test_aSecondVisitGivesNoSecondVote() public {
        kit.claim(park, alice);
        voteAs(alice, 0);
        kit.skip(1 days);
        kit.claim(park, alice);
        vm.expectPartialRevert(ParkVote.AlreadyVoted.selector);
        voteAs(alice, 1);
    }

    function test_noVoteForAnotherPersonsVisit() public {
        kit.claim(park, alice);
        vm.expectPartialRevert(VisitGate.NoVisit.selector);
        voteAs(bob, 0);
    }

    function test_noVoteForAnUnknownChoice() public {
        kit.claim(park, alice);
        vm.expectPartialRevert(ParkVote.UnknownChoice.selector);
        voteAs(alice, 3);
    }

    function test_noVoteOnceTheDropsTermsHaveChanged() public {
        IDropRegistryV2 registry = kit.registry();
        IDropRegistry.Terms memory terms = kit.terms(Evidence.Pass);
        vm.prank(kit.creator());
        registry.updateDrop(park, terms);
        kit.claim(park, alice);
        vm.expectPartialRevert(VisitGate.OtherPolicy.selector);
        voteAs(alice, 0);
    }

    function test_theForwarderVotesForWhoeverSigned() public {
        kit.claim(park, alice);
        assert(!voteNaming(alice, bob));
        assert(voteNaming(alice, forwarder));
        assert(poll.hasVoted(alice));
    }

    function voteAs(address voter, uint256 choice) private {
        vm.prank(voter);
        poll.vote(choice);
    }

    /// @dev A forwarder names the signer by appending that address to the call.
    function voteNaming(address signer, address sender) private returns (bool succeeded) {
        vm.prank(sender);
        (succeeded,) = address(poll).call(abi.encodePacked(abi.encodeCall(ParkVote.vote, (0)), signer));
    }
}
