// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {RandomCalls} from "./support/RandomCalls.sol";
import {VM, Vm} from "./support/Vm.sol";

/// @dev The frozen first registry and the second answer every released call alike. Signatures and proofs name the
/// registry, so each is deployed in turn from one snapshot, which gives them one address.
contract DifferentialTest is RandomCalls {
    struct Outcome {
        bool success;
        bytes data;
        Vm.Log[] logs;
    }

    /// @dev The selectors of the functions that succeeded, and of the events and errors that they gave.
    mapping(bytes4 selector => bool) private reached;
    uint256 private kindsReached;

    /// forge-config: default.fuzz.runs = 16
    function testFuzz_bothRegistriesAnswerAlike(uint256 seed) public {
        this.compare(seed, 200, attested);
        VM.assertTrue(reached[bytes4(I.Claimed.selector)]);
        VM.assertGt(kindsReached, 35);
    }

    function test_bothAnswerAlikeInEveryFunctionEventAndError() public {
        for (uint256 seed; seed < 8; ++seed) {
            this.compare(seed, 250, seed == 0 ? address(0) : attested);
        }
        bytes memory all = bytes.concat(functions(), events(), managingErrors(), claimErrors(), evidenceErrors());
        for (uint256 i; i < all.length; i += 4) {
            bytes4 selector = bytes4(abi.encodePacked(all[i], all[i + 1], all[i + 2], all[i + 3]));
            VM.assertEq(abi.encode(selector, reached[selector]), abi.encode(selector, true));
        }
    }

    /// @dev The one difference: the second reads 89 bytes in the ticket's place as a pass, and an open drop needs none.
    function test_onlyTheFirstRevertsOnATicketOfAPassesLength() public {
        I second = registry;
        registry = deployArtifact("DropRegistry", abi.encode(proximity, attested));
        VM.assertFalse(claimsWithTicket(new bytes(89)));
        registry = second;
        VM.assertTrue(claimsWithTicket(new bytes(89)));
    }

    /// @dev Makes random calls to the first registry, and then the same calls to the second.
    function compare(uint256 seed, uint256 length, address attestedVerifier) external {
        (Call[] memory calls, Outcome[] memory outcomes) = (new Call[](length), new Outcome[](length));
        uint256 before = VM.snapshotState();
        I first = registry = deployArtifact("DropRegistry", abi.encode(proximity, attestedVerifier));
        bytes32 firstCode = address(first).codehash;
        dice = seed;
        for (uint256 i; i < length; ++i) {
            calls[i] = this.nextCall();
            outcomes[i] = send(calls[i]);
        }
        bytes memory firstState = state();

        VM.revertToState(before);
        registry = deploy(proximity, attestedVerifier);
        VM.assertTrue(address(registry) == address(first) && address(registry).codehash != firstCode);
        for (uint256 i; i < length; ++i) {
            VM.assertEq(abi.encode(send(calls[i])), abi.encode(outcomes[i]));
            tally(bytes4(calls[i].data), outcomes[i]);
        }
        VM.assertEq(state(), firstState);
    }

    function send(Call memory call) private returns (Outcome memory outcome) {
        VM.warp(call.time);
        VM.recordLogs();
        VM.prank(call.sender);
        (outcome.success, outcome.data) = address(registry).call{gas: call.gas}(call.data);
        Vm.Log[] memory logs = VM.getRecordedLogs();
        // Forge also records the events of a call that reverts.
        if (outcome.success) outcome.logs = logs;
    }

    function state() private view returns (bytes memory) {
        return abi.encode(registry.getDrops(1, type(uint64).max));
    }

    function claimsWithTicket(bytes memory ticket) private returns (bool success) {
        I.Claim memory c = claimOf(ALICE, registry.createDrop(openTerms()));
        c.ticket = ticket;
        (success,) = address(registry).call(abi.encodeCall(I.claim, (c)));
    }

    function tally(bytes4 called, Outcome memory outcome) private {
        reach(outcome.success ? called : bytes4(outcome.data));
        for (uint256 i; i < outcome.logs.length; ++i) {
            Vm.Log memory log = outcome.logs[i];
            reach(bytes4(log.topics[0]));
            if (log.topics[0] == I.ClaimSkipped.selector) reach(bytes4(abi.decode(log.data, (bytes))));
        }
    }

    function reach(bytes4 selector) private {
        if (!reached[selector]) kindsReached += 1;
        reached[selector] = true;
    }

    function functions() private pure returns (bytes memory) {
        return bytes.concat(
            bytes.concat(I.createDrop.selector, I.createDrops.selector, I.updateDrop.selector),
            bytes.concat(I.rotateEpoch.selector, I.closeDrop.selector, I.claim.selector),
            bytes.concat(I.claimBatch.selector, I.checkClaim.selector, I.hasClaimed.selector),
            bytes.concat(I.ticketHolder.selector, I.dropCount.selector, I.getDrop.selector),
            bytes.concat(I.getDrops.selector, I.currentEpoch.selector, I.contextDigest.selector),
            bytes.concat(I.nonceDigest.selector, I.proximityVerifier.selector, I.attestedVerifier.selector)
        );
    }

    function events() private pure returns (bytes memory) {
        return bytes.concat(
            bytes.concat(bytes4(I.DropCreated.selector), bytes4(I.DropUpdated.selector)),
            bytes.concat(bytes4(I.EpochIssued.selector), bytes4(I.DropClosed.selector)),
            bytes.concat(bytes4(I.Claimed.selector), bytes4(I.ClaimSkipped.selector)),
            bytes.concat(bytes4(I.TicketSpent.selector))
        );
    }

    function managingErrors() private pure returns (bytes memory) {
        return bytes.concat(
            bytes.concat(I.UnknownDrop.selector, I.NotCreator.selector, I.LatitudeOutOfRange.selector),
            bytes.concat(I.LongitudeOutOfRange.selector, I.RadiusOutOfRange.selector, I.CosineOutOfRange.selector),
            bytes.concat(I.ClosesBeforeOpening.selector, I.NameTooLong.selector, I.CapBelowClaims.selector),
            bytes.concat(I.InvalidPresenceTerms.selector, I.NoVerifier.selector, I.EpochsAreTimed.selector),
            bytes.concat(I.GraceNeedsTimedEpochs.selector)
        );
    }

    function claimErrors() private pure returns (bytes memory) {
        return bytes.concat(
            bytes.concat(I.ProofCountOutOfRange.selector, I.DropsNotRising.selector, I.InvalidProof.selector),
            bytes.concat(I.InsufficientGas.selector, I.SignatureExpired.selector, I.InvalidSignature.selector),
            bytes.concat(I.DropIsClosed.selector, I.NotOpenYet.selector, I.PastClosingTime.selector),
            bytes.concat(I.PolicyChanged.selector, I.OtherCircle.selector, I.EpochInFuture.selector),
            bytes.concat(I.EpochExpired.selector, I.AlreadyClaimed.selector, I.SoldOut.selector)
        );
    }

    function evidenceErrors() private pure returns (bytes memory) {
        return bytes.concat(
            bytes.concat(I.TicketRequired.selector, I.TicketNotFromIssuer.selector, I.TicketNotForClaimant.selector),
            bytes.concat(I.TicketNotForDrop.selector, I.TicketLastsTooLong.selector, I.TicketNotValidYet.selector),
            bytes.concat(I.TicketExpired.selector, I.TicketAlreadySpent.selector, I.AttestationRequired.selector),
            bytes.concat(
                I.AttestationNotFromAttestor.selector, I.AttestationInFuture.selector, I.AttestationStale.selector
            )
        );
    }
}
