// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM} from "./support/Vm.sol";

/// @dev Each call is its own transaction, so a figure includes the 21,000, the calldata and cold storage. All claims
/// are relayed, for claimants who have never claimed. The figures are kept in `contracts/snapshots`.
/// forge-config: default.isolate = true
contract GasTest is Fixture {
    function place(I.Terms memory terms, uint256 count) private {
        for (uint256 i; i < count; ++i) {
            terms.circle.lat += 1;
            registry.createDrop(terms);
        }
    }

    function each(string memory name, I.Claim[] memory claims, uint256 count) private returns (uint256) {
        uint256 recorded = registry.claimBatch(claims);
        uint256 used = VM.snapshotGasLastCall(name);
        VM.assertEq(recorded, count);
        return used / count;
    }

    function crowd(uint64 size, uint64 drops) private view returns (I.Claim[] memory claims) {
        claims = new I.Claim[](size);
        for (uint64 i; i < size; ++i) {
            claims[i] = claimOf(ALICE + i, i % drops + 1);
        }
    }

    function test_oneClaimCostsAtMost284200() public {
        place(openTerms(), 1);
        VM.assertLe(each("open, 1 claim", crowd(1, 1), 1), 284_200);
    }

    function test_32ClaimantsOnOneDropCostAtMost101500Each() public {
        place(openTerms(), 1);
        VM.assertLe(each("open, 32 claimants on 1 drop", crowd(32, 1), 32), 101_500);
    }

    function test_32ClaimantsOn4DropsCostAtMost101500Each() public {
        place(openTerms(), 4);
        VM.assertLe(each("open, 32 claimants on 4 drops", crowd(32, 4), 32), 101_500);
    }

    /// @dev Dearer by the 5,000 that it costs to read and count in each drop's slot.
    function test_snapshotOf32ClaimantsOn32Drops() public {
        place(openTerms(), 32);
        each("open, 32 claimants on 32 drops", crowd(32, 32), 32);
    }

    function test_snapshotOfTheSmallestBatch() public {
        place(openTerms(), 1);
        each("open, 2 claimants on 1 drop", crowd(2, 1), 2);
    }

    function test_oneClaimantOn16DropsCostsAtMost85000Each() public {
        place(openTerms(), 16);
        VM.assertLe(each("open, 1 claimant on 16 drops", batch(claimOf(ALICE, run(1, 16))), 16), 85_000);
    }

    function test_128ClaimantsFitInOneTransaction() public {
        place(openTerms(), 1);
        VM.assertLe(128 * each("open, 128 claimants on 1 drop", crowd(128, 1), 128), 16_777_216);
    }

    function test_snapshotOfADropWithLimits() public {
        I.Terms memory terms = openTerms();
        (terms.closesAt, terms.cap) = (2_000_000_000, 100);
        place(terms, 1);
        each("open with a cap and a closing time, 1 claim", crowd(1, 1), 1);
    }

    function test_snapshotOfIssuedEpochs() public {
        place(issuedTerms(), 1);
        uint64 epoch = registry.rotateEpoch(1);
        VM.snapshotGasLastCall("rotateEpoch");
        VM.assertEq(epoch, 2);
        each("open with issued epochs, 1 claim", crowd(1, 1), 1);
    }

    function test_snapshotOfASingleUseTicket() public {
        place(ticketTerms(), 1);
        each("single-use ticket, 1 claim", batch(ticketClaim(ALICE, run(1, 1), ticketFor(run(1, 1)))), 1);
    }

    function test_snapshotOfAReusableTicket() public {
        place(ticketTerms(), 1);
        I.Ticket memory ticket = ticketFor(run(1, 1));
        ticket.reusable = true;
        each("reusable ticket, 1 claim", batch(ticketClaim(ALICE, run(1, 1), ticket)), 1);
    }

    function test_snapshotOfAnAttestedClaim() public {
        place(attestedTerms(), 1);
        each("attested, 1 claim", batch(attestedClaim(ALICE, run(1, 1))), 1);
    }

    function test_snapshotOfPlacingADrop() public {
        place(openTerms(), 1);
        uint64 drop = registry.createDrop(openTerms());
        VM.snapshotGasLastCall("createDrop");
        VM.assertEq(drop, 2);
    }
}
