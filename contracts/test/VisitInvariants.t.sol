// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I, IDropRegistryV2 as I2} from "../solidity/IDropRegistry.sol";
import {SecondFixture} from "./support/SecondFixture.sol";
import {VM, Vm} from "./support/Vm.sol";

/// @dev A creator changes drops at random, while others send new, late, repeated and recombined claims. Every claim
/// that lands is held to the rules, with periods worked out from the claim and never read from the registry.
contract Visitors is SecondFixture {
    /// @dev Drops 1 to 3 repeat, and are open, for passes and attested. Drop 4 takes passes and does not repeat.
    uint64 private constant DROPS = 4;
    /// @dev Short, so that one grace and one pass span several periods.
    uint32 private constant PERIOD = 180;
    uint32 private constant OFFSET = 60;
    /// @dev Keys 1 and 2 claim at random. This one makes a single claim on each repeating drop in each period.
    uint256 private constant HONEST = 3;

    mapping(bytes32 subject => bool) private counted;
    mapping(uint64 drop => mapping(address claimant => I2.Visit)) private expected;
    mapping(uint64 drop => uint256) private claimants;
    /// @dev Every claim made so far on each drop by each key, whether it was sent or not.
    mapping(uint64 drop => mapping(uint256 key => bytes[])) private history;
    uint256 public repeats;
    uint256 public earlyRepeats;

    function start() external {
        setUp();
        for (uint64 drop = 1; drop <= DROPS; ++drop) {
            second().createDropWith(termsOf(drop, 11, drop % 2 * PARK), extrasFor(drop, drop % 2 * PARK));
            require(land(batch(remembered(HONEST, claimNow(HONEST, drop)))) == 1, "a first claim was refused");
        }
    }

    /// @dev Changes the grace, the cap and the place. It also tries the terms that are fixed.
    function change(uint8 dropSeed, uint8 seed, uint8 attempt) external {
        uint64 drop = dropSeed % DROPS + 1;
        uint256 area = [0, PARK, BEACH][seed % 3];
        (I.Terms memory terms, I2.Extras memory wanted) = (termsOf(drop, seed, area), extrasFor(drop, area));
        if (seed % 5 == 0) terms.cap = registry.getDrop(drop).claims;
        second().updateDropWith(drop, terms, wanted);

        if (attempt % 4 == 0 || drop == DROPS) wanted.period += 60;
        else if (attempt % 4 == 1) wanted.offset += 60;
        else if (attempt % 4 == 2) terms.epochLength = 30;
        else terms = termsOf(drop % 3 + 1, seed, area);
        (bool success,) = address(registry).call(abi.encodeCall(I2.updateDropWith, (drop, terms, wanted)));
        require(!success, "a fixed term changed");
    }

    /// @dev In each new period the honest visitor's claims must land, unless a relayer keeps them for later.
    function wait(uint8 duration, uint8 withheld) external {
        uint256 before = periodOf(time());
        VM.warp(time() + duration % PERIOD + 1);
        if (periodOf(time()) == before) return;
        for (uint64 drop = 1; drop < DROPS; ++drop) {
            I.Claim memory c = remembered(HONEST, claimNow(HONEST, drop));
            if (withheld % 5 != drop) require(land(batch(c)) == 1, "the honest visitor was locked out");
        }
    }

    /// @dev Three claims by one claimant on one drop, in any order of age.
    function claimTogether(uint8 actor, uint8 dropSeed, uint256 seed) external {
        (uint256 key, uint64 drop) = (actor % HONEST + 1, dropSeed % DROPS + 1);
        I.Claim[] memory claims = new I.Claim[](3);
        for (uint256 i; i < claims.length; ++i) {
            claims[i] = anyClaim(key, drop, keccak256(abi.encode(seed, i)));
        }
        land(claims);
    }

    /// @dev A newcomer's claim, with a proof or a signed hash that is about some other place.
    function passOff(uint8 dropSeed, uint8 trick, bool inCompany) external {
        uint64 drop = dropSeed % DROPS + 1;
        I.Claim memory c = claimNow(ALICE, drop);
        I.DropProof memory p = c.proofs[0];
        (uint256 area, uint256 flag) = (extrasOf(drop).area, drop == 3 ? 1 : 0);
        uint256 other = area == PARK ? BEACH : PARK;
        uint256 n = drop == 3 ? COMMITMENT : nonce(alice, p.epoch, address(0));
        if (trick % 4 == 0) p.circleHash = keccak256(abi.encode(other));
        if (trick % 4 == 1) prove("area", [1, other, flag, 0, 0], p, n);
        if (trick % 4 == 2) prove("area", [1, area, 1 - flag, 0, 0], p, n);
        if (trick % 4 == 3) prove(drop == 3 ? "attested" : "proximity", [1, area, flag, 0, 0], p, n);
        I.Claim[] memory claims = inCompany ? batch(signed(ALICE, c), claimNow(BOB, drop)) : batch(signed(ALICE, c));

        uint256 before = VM.snapshotState();
        (bool success,) = address(registry).call(abi.encodeCall(I.claimBatch, (claims)));
        require(!success || !registry.hasClaimed(drop, alice), "one place was passed off as another");
        VM.revertToState(before);
    }

    function requireTheRegistryToAgree() external view {
        for (uint64 drop = 1; drop <= DROPS; ++drop) {
            VM.assertEq(registry.getDrop(drop).claims, claimants[drop]);
            for (uint256 key = 1; key <= HONEST; ++key) {
                address who = VM.addr(key);
                VM.assertEq(registry.hasClaimed(drop, who), expected[drop][who].count != 0);
                if (drop < DROPS) {
                    VM.assertEq(abi.encode(second().lastVisit(drop, who)), abi.encode(expected[drop][who]));
                }
            }
        }
    }

    function termsOf(uint64 drop, uint8 seed, uint256 area) private pure returns (I.Terms memory terms) {
        terms = termsFor(I.Presence(drop == DROPS ? 1 : drop - 1));
        if (area != 0) withStandIn(terms);
        terms.graceEpochs = [0, 2, 20, 1000][seed % 4];
        if (drop == 3) terms.maxFixAge = 1 days;
    }

    function extrasFor(uint64 drop, uint256 area) private pure returns (I2.Extras memory) {
        return drop == DROPS ? extras(area, 0, 0) : extras(area, PERIOD, OFFSET);
    }

    function periodOf(uint256 moment) private pure returns (uint256) {
        return (moment - OFFSET) / PERIOD;
    }

    function remembered(uint256 key, I.Claim memory c) private returns (I.Claim memory) {
        history[c.proofs[0].drop][key].push(abi.encode(c));
        return c;
    }

    /// @dev A new claim whose epoch and evidence have any age, or one of the latest again. Either may carry the pass
    /// or attestation of another. Nobody else can make a new claim for the honest visitor.
    function anyClaim(uint256 key, uint64 drop, bytes32 dice) private returns (I.Claim memory c) {
        bytes[] storage made = history[drop][key];
        if (made.length == 0 || (key != HONEST && uint8(dice[0]) % 3 != 0)) {
            uint64 seenAt = time() + 60 - uint64(uint8(dice[2])) * 2;
            c = remembered(key, claimAt(key, drop, time() / 60 - uint8(dice[1]) % 6, seenAt));
        } else {
            c = recent(made, dice[1]);
        }
        if (uint8(dice[3]) % 3 == 0) {
            I.Claim memory donor = recent(made, dice[4]);
            (c.ticket, c.attestation) = (donor.ticket, donor.attestation);
        }
    }

    function recent(bytes[] storage made, bytes1 die) private view returns (I.Claim memory) {
        return abi.decode(made[made.length - 1 - uint8(die) % 4 % made.length], (I.Claim));
    }

    /// @dev Must never revert: no claim that was once well made can sink a batch.
    function land(I.Claim[] memory claims) private returns (uint256 recorded) {
        VM.recordLogs();
        recorded = registry.claimBatch(claims);
        Vm.Log[] memory logs = VM.getRecordedLogs();
        uint256 next;
        for (uint256 i; i < claims.length; ++i) {
            Vm.Log memory log = logs[next++];
            bool canRepeat = claims[i].proofs[0].drop < DROPS;
            if (log.topics[0] == I.Claimed.selector) {
                bytes memory visit = abi.encode(count(claims[i]));
                if (canRepeat) VM.assertEq(logs[next++].data, visit);
            } else if (canRepeat && bytes4(abi.decode(log.data, (bytes))) == I.AlreadyClaimed.selector) {
                earlyRepeats += 1;
            }
        }
        VM.assertEq(next, logs.length);
    }

    /// @dev Holds a claim that has landed to the rules, and gives the visit that it should have made.
    function count(I.Claim memory c) private returns (I2.Visit storage visit) {
        I.DropProof memory p = c.proofs[0];
        uint40 seenAt = seenAtOf(c);
        uint256 period = p.drop == DROPS ? 0 : periodOf(seenAt == 0 ? p.epoch * 60 : seenAt);
        once(c, abi.encode(digestOf(c)), "a claim counted twice");
        if (seenAt != 0) once(c, abi.encode(c.ticket, c.attestation), "a pass or attestation counted twice");
        once(c, abi.encode(period), "two visits counted in one period");

        visit = expected[p.drop][c.claimant];
        if (visit.count == 0) claimants[p.drop] += 1;
        else repeats += 1;
        uint32 cap = registry.getDrop(p.drop).terms.cap;
        require(cap == 0 || claimants[p.drop] <= cap, "a drop has more claimants than its cap");
        (visit.claimedAt, visit.seenAt) = (uint40(time()), seenAt);
        (visit.policyVersion, visit.epoch, visit.count) = (p.policyVersion, p.epoch, visit.count + 1);
    }

    function seenAtOf(I.Claim memory c) private pure returns (uint40) {
        if (c.attestation.length != 0) return uint40(abi.decode(c.attestation, (I.SignedAttestation)).fixTime);
        return uint40(uint128(bytes16(c.ticket)));
    }

    function once(I.Claim memory c, bytes memory what, string memory fault) private {
        bytes32 subject = keccak256(abi.encode(c.claimant, c.proofs[0].drop, what, fault));
        require(!counted[subject], fault);
        counted[subject] = true;
    }
}

contract VisitInvariantsTest {
    struct FuzzSelector {
        address addr;
        bytes4[] selectors;
    }

    Visitors private visitors;

    function setUp() public {
        visitors = new Visitors();
        visitors.start();
    }

    function targetContracts() public view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(visitors);
    }

    function targetSelectors() public view returns (FuzzSelector[] memory targets) {
        bytes4[] memory s = new bytes4[](4);
        (s[0], s[1]) = (Visitors.change.selector, Visitors.wait.selector);
        (s[2], s[3]) = (Visitors.claimTogether.selector, Visitors.passOff.selector);
        targets = new FuzzSelector[](1);
        targets[0] = FuzzSelector({addr: address(visitors), selectors: s});
    }

    /// @dev `Visitors` checks the rules as each claim lands, and a revert there fails the run.
    function invariant_nothingCountsTwiceAndNoHonestVisitorIsLockedOut() public view {
        visitors.requireTheRegistryToAgree();
    }

    /// @dev So that the rules do not hold for want of repeats.
    function test_theVisitorsMakeRepeatsThatCountAndRepeatsThatDoNot() public {
        for (uint8 i; i < 24; ++i) {
            visitors.wait(100, 0);
            visitors.claimTogether(i, i, i);
        }
        VM.assertGt(visitors.repeats(), 40);
        VM.assertGt(visitors.earlyRepeats(), 10);
        visitors.requireTheRegistryToAgree();
    }
}
