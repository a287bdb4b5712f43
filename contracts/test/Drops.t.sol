// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM} from "./support/Vm.sol";

contract DropsTest is Fixture {
    /// @dev Bad terms are refused alike for a new drop and for an old one.
    function badTerms(I.Terms memory terms, bytes memory reason) private {
        uint64 drop = registry.createDrop(openTerms());
        VM.expectRevert(reason);
        registry.createDrop(terms);
        VM.expectRevert(reason);
        registry.updateDrop(drop, terms);
    }

    function circle(int32 lat, int32 lon, uint40 radiusSquared, uint24 cos) private pure returns (I.Terms memory t) {
        t = openTerms();
        t.circle = I.Circle({lat: lat, lon: lon, radiusSquared: radiusSquared, cosScaled: cos});
    }

    function test_dropsAreNumberedFromOne() public {
        VM.expectEmit(address(registry));
        emit I.DropCreated(1, address(this), openTerms());
        VM.assertEq(registry.createDrop(openTerms()), 1);

        I.Terms[] memory terms = new I.Terms[](3);
        (terms[0], terms[1], terms[2]) = (ticketTerms(), attestedTerms(), issuedTerms());
        VM.prank(alice);
        VM.assertEq(registry.createDrops(terms), 2);
        VM.assertEq(registry.dropCount(), 4);
        for (uint64 i; i < 3; ++i) {
            VM.assertEq(registry.getDrop(2 + i).creator, alice);
            VM.assertEq(abi.encode(registry.getDrop(2 + i).terms), abi.encode(terms[i]));
        }
    }

    function testFuzz_termsReadBackAndAnUpdateLeavesNoneOfTheOld(uint256 seed, string memory name) public {
        VM.assume(bytes(name).length <= 256);
        I.Terms memory t = attestedTerms();
        seed = uint256(keccak256(abi.encode(seed)));
        // forge-lint: disable-start(unsafe-typecast)
        (t.maxFixAge, t.epochLength, t.graceEpochs) = (uint32(seed) | 1, uint24(seed >> 32) | 1, uint16(seed >> 56));
        (t.opensAt, t.closesAt, t.cap) = (uint32(seed >> 72), uint40(seed >> 104) | 2 ** 39, uint32(seed >> 144));
        // forge-lint: disable-end(unsafe-typecast)
        (t.contentDigest, t.name) = (bytes32(seed), name);
        registry.createDrop(t);
        VM.assertEq(abi.encode(registry.getDrop(1).terms), abi.encode(t));

        t = circle(-1, 1, 80, 1_000_000);
        VM.expectEmit(address(registry));
        emit I.DropUpdated(1, 2, t);
        registry.updateDrop(1, t);
        VM.assertEq(abi.encode(registry.getDrop(1).terms), abi.encode(t));
        VM.assertEq(registry.getDrop(1).policyVersion, 2);
    }

    function test_circlesAtTheLimitsCanBeClaimed() public {
        accepted(claimOf(ALICE, registry.createDrop(circle(85e6, 180e6, 8_180_000_000, 1_006_739))));
        accepted(claimOf(ALICE, registry.createDrop(circle(-85e6, -180e6, 80, 87_156))));
        accepted(claimOf(ALICE, registry.createDrop(circle(0, 0, 80, 1_000_000))));
    }

    function test_circlesPastTheLimitsAreRefused() public {
        int32[3] memory lats = [int32(85e6 + 1), -85e6 - 1, type(int32).min];
        int32[3] memory lons = [int32(180e6 + 1), -180e6 - 1, type(int32).min];
        uint40[3] memory radii = [0, 79, 8_180_000_001];
        uint24[3] memory cosines = [0, 87_155, 1_006_740];
        for (uint256 i; i < 3; ++i) {
            badTerms(circle(lats[i], 0, 80, 1e6), abi.encodeWithSelector(I.LatitudeOutOfRange.selector, lats[i], 85e6));
            badTerms(
                circle(0, lons[i], 80, 1e6), abi.encodeWithSelector(I.LongitudeOutOfRange.selector, lons[i], 180e6)
            );
            badTerms(
                circle(0, 0, radii[i], 1e6),
                abi.encodeWithSelector(I.RadiusOutOfRange.selector, radii[i], 80, 8_180_000_000)
            );
            badTerms(
                circle(0, 0, 80, cosines[i]),
                abi.encodeWithSelector(I.CosineOutOfRange.selector, cosines[i], 87_156, 1_006_739)
            );
        }
    }

    function test_aDropMustOpenBeforeItCloses() public {
        I.Terms memory t = openTerms();
        (t.opensAt, t.closesAt) = (100, 100);
        badTerms(t, abi.encodeWithSelector(I.ClosesBeforeOpening.selector, 100, 100));
    }

    function test_aNameHasAtMost256Bytes() public {
        I.Terms memory t = openTerms();
        t.name = string(new bytes(256));
        registry.createDrop(t);
        t.name = string(new bytes(257));
        badTerms(t, abi.encodeWithSelector(I.NameTooLong.selector, 257, 256));
    }

    function test_eachModeTakesOnlyItsOwnTerms() public {
        for (uint8 i; i < 12; ++i) {
            I.Terms memory t = openTerms();
            t.presence = I.Presence(i / 4);
            t.authority = i & 1 == 0 ? address(0) : alice;
            t.maxFixAge = i & 2;
            if (i == 0 || i == 5 || i == 11) registry.createDrop(t);
            else badTerms(t, abi.encodeWithSelector(I.InvalidPresenceTerms.selector, t.presence));
        }
    }

    function test_graceNeedsTimedEpochs() public {
        I.Terms memory t = issuedTerms();
        t.graceEpochs = 1;
        badTerms(t, abi.encodeWithSelector(I.GraceNeedsTimedEpochs.selector));
    }

    function test_aRegistryOffersOnlyTheModesThatItCanVerify() public {
        registry = deploy(proximity, address(0));
        VM.assertEq(abi.encode(registry.proximityVerifier(), registry.attestedVerifier()), abi.encode(proximity, 0));
        badTerms(attestedTerms(), abi.encodeWithSelector(I.NoVerifier.selector, I.Presence.Attested));
        accepted(claimOf(ALICE, 1));

        registry = deploy(address(0), attested);
        VM.expectRevert(abi.encodeWithSelector(I.NoVerifier.selector, I.Presence.Open));
        registry.createDrop(openTerms());
        VM.expectRevert(abi.encodeWithSelector(I.NoVerifier.selector, I.Presence.Ticket));
        registry.createDrop(ticketTerms());
        accepted(attestedClaim(ALICE, run(registry.createDrop(attestedTerms()), 1)));
    }

    function test_aVerifierWithoutCodeAcceptsNothing() public {
        registry.createDrop(openTerms());
        I.Claim[] memory claims = batch(claimOf(ALICE, 1), claimOf(BOB, 1));
        VM.etch(proximity, "");
        invalid(claims[0]);
        VM.expectRevert(abi.encodeWithSelector(I.InvalidProof.selector));
        registry.claimBatch(claims);
    }

    function test_aCapCannotFallBelowTheClaims() public {
        I.Terms memory t = openTerms();
        registry.createDrop(t);
        registry.claimBatch(batch(claimOf(ALICE, 1), claimOf(BOB, 1)));
        t.cap = 1;
        VM.expectRevert(abi.encodeWithSelector(I.CapBelowClaims.selector, 1, 2));
        registry.updateDrop(1, t);
        t.cap = 2;
        registry.updateDrop(1, t);
        refused(claimOf(3, 1), abi.encodeWithSelector(I.SoldOut.selector, 2));
    }

    function unchangeable(uint64 drop, bytes memory reason) private {
        VM.expectRevert(reason);
        registry.updateDrop(drop, openTerms());
        VM.expectRevert(reason);
        registry.rotateEpoch(drop);
        VM.expectRevert(reason);
        registry.closeDrop(drop);
    }

    function testFuzz_onlyTheCreatorChangesADrop(address stranger) public {
        VM.assume(stranger != address(this));
        registry.createDrop(issuedTerms());
        VM.startPrank(stranger);
        unchangeable(1, abi.encodeWithSelector(I.NotCreator.selector, 1, this));
    }

    function test_closingIsForGoodAndKeepsTheClaims() public {
        registry.createDrop(issuedTerms());
        accepted(claimOf(ALICE, 1));
        VM.expectEmit(address(registry));
        emit I.DropClosed(1, 2);
        registry.closeDrop(1);
        unchangeable(1, abi.encodeWithSelector(I.DropIsClosed.selector, 1));
        refused(claimOf(BOB, 1), abi.encodeWithSelector(I.DropIsClosed.selector, 1));
        VM.assertTrue(registry.getDrop(1).closed && registry.hasClaimed(1, alice));
    }

    function test_unknownDropsAreNamed() public {
        registry.createDrop(openTerms());
        for (uint64 drop; drop < 3; drop += 2) {
            bytes memory reason = abi.encodeWithSelector(I.UnknownDrop.selector, drop);
            unchangeable(drop, reason);
            VM.expectRevert(reason);
            registry.getDrop(drop);
            VM.expectRevert(reason);
            registry.currentEpoch(drop);
            I.Claim memory c = claimOf(ALICE, 1);
            (c.proofs[0].drop, c.proofs[0].policyVersion, c.proofs[0].epoch) = (drop, 0, 0);
            refused(signed(ALICE, c), reason);
        }
    }

    function test_listingStopsAtTheEndOfTheRegistry() public {
        registry.createDrop(openTerms());
        registry.createDrop(ticketTerms());
        VM.assertEq(registry.getDrops(1, type(uint64).max).length, 2);
        VM.assertEq(registry.getDrops(1, 1).length, 1);
        VM.assertEq(registry.getDrops(3, 9).length + registry.getDrops(type(uint64).max, 9).length, 0);
        VM.assertEq(abi.encode(registry.getDrops(2, 9)[0]), abi.encode(registry.getDrop(2)));
        VM.expectRevert(abi.encodeWithSelector(I.UnknownDrop.selector, 0));
        registry.getDrops(0, 1);
    }

    function expectEpoch(uint24 policyVersion, uint64 epoch) private {
        VM.expectEmit(address(registry));
        emit I.EpochIssued(1, epoch, context(1, policyVersion, epoch));
    }

    function test_theStoredDigestFollowsEpochsAndTerms() public {
        expectEpoch(1, 1);
        registry.createDrop(issuedTerms());
        expectEpoch(1, 2);
        VM.assertEq(registry.rotateEpoch(1), 2);
        expectEpoch(2, 2);
        registry.updateDrop(1, issuedTerms());
        VM.assertEq(registry.getDrop(1).contextDigest, context(1, 2, 2));

        registry.updateDrop(1, openTerms());
        VM.assertEq(registry.getDrop(1).contextDigest, 0);
        VM.assertEq(registry.currentEpoch(1), START / 60);
        VM.expectRevert(abi.encodeWithSelector(I.EpochsAreTimed.selector, 1));
        registry.rotateEpoch(1);
        accepted(claimOf(ALICE, 1));

        expectEpoch(4, 2);
        registry.updateDrop(1, issuedTerms());
        accepted(claimOf(BOB, 1));
    }

    function test_contextDigestOfThePapersExample() public view {
        uint256 expected = 14330783819081237646687777977546828947004382693829145531886323905530572440890;
        VM.assertEq(registry.contextDigest(42, 2, 7), expected);
    }

    function test_contextDigestAtEveryLength() public view {
        for (uint256 power = 1; power < 1e20; power *= 10) {
            // forge-lint: disable-next-line(unsafe-typecast)
            (uint64 n, uint24 version) = (uint64(power), uint24(power));
            testFuzz_digestsFollowTheirDefinitions(n, version, n - 1, alice, bob);
            testFuzz_digestsFollowTheirDefinitions(n - 1, type(uint24).max, n, alice, bob);
        }
        testFuzz_digestsFollowTheirDefinitions(type(uint64).max, type(uint24).max, type(uint64).max, alice, bob);
    }

    function testFuzz_digestsFollowTheirDefinitions(uint64 drop, uint24 version, uint64 epoch, address who, address key)
        public
        view
    {
        VM.assertEq(registry.contextDigest(drop, version, epoch), context(drop, version, epoch));
        VM.assertEq(registry.nonceDigest(who, epoch, bytes32(uint256(uint160(key)))), nonce(who, epoch, key));
    }
}
