// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM, Vm} from "./support/Vm.sol";

uint64 constant DROPS = 4;
uint256 constant ACTORS = 6;

/// @dev Creators, strangers and claimants act at random. What is known of each drop comes from events alone.
contract Crowd is Fixture {
    mapping(uint64 drop => I.DropState) private replayed;
    mapping(uint64 drop => mapping(address claimant => uint256)) public claimedEvents;
    mapping(address ticket => uint256) public spentEvents;
    uint256 public changesByStrangers;
    /// @dev Claims made earlier, to be sent again after the world has moved on.
    bytes[] private history;

    function start() external returns (I) {
        setUp();
        VM.recordLogs();
        for (uint8 i; i < DROPS; ++i) {
            VM.prank(VM.addr(i % 2 + 1));
            registry.createDrop(termsOf(i, i));
        }
        replay();
        return registry;
    }

    function fromEvents(uint64 drop) external view returns (I.DropState memory) {
        return replayed[drop];
    }

    function change(uint8 actor, uint8 dropSeed, uint8 action, uint8 cap) external {
        (address sender, uint64 drop) = (VM.addr(actor % 3 + 1), dropSeed % DROPS + 1);
        bytes memory data = action % 16 == 15
            ? abi.encodeCall(I.closeDrop, (drop))
            : action % 16 > 9
                ? abi.encodeCall(I.rotateEpoch, (drop))
                : abi.encodeCall(I.updateDrop, (drop, termsOf(action, cap % 6)));
        VM.recordLogs();
        VM.prank(sender);
        (bool success,) = address(registry).call(data);
        if (success && sender != replayed[drop].creator) changesByStrangers += 1;
        replay();
    }

    function wait(uint8 duration) external {
        VM.warp(time() + duration);
    }

    function claimAlone(uint8 actor, uint8 drops) external {
        I.Claim memory c = fresh(actor, drops);
        bytes[] memory reasons = registry.checkClaim(c);
        bool clear = keccak256(abi.encode(reasons)) == keccak256(abi.encode(new bytes[](reasons.length)));
        VM.recordLogs();
        (bool success,) = address(registry).call(abi.encodeCall(I.claim, (c)));
        VM.assertEq(success, clear);
        // Forge also records the events of a call that reverts.
        if (success) replay();
        else VM.getRecordedLogs();
    }

    /// @dev Must never revert: no claim that was once well made can sink a batch.
    function claimTogether(uint8[2] calldata actors, uint8[2] calldata drops, uint8 old) external {
        I.Claim[] memory claims = new I.Claim[](3);
        (claims[0], claims[2]) = (fresh(actors[0], drops[0]), fresh(actors[1], drops[1]));
        claims[1] = abi.decode(history[old % history.length], (I.Claim));
        VM.recordLogs();
        uint256 recorded = registry.claimBatch(claims);
        VM.assertEq(recorded, replay());
    }

    function termsOf(uint8 kind, uint32 cap) private pure returns (I.Terms memory t) {
        t = [openTerms(), issuedTerms(), ticketTerms(), attestedTerms()][kind % 4];
        t.circle.lat -= int32(uint32(kind));
        t.cap = cap;
    }

    function fresh(uint8 actor, uint8 drops) private returns (I.Claim memory c) {
        c = ticketClaim(actor % ACTORS + 1, run(drops % 3 + 1, drops % 2 + 1), ticketFor(run(1, DROPS)));
        c.attestation = attestation(ATTESTOR, COMMITMENT, c.claimant, time());
        history.push(abi.encode(c));
    }

    function replay() private returns (uint256 claims) {
        Vm.Log[] memory logs = VM.getRecordedLogs();
        for (uint256 i; i < logs.length; ++i) {
            (bytes32[] memory topics, bytes memory data) = (logs[i].topics, logs[i].data);
            uint64 drop = uint64(uint256(topics[1]));
            I.DropState storage d = replayed[drop];
            if (topics[0] == I.DropCreated.selector) {
                (d.creator, d.policyVersion) = (address(uint160(uint256(topics[2]))), 1);
                d.terms = abi.decode(data, (I.Terms));
            } else if (topics[0] == I.DropUpdated.selector) {
                (d.policyVersion, d.terms) = abi.decode(data, (uint24, I.Terms));
                d.contextDigest = 0;
            } else if (topics[0] == I.EpochIssued.selector) {
                (d.issuedEpoch, d.contextDigest) = abi.decode(data, (uint64, uint256));
            } else if (topics[0] == I.DropClosed.selector) {
                (d.policyVersion, d.closed) = (abi.decode(data, (uint24)), true);
            } else if (topics[0] == I.TicketSpent.selector) {
                spentEvents[address(uint160(uint256(topics[1])))] += 1;
            } else if (topics[0] == I.Claimed.selector) {
                VM.assertFalse(d.closed);
                claimedEvents[drop][address(uint160(uint256(topics[2])))] += 1;
                d.claims += 1;
                claims += 1;
            }
        }
    }
}

contract InvariantsTest {
    struct FuzzSelector {
        address addr;
        bytes4[] selectors;
    }

    Crowd private crowd;
    I private registry;

    function setUp() public {
        crowd = new Crowd();
        registry = crowd.start();
        // So that no run passes for want of claims.
        crowd.claimAlone(0, 0);
        VM.assertEq(registry.getDrop(1).claims, 1);
    }

    function targetContracts() public view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(crowd);
    }

    function targetSelectors() public view returns (FuzzSelector[] memory targets) {
        bytes4[] memory s = new bytes4[](4);
        (s[0], s[1]) = (Crowd.change.selector, Crowd.wait.selector);
        (s[2], s[3]) = (Crowd.claimAlone.selector, Crowd.claimTogether.selector);
        targets = new FuzzSelector[](1);
        targets[0] = FuzzSelector({addr: address(crowd), selectors: s});
    }

    function invariant_noDoubleClaim() public view {
        for (uint64 drop = 1; drop <= DROPS; ++drop) {
            for (uint256 key = 1; key <= ACTORS; ++key) {
                VM.assertEq(crowd.claimedEvents(drop, VM.addr(key)), registry.hasClaimed(drop, VM.addr(key)) ? 1 : 0);
            }
        }
        VM.assertLe(crowd.spentEvents(VM.addr(0x71c)), 1);
    }

    function invariant_noClaimOverTheCap() public view {
        for (uint64 drop = 1; drop <= DROPS; ++drop) {
            I.DropState memory d = crowd.fromEvents(drop);
            if (d.terms.cap != 0) VM.assertLe(d.claims, d.terms.cap);
        }
    }

    /// @dev No stranger's call succeeds, and nothing changes without an event that says how.
    function invariant_noChangeButByTheCreator() public view {
        VM.assertEq(crowd.changesByStrangers(), 0);
        for (uint64 drop = 1; drop <= DROPS; ++drop) {
            VM.assertEq(abi.encode(registry.getDrop(drop)), abi.encode(crowd.fromEvents(drop)));
        }
    }
}
