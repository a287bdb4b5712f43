// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {SecondFixture} from "./support/SecondFixture.sol";
import {VM} from "./support/Vm.sol";

contract PassesTest is SecondFixture {
    uint256 private constant SECP256K1_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141;

    /// @dev Drops 1 and 2 have an issuer, 3 is open and 4 is attested.
    function setUp() public override {
        super.setUp();
        registry.createDrop(ticketTerms());
        registry.createDrop(ticketTerms());
        registry.createDrop(openTerms());
        registry.createDrop(attestedTerms());
    }

    /// @dev Alice's claim on drop 1.
    function showing(bytes memory shown) private view returns (I.Claim memory c) {
        c = claimOf(ALICE, 1);
        c.ticket = shown;
    }

    function goodPass() private view returns (bytes memory) {
        return pass(ISSUER, alice, 1, START, START + 300);
    }

    function notFromIssuer(I.Claim memory c) private {
        refused(c, abi.encodeWithSelector(I.TicketNotFromIssuer.selector, VM.addr(ISSUER)));
    }

    function signatureOf(bytes memory packed) private pure returns (bytes32 r, bytes32 s, uint8 v) {
        (, r, s) = abi.decode(bytes.concat(bytes8(0), packed), (bytes32, bytes32, bytes32));
        v = uint8(packed[88]);
    }

    function test_aPassIsAcceptedAndNothingIsSpent() public {
        VM.recordLogs();
        registry.claim(showing(goodPass()));
        emitted(abi.encode(I.Claimed.selector));
        VM.assertTrue(registry.hasClaimed(1, alice));
        VM.assertEq(abi.encode(registry.ticketHolder(alice), registry.ticketHolder(address(0))), abi.encode(0, 0));
    }

    function test_aPassCountsOnceWhateverTheUpdates() public {
        I.Claim memory c = showing(goodPass());
        VM.assertEq(registry.claimBatch(batch(c, c)), 1);
        alreadyClaimed(c);
        registry.updateDrop(1, ticketTerms());
        alreadyClaimed(showing(goodPass()));
        VM.assertEq(registry.getDrop(1).claims, 1);
    }

    function test_aPassIsForOneClaimant() public {
        notFromIssuer(showing(pass(ISSUER, bob, 1, START, START + 300)));
    }

    function test_aPassIsForOneDrop() public {
        refused(
            showing(pass(ISSUER, alice, 2, START, START + 300)), abi.encodeWithSelector(I.TicketNotForDrop.selector, 1)
        );
        I.Claim memory c = claimOf(ALICE, run(1, 3));
        c.ticket = goodPass();
        VM.expectEmit(address(registry));
        emit I.ClaimSkipped(2, alice, abi.encodeWithSelector(I.TicketNotForDrop.selector, 2));
        VM.assertEq(registry.claimBatch(batch(c)), 2);
    }

    function test_aPassIsForOneChainAndOneRegistry() public {
        (bytes memory here, uint256 before) = (goodPass(), VM.snapshotState());
        VM.chainId(block.chainid + 1);
        notFromIssuer(showing(here));
        accepted(showing(goodPass()));
        VM.revertToState(before);

        registry = deploy(proximity, attested);
        registry.createDrop(ticketTerms());
        notFromIssuer(showing(here));
        accepted(showing(goodPass()));
    }

    function test_onlyTheDropsCurrentIssuerCounts() public {
        notFromIssuer(showing(pass(ALICE, alice, 1, START, START + 300)));
        I.Terms memory terms = ticketTerms();
        terms.authority = bob;
        registry.updateDrop(1, terms);
        refused(showing(goodPass()), abi.encodeWithSelector(I.TicketNotFromIssuer.selector, bob));
        accepted(showing(pass(BOB, alice, 1, START, START + 300)));
    }

    function test_everyByteOfAPassMatters() public {
        I.Claim memory c = showing(goodPass());
        for (uint256 i; i < 89; ++i) {
            c.ticket[i] ^= 0x01;
            notFromIssuer(c);
            c.ticket[i] ^= 0x01;
        }
        accepted(c);
    }

    function test_aMalformedOrHighSignatureIsRefused() public {
        (bytes32 r, bytes32 s, uint8 v) = signatureOf(goodPass());
        bytes memory head = abi.encodePacked(uint64(1), START, START + 300);
        notFromIssuer(showing(bytes.concat(head, new bytes(65))));
        notFromIssuer(showing(abi.encodePacked(head, r, s, v - 27)));
        notFromIssuer(showing(abi.encodePacked(head, r, SECP256K1_ORDER - uint256(s), 55 - v)));
        accepted(showing(abi.encodePacked(head, r, s, v)));
    }

    function test_aPassOfAnotherLengthRevertsAsATicketThatDoesNotDecode() public {
        I.Claim[2] memory claims = [showing(bytes.concat(goodPass(), hex"00")), showing(new bytes(88))];
        for (uint256 i; i < claims.length; ++i) {
            (bool success, bytes memory reason) =
                address(registry).call(abi.encodeCall(I.claimBatch, (batch(claims[i]))));
            VM.assertFalse(success);
            VM.assertEq(reason, "");
        }
    }

    function test_aPassCountsFromItsFirstSecondToItsLast() public {
        I.Claim memory c = showing(pass(ISSUER, alice, 1, START + 10, START + 20));
        VM.warp(START + 9);
        refused(c, abi.encodeWithSelector(I.TicketNotValidYet.selector, START + 10));
        VM.warp(START + 10);
        VM.assertEq(registry.checkClaim(c)[0], "");
        VM.warp(START + 21);
        refused(c, abi.encodeWithSelector(I.TicketExpired.selector, START + 20));
        VM.warp(START + 20);
        accepted(c);
    }

    function test_aPassMayLastForEver() public {
        uint64 end = type(uint64).max;
        refused(showing(pass(ISSUER, alice, 1, end, end)), abi.encodeWithSelector(I.TicketNotValidYet.selector, end));
        accepted(showing(pass(ISSUER, alice, 1, 0, end)));
    }

    function test_aTicketsSignatureIsNoPass() public {
        I.Ticket memory ticket = ticketFor(run(1, 1));
        ticket.key = alice;
        I.TicketUse memory use = abi.decode(useOf(ticket, ISSUER, ALICE, alice), (I.TicketUse));
        notFromIssuer(showing(abi.encodePacked(uint64(1), ticket.validFrom, ticket.validUntil, use.issuerSignature)));
    }

    function test_aPassesSignatureIsNoTicket() public {
        (bytes32 r, bytes32 s, uint8 v) = signatureOf(goodPass());
        address[2] memory keys = [alice, address(0)];
        for (uint256 i; i < keys.length; ++i) {
            I.Ticket memory ticket = ticketFor(run(1, 1));
            ticket.key = keys[i];
            I.TicketUse memory use = abi.decode(useOf(ticket, ISSUER, ALICE, alice), (I.TicketUse));
            use.issuerSignature = abi.encodePacked(r, s, v);
            I.Claim memory c = claimOn(ALICE, run(1, 1), keys[i]);
            c.ticket = abi.encode(use);
            notFromIssuer(c);
        }
    }

    function test_aProofMadeForATicketDoesNotGoWithAPass() public {
        I.Claim memory c = claimOn(ALICE, run(1, 1), VM.addr(TICKET));
        c.ticket = goodPass();
        invalid(c);
    }

    function test_aPassIsNoClaimantsSignatureAndNoAttestation() public {
        I.Claim memory c = showing(goodPass());
        c.signature = "";
        refused(c, abi.encodeWithSelector(I.InvalidSignature.selector, alice));
        c = claimOf(ALICE, 4);
        c.ticket = pass(ATTESTOR, alice, 4, START, START + 300);
        refused(c, abi.encodeWithSelector(I.AttestationRequired.selector, VM.addr(ATTESTOR)));
    }

    function test_aPassDoesNotCarryOverToTheNextClaimInABatch() public {
        I.Claim[] memory claims = batch(showing(goodPass()), claimOf(BOB, 1));
        VM.expectEmit(address(registry));
        emit I.ClaimSkipped(1, bob, abi.encodeWithSelector(I.TicketRequired.selector, VM.addr(ISSUER)));
        VM.assertEq(registry.claimBatch(claims), 1);
    }

    function test_oneDropTakesPassesAndTicketsInOneBatch() public {
        I.Claim[] memory claims = batch(showing(goodPass()), ticketClaim(BOB, run(1, 1), ticketFor(run(1, 1))));
        VM.assertEq(registry.claimBatch(claims), 2);
        VM.assertEq(registry.ticketHolder(VM.addr(TICKET)), bob);
    }
}
