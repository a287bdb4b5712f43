// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I, IDropRegistryV2 as I2} from "../solidity/IDropRegistry.sol";
import {SecondFixture} from "./support/SecondFixture.sol";
import {VM, Vm} from "./support/Vm.sol";

contract VisitsTest is SecondFixture {
    uint64 private constant OPEN = 1;
    uint64 private constant BY_PASS = 2;
    uint64 private constant ATTESTED = 3;
    /// @dev Days start at midnight in Tokyo.
    uint32 private constant OFFSET = 15 hours;
    /// @dev The first such midnight after `START`.
    uint64 private constant MIDNIGHT = START + 7 hours;

    function setUp() public override {
        super.setUp();
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            second().createDropWith(lenientTerms(drop), extras(0, 1 days, OFFSET));
        }
    }

    /// @dev Proofs and attestations last three days, so that only the rules for repeats refuse them.
    function lenientTerms(uint64 drop) private pure returns (I.Terms memory terms) {
        terms = termsFor(I.Presence(drop - 1));
        terms.graceEpochs = 3 * 24 * 60;
        if (drop == ATTESTED) terms.maxFixAge = 3 days;
    }

    /// @dev Holds the dry run, the single claim and the batch to the same visit, which is the claimant's `count`th.
    function visits(I.Claim memory c, uint32 count) private {
        uint64 drop = c.proofs[0].drop;
        VM.assertEq(registry.checkClaim(c)[0], "");
        uint256 before = VM.snapshotState();
        registry.claim(c);
        I2.Visit memory visit = second().lastVisit(drop, c.claimant);
        VM.revertToState(before);
        VM.assertEq(registry.claimBatch(batch(c)), 1);
        VM.assertEq(abi.encode(second().lastVisit(drop, c.claimant)), abi.encode(visit));
        VM.assertEq(visit.count, count);
    }

    function badPeriod(uint24 epochLength, uint32 period, uint32 offset, bytes memory reason) private {
        I.Terms memory terms = issuedTerms();
        terms.epochLength = epochLength;
        VM.expectRevert(reason);
        second().createDropWith(terms, extras(0, period, offset));
    }

    function fixedTerms(uint64 drop, I.Terms memory terms, I2.Extras memory changed) private {
        VM.expectRevert(abi.encodeWithSelector(I2.RepeatTermsAreFixed.selector));
        second().updateDropWith(drop, terms, changed);
    }

    // What a visit records.

    function test_aVisitRecordsWhenItLandedAndWhatItsEvidenceSays() public {
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            uint64 epoch = START / 60 - 2;
            I.Claim memory c = claimAt(ALICE, drop, epoch, START - 7);
            VM.recordLogs();
            registry.claim(c);
            Vm.Log[] memory logs = emitted(abi.encode(I.Claimed.selector, I2.Visited.selector));
            bytes memory visit = abi.encode(START, drop == OPEN ? 0 : START - 7, 1, epoch, 1);
            VM.assertEq(logs[0].data, abi.encode(1, epoch, context(drop, 1, epoch)));
            VM.assertEq(abi.encodePacked(logs[1].topics), abi.encode(I2.Visited.selector, drop, alice));
            VM.assertEq(logs[1].data, visit);
            VM.assertEq(abi.encode(second().lastVisit(drop, alice)), visit);
        }
    }

    function test_aVisitIsOneClaimantsOnOneDropAndOutlastsIt() public {
        VM.assertFalse(registry.hasClaimed(OPEN, alice));
        visits(claimNow(ALICE, OPEN), 1);
        registry.closeDrop(OPEN);
        VM.assertTrue(registry.hasClaimed(OPEN, alice));
        VM.assertEq(second().lastVisit(OPEN, alice).count, 1);
        VM.assertFalse(registry.hasClaimed(OPEN, bob) || registry.hasClaimed(BY_PASS, alice));
        VM.assertEq(abi.encode(second().lastVisit(OPEN, bob)), new bytes(160));
        VM.assertEq(abi.encode(second().lastVisit(BY_PASS, alice)), new bytes(160));
        VM.warp(MIDNIGHT);
        refused(claimNow(ALICE, OPEN), abi.encodeWithSelector(I.DropIsClosed.selector, OPEN));
    }

    function test_lastVisitAndCreatorOfSayWhyTheyCannotAnswer() public {
        VM.expectRevert(abi.encodeWithSelector(I.UnknownDrop.selector, 4));
        second().lastVisit(4, alice);
        VM.expectRevert(abi.encodeWithSelector(I.UnknownDrop.selector, 4));
        second().creatorOf(4);
        VM.prank(bob);
        accepted(claimNow(ALICE, registry.createDrop(openTerms())));
        VM.expectRevert(abi.encodeWithSelector(I2.KeepsNoVisits.selector, 4));
        second().lastVisit(4, alice);
        VM.assertEq(abi.encode(second().creatorOf(3), second().creatorOf(4)), abi.encode(this, bob));
    }

    // Periods.

    function test_aPeriodRunsFromItsFirstSecondToItsLast() public {
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            VM.warp(MIDNIGHT - 1);
            visits(claimNow(ALICE, drop), 1);
            VM.warp(MIDNIGHT);
            visits(claimNow(ALICE, drop), 2);
            VM.warp(MIDNIGHT + 1 days - 1);
            alreadyClaimed(claimNow(ALICE, drop));
            VM.warp(MIDNIGHT + 1 days);
            visits(claimNow(ALICE, drop), 3);
        }
    }

    function testFuzz_aRepeatCountsExactlyWhenAPeriodHasStartedSince(
        uint16 epochs,
        uint16 shift,
        uint32 gap,
        uint8 kind
    ) public {
        uint32 period = (uint32(epochs) % 50 + 1) * 60;
        uint32 offset = uint32(shift) * 60 % period;
        uint64 drop = second().createDropWith(termsFor(I.Presence(kind % 3)), extras(0, period, offset));
        uint64 next = START + 60;
        while (next % period != offset) next += 60;
        registry.claim(claimNow(ALICE, drop));
        VM.warp(START + gap % (period + 60));
        bytes memory early = abi.encodeWithSelector(I.AlreadyClaimed.selector, drop, alice);
        VM.assertEq(registry.checkClaim(claimNow(ALICE, drop))[0], time() < next ? early : bytes(""));
    }

    function test_aVisitThatLandsLateBelongsToTheDayOfItsEvidence() public {
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            VM.warp(MIDNIGHT - 1);
            (I.Claim memory late, I.Claim memory bobs) = (claimNow(ALICE, drop), claimNow(BOB, drop));
            registry.claim(claimAt(BOB, drop, START / 60, START));
            VM.warp(MIDNIGHT + 1 hours);
            alreadyClaimed(bobs);
            visits(late, 1);
            visits(claimNow(ALICE, drop), 2);
        }
    }

    function test_aPassOrAttestationCountsOnceWithAnyProofAndAfterAnyUpdate() public {
        for (uint64 drop = BY_PASS; drop <= ATTESTED; ++drop) {
            VM.warp(START);
            visits(claimNow(ALICE, drop), 1);
            VM.warp(START + 1 days);
            alreadyClaimed(claimAt(ALICE, drop, time() / 60, START));
            registry.updateDrop(drop, lenientTerms(drop));
            alreadyClaimed(claimAt(ALICE, drop, time() / 60, START));
            visits(claimNow(ALICE, drop), 2);
            VM.warp(START + 2 days);
            alreadyClaimed(claimAt(ALICE, drop, time() / 60, START));
        }
    }

    /// @dev The claimant's signature covers no pass or attestation, so anyone could attach tomorrow's.
    function test_aLandedClaimNeverCountsAgainWithNewerEvidence() public {
        for (uint64 drop = BY_PASS; drop <= ATTESTED; ++drop) {
            VM.warp(START);
            visits(claimNow(ALICE, drop), 1);
            VM.warp(START + 1 days);
            alreadyClaimed(claimAt(ALICE, drop, START / 60, time()));
            alreadyClaimed(claimAt(ALICE, drop, START / 60 - 1, time()));
            visits(claimAt(ALICE, drop, START / 60 + 1, time()), 2);
        }
    }

    function test_aHigherPolicyVersionOutranksAHigherEpoch() public {
        visits(claimNow(ALICE, BY_PASS), 1);
        VM.warp(MIDNIGHT);
        registry.updateDrop(BY_PASS, lenientTerms(BY_PASS));
        visits(claimAt(ALICE, BY_PASS, START / 60 - 1, time()), 2);
    }

    function test_anUpdateGivesNoSecondVisitInAPeriod() public {
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            visits(claimNow(ALICE, drop), 1);
            second().updateDropWith(drop, withStandIn(lenientTerms(drop)), extras(PARK, 1 days, OFFSET));
            alreadyClaimed(claimNow(ALICE, drop));
            alreadyClaimed(claimAt(ALICE, drop, time() / 60 - 1440, time() - 1 days));
            VM.warp(time() + 1 days);
            visits(claimNow(ALICE, drop), 2);
        }
    }

    function test_aFixJustAheadOfTheChainCountsForTheDayThatItNames() public {
        VM.warp(MIDNIGHT - 60);
        visits(claimAt(ALICE, ATTESTED, time() / 60, MIDNIGHT), 1);
        VM.warp(MIDNIGHT + 1 hours);
        alreadyClaimed(claimNow(ALICE, ATTESTED));
    }

    function test_aPassFromBeforeTheFirstOffsetIsAVisitLikeAnyOther() public {
        I.Claim memory c = claimAt(ALICE, BY_PASS, START / 60 - 1, 0);
        c.ticket = pass(ISSUER, alice, BY_PASS, 0, type(uint64).max);
        visits(c, 1);
        I.Claim memory again = claimNow(ALICE, BY_PASS);
        again.ticket = c.ticket;
        alreadyClaimed(again);
        visits(claimNow(ALICE, BY_PASS), 2);
    }

    // Batches.

    function test_aBatchTakesSeveralVisitsOldestFirst() public {
        VM.warp(START + 1 days);
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            I.Claim[] memory claims = batch(claimAt(ALICE, drop, START / 60, START), claimNow(ALICE, drop));
            VM.recordLogs();
            VM.assertEq(registry.claimBatch(claims), 2);
            emitted(abi.encode(I.Claimed.selector, I2.Visited.selector, I.Claimed.selector, I2.Visited.selector));
            VM.assertEq(second().lastVisit(drop, alice).count, 2);
            VM.assertEq(registry.claimBatch(claims), 0);
        }
    }

    function test_aBatchSkipsAVisitThatFollowsItselfOrANewerOne() public {
        VM.warp(START + 1 days);
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            I.Claim[] memory claims = batch(claimNow(ALICE, drop), claimAt(ALICE, drop, START / 60, START));
            VM.recordLogs();
            VM.assertEq(registry.claimBatch(claims), 1);
            emitted(abi.encode(I.Claimed.selector, I2.Visited.selector, I.ClaimSkipped.selector));
            VM.assertEq(second().lastVisit(drop, alice).epoch, time() / 60);
            VM.assertEq(registry.claimBatch(batch(claimNow(BOB, drop), claimNow(BOB, drop))), 1);
        }
    }

    // The other checks.

    function test_theCapAndTheCountAreOfClaimants() public {
        I.Terms memory terms = lenientTerms(OPEN);
        terms.cap = 1;
        registry.updateDrop(OPEN, terms);
        visits(claimNow(ALICE, OPEN), 1);
        VM.warp(MIDNIGHT);
        visits(claimNow(ALICE, OPEN), 2);
        refused(claimNow(BOB, OPEN), abi.encodeWithSelector(I.SoldOut.selector, 1));
        VM.assertEq(registry.getDrop(OPEN).claims, 1);
    }

    function test_noBearerTicketGivesAFirstVisitOrARepeat() public {
        for (uint32 count = 1; count <= 2; ++count) {
            I.Ticket memory ticket = ticketFor(run(BY_PASS, 1));
            bytes memory reason = abi.encodeWithSelector(I.TicketNotForDrop.selector, BY_PASS);
            refused(ticketClaim(ALICE, run(BY_PASS, 1), ticket), reason);
            ticket.reusable = true;
            refused(ticketClaim(ALICE, run(BY_PASS, 1), ticket), reason);
            visits(claimNow(ALICE, BY_PASS), count);
            VM.warp(MIDNIGHT);
        }
    }

    function test_aRepeatNeedsAllThatAFirstVisitDoes() public {
        for (uint64 drop = OPEN; drop <= ATTESTED; ++drop) {
            visits(claimNow(ALICE, drop), 1);
        }
        VM.warp(MIDNIGHT);
        refused(claimOf(ALICE, BY_PASS), abi.encodeWithSelector(I.TicketRequired.selector, VM.addr(ISSUER)));
        refused(claimOf(ALICE, ATTESTED), abi.encodeWithSelector(I.AttestationRequired.selector, VM.addr(ATTESTOR)));
        uint64 epoch = MIDNIGHT / 60;
        refused(
            claimAt(ALICE, BY_PASS, epoch, MIDNIGHT + 1),
            abi.encodeWithSelector(I.TicketNotValidYet.selector, MIDNIGHT + 1)
        );
        refused(
            claimAt(ALICE, ATTESTED, epoch, MIDNIGHT + 61),
            abi.encodeWithSelector(I.AttestationInFuture.selector, MIDNIGHT + 61, MIDNIGHT + 60)
        );
        refused(claimAt(ALICE, OPEN, epoch + 1, 0), abi.encodeWithSelector(I.EpochInFuture.selector, epoch + 1, epoch));
        I.Claim memory c = claimNow(ALICE, OPEN);
        refused(signed(BOB, c), abi.encodeWithSelector(I.InvalidSignature.selector, alice));
        c.proofs[0].proof = claimAt(ALICE, OPEN, START / 60, 0).proofs[0].proof;
        invalid(signed(ALICE, c));
    }

    // Terms.

    function test_epochsAreTimedShortAndDivideThePeriodAndTheOffset() public {
        bytes4 unfit = I2.EpochsDoNotFitPeriod.selector;
        badPeriod(0, 1 days, 0, abi.encodeWithSelector(unfit, 0, 300));
        badPeriod(301, 301, 0, abi.encodeWithSelector(unfit, 301, 300));
        badPeriod(60, 90, 0, abi.encodeWithSelector(unfit, 60, 300));
        badPeriod(60, 120, 30, abi.encodeWithSelector(unfit, 60, 300));
        badPeriod(60, 120, 120, abi.encodeWithSelector(I2.OffsetOutOfRange.selector, 120, 120));
        badPeriod(60, 0, 60, abi.encodeWithSelector(I2.OffsetOutOfRange.selector, 60, 0));

        I.Terms memory terms = openTerms();
        terms.epochLength = 300;
        VM.recordLogs();
        uint64 drop = second().createDropWith(terms, extras(0, 600, 300));
        Vm.Log[] memory logs = emitted(abi.encode(I.DropCreated.selector, I2.ExtrasSet.selector));
        VM.assertEq(logs[1].data, abi.encode(0, 600, 300));
        visits(claimNow(ALICE, drop), 1);
    }

    function test_thePeriodTheOffsetTheEpochsAndTheModeNeverChange() public {
        I.Terms memory terms = openTerms();
        fixedTerms(OPEN, terms, extras(0, 2 days, OFFSET));
        fixedTerms(OPEN, terms, extras(0, 1 days, 0));
        fixedTerms(OPEN, terms, extras(0, 0, 0));
        fixedTerms(OPEN, ticketTerms(), extras(0, 1 days, OFFSET));
        fixedTerms(registry.createDrop(terms), terms, extras(0, 1 days, 0));
        VM.expectRevert(abi.encodeWithSelector(I2.RepeatTermsAreFixed.selector));
        registry.updateDrop(BY_PASS, terms);
        terms.epochLength = 30;
        fixedTerms(OPEN, terms, extras(0, 1 days, OFFSET));
        VM.expectRevert(abi.encodeWithSelector(I2.RepeatTermsAreFixed.selector));
        registry.updateDrop(OPEN, terms);
        VM.expectRevert(abi.encodeWithSelector(I.EpochsAreTimed.selector, OPEN));
        registry.rotateEpoch(OPEN);
    }

    function test_updateDropKeepsThePeriodAndTheOffset() public {
        VM.recordLogs();
        registry.updateDrop(OPEN, openTerms());
        Vm.Log[] memory logs = emitted(abi.encode(I.DropUpdated.selector, I2.ExtrasSet.selector));
        VM.assertEq(logs[1].data, abi.encode(0, 1 days, OFFSET));
        VM.assertEq(abi.encode(extrasOf(OPEN)), logs[1].data);
        visits(claimNow(ALICE, OPEN), 1);
    }
}
