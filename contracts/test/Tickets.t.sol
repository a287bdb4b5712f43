// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM} from "./support/Vm.sol";

contract TicketsTest is Fixture {
    address private issuer = VM.addr(ISSUER);
    address private key = VM.addr(TICKET);

    /// @dev Drops 1 and 2 take tickets, and 3 is open.
    function setUp() public override {
        super.setUp();
        registry.createDrop(ticketTerms());
        registry.createDrop(ticketTerms());
        registry.createDrop(openTerms());
    }

    function venueTicket() private view returns (I.Ticket memory) {
        return ticketFor(run(1, 2));
    }

    function showing(uint256 claimant, I.Ticket memory ticket) private view returns (I.Claim memory) {
        return ticketClaim(claimant, run(1, 1), ticket);
    }

    function test_aTicketGetsItsHolderWithTheFirstClaim() public {
        I.Claim memory c = showing(ALICE, venueTicket());
        VM.expectEmit(address(registry));
        emit I.TicketSpent(key, alice);
        registry.claim(c);
        VM.assertEq(registry.ticketHolder(key), alice);

        c = ticketClaim(ALICE, run(2, 1), venueTicket());
        VM.recordLogs();
        registry.claim(c);
        VM.assertEq(VM.getRecordedLogs().length, 1);
        holdsAll(c);
    }

    function test_oneTicketCoversAVenueAndLeavesOpenDropsAlone() public {
        accepted(ticketClaim(ALICE, run(1, 3), venueTicket()));
    }

    function test_noTicketIsRefused() public {
        refused(claimOf(ALICE, 1), abi.encodeWithSelector(I.TicketRequired.selector, issuer));
    }

    function test_aTicketDoesNotCarryOverToTheNextClaimInABatch() public {
        I.Ticket memory ticket = venueTicket();
        ticket.reusable = true;
        I.Claim[] memory claims = batch(showing(ALICE, ticket), showing(BOB, ticket));
        claims[1].ticket = "";
        VM.expectEmit(address(registry));
        emit I.ClaimSkipped(1, bob, abi.encodeWithSelector(I.TicketRequired.selector, issuer));
        VM.assertEq(registry.claimBatch(claims), 1);
    }

    function test_aSpentTicketIsRefusedOnEveryDrop() public {
        accepted(showing(ALICE, venueTicket()));
        bytes memory reason = abi.encodeWithSelector(I.TicketAlreadySpent.selector, alice);
        refused(showing(BOB, venueTicket()), reason);
        refused(ticketClaim(BOB, run(2, 1), venueTicket()), reason);
    }

    function test_aTicketIsSpentOnceWithinABatch() public {
        I.Claim[] memory claims = batch(showing(ALICE, venueTicket()), showing(BOB, venueTicket()));
        VM.expectEmit(address(registry));
        emit I.ClaimSkipped(1, bob, abi.encodeWithSelector(I.TicketAlreadySpent.selector, alice));
        VM.assertEq(registry.claimBatch(claims), 1);
    }

    function test_aTicketIsSpentOnlyByARecordedClaimThatNeededIt() public {
        I.Claim memory c = showing(ALICE, venueTicket());
        registry.closeDrop(1);
        refused(c, abi.encodeWithSelector(I.DropIsClosed.selector, 1));
        accepted(ticketClaim(ALICE, run(3, 1), ticketFor(run(1, 3))));
        VM.assertEq(registry.ticketHolder(key), address(0));
    }

    function test_aTicketIsValidToTheSecond() public {
        I.Ticket memory ticket = venueTicket();
        (ticket.validFrom, ticket.validUntil) = (START + 1, START + 1);
        refused(showing(ALICE, ticket), abi.encodeWithSelector(I.TicketNotValidYet.selector, START + 1));
        VM.warp(START + 2);
        refused(showing(ALICE, ticket), abi.encodeWithSelector(I.TicketExpired.selector, START + 1));
        VM.warp(START + 1);
        accepted(showing(ALICE, ticket));
    }

    function test_aForgedTicketIsRefused() public {
        I.Claim memory c = showing(ALICE, venueTicket());
        c.ticket = useOf(venueTicket(), ALICE, TICKET, alice);
        refused(c, abi.encodeWithSelector(I.TicketNotFromIssuer.selector, issuer));
    }

    function test_anAlteredTicketIsRefused() public {
        for (uint256 i; i < 6; ++i) {
            I.Claim memory c = showing(ALICE, venueTicket());
            I.TicketUse memory use = abi.decode(c.ticket, (I.TicketUse));
            if (i == 0) use.ticket.key = alice;
            if (i == 1) use.ticket.drops = run(1, 3);
            if (i == 2) use.ticket.validFrom -= 1;
            if (i == 3) use.ticket.validUntil += 1;
            if (i == 4) use.ticket.reusable = true;
            if (i == 5) use.issuerSignature = "";
            c.ticket = abi.encode(use);
            refused(c, abi.encodeWithSelector(I.TicketNotFromIssuer.selector, issuer));
        }
    }

    function test_anotherDropsTicketIsRefused() public {
        refused(showing(ALICE, ticketFor(run(2, 1))), abi.encodeWithSelector(I.TicketNotForDrop.selector, 1));
    }

    function test_aTicketCoversOneTo64Drops() public {
        refused(showing(ALICE, ticketFor(run(1, 0))), abi.encodeWithSelector(I.TicketNotForDrop.selector, 1));
        refused(showing(ALICE, ticketFor(run(1, 65))), abi.encodeWithSelector(I.TicketNotForDrop.selector, 1));
        accepted(showing(ALICE, ticketFor(run(1, 64))));
    }

    function test_anotherRegistrysTicketIsRefused() public {
        bytes memory use = showing(ALICE, venueTicket()).ticket;
        registry = deploy(proximity, attested);
        registry.createDrop(ticketTerms());
        I.Claim memory c = showing(ALICE, venueTicket());
        c.ticket = use;
        refused(c, abi.encodeWithSelector(I.TicketNotFromIssuer.selector, issuer));
    }

    function test_aUseCopiedFromAPendingTransactionIsRefused() public {
        for (uint256 i; i < 2; ++i) {
            I.Ticket memory ticket = venueTicket();
            ticket.reusable = i == 1;
            I.Claim memory thief = showing(BOB, ticket);
            thief.ticket = showing(ALICE, ticket).ticket;
            refused(thief, abi.encodeWithSelector(I.TicketNotForClaimant.selector, bob));
        }
        accepted(showing(ALICE, venueTicket()));
    }

    /// @dev Holders are kept by key alone, so another issuer's ticket for the same key must not bind it.
    function test_aWatcherCannotSpendATicketOnADropOfTheirOwn() public {
        I.Terms memory t = ticketTerms();
        t.authority = bob;
        uint64[] memory own = run(registry.createDrop(t), 1);
        I.Claim memory c = ticketClaim(BOB, own, ticketFor(own));
        c.ticket = useOf(ticketFor(own), BOB, BOB, bob);
        refused(c, abi.encodeWithSelector(I.TicketNotForClaimant.selector, bob));
        VM.assertEq(registry.ticketHolder(key), address(0));
    }

    function test_aTicketForTheZeroKeyIsNobodys() public {
        I.Ticket memory ticket = venueTicket();
        ticket.key = address(0);
        I.Claim memory c = showing(ALICE, ticket);
        I.TicketUse memory use = abi.decode(c.ticket, (I.TicketUse));
        use.holderSignature = "";
        c.ticket = abi.encode(use);
        refused(c, abi.encodeWithSelector(I.TicketNotForClaimant.selector, alice));
    }

    function test_aProofIsBoundToItsTicket() public {
        I.Claim memory c = claimOf(ALICE, 1);
        c.ticket = useOf(venueTicket(), ISSUER, TICKET, alice);
        invalid(c);
    }

    function test_aReusableTicketServesEveryoneForAnHourAtMost() public {
        I.Ticket memory ticket = venueTicket();
        (ticket.reusable, ticket.validUntil) = (true, START + 3601);
        refused(showing(ALICE, ticket), abi.encodeWithSelector(I.TicketLastsTooLong.selector, 3600));
        ticket.validUntil = START + 3600;
        accepted(showing(ALICE, ticket));
        accepted(showing(BOB, ticket));
        VM.assertEq(registry.ticketHolder(key), address(0));
    }

    function test_extremeTicketTimesAreSkippedNotReverted() public {
        I.Ticket memory ticket = venueTicket();
        (ticket.reusable, ticket.validFrom, ticket.validUntil) = (true, type(uint64).max, 0);
        refused(showing(ALICE, ticket), abi.encodeWithSelector(I.TicketNotValidYet.selector, type(uint64).max));
    }

    function test_changingTheIssuerVoidsAllTickets() public {
        I.Terms memory t = ticketTerms();
        t.authority = bob;
        registry.updateDrop(1, t);
        refused(showing(ALICE, venueTicket()), abi.encodeWithSelector(I.TicketNotFromIssuer.selector, bob));
    }

    /// @dev It reverts whatever the drops' state, so a relayer's dry run cannot pass a claim that later sinks a batch.
    /// The revert is `abi.decode`'s, which has no data.
    function test_bytesThatAreNoTicketOrAttestationAlwaysRevert() public {
        for (uint256 i; i < 2; ++i) {
            I.Claim memory c = claimOf(ALICE, 3);
            if (i == 0) c.ticket = hex"01";
            else c.attestation = hex"01";
            VM.expectRevert(bytes(""));
            registry.checkClaim(c);
            VM.expectRevert(bytes(""));
            registry.claimBatch(batch(c));
        }
    }
}
