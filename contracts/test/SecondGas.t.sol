// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {SecondFixture} from "./support/SecondFixture.sol";
import {VM} from "./support/Vm.sol";

/// @dev What areas, passes and visits cost, as whole transactions like those of `GasTest`. All claims are relayed.
/// forge-config: default.isolate = true
contract SecondGasTest is SecondFixture {
    /// @dev The gas for each of `size` claimants, in one batch on one drop.
    function each(string memory name, uint64 drop, uint64 size) private returns (uint256) {
        I.Claim[] memory claims = new I.Claim[](size);
        for (uint64 i; i < size; ++i) {
            claims[i] = claimNow(ALICE + i, drop);
        }
        uint256 recorded = registry.claimBatch(claims);
        uint256 used = VM.snapshotGasLastCall(name);
        VM.assertEq(recorded, size);
        return used / size;
    }

    /// @dev The gas for each of 32 visits on the day after the first.
    function eachRepeat(string memory mode, I.Terms memory terms) private returns (uint256) {
        uint64 drop = second().createDropWith(terms, extras(0, 1 days, 0));
        each(string.concat(mode, ", 32 first visits"), drop, 32);
        VM.warp(START + 1 days);
        return each(string.concat(mode, ", 32 repeat visits"), drop, 32);
    }

    function test_32ClaimsWithAPassCostAtMost110000Each() public {
        VM.assertLe(each("pass, 32 claimants", registry.createDrop(ticketTerms()), 32), 110_000);
    }

    /// @dev Each has a registry of its own, so that neither finds its claimants' records already paid for.
    function test_32OpenClaimsCostAtMost2000MoreEachOnAnArea() public {
        uint256 onCircle = each("open on a circle, 32 claimants", registry.createDrop(openTerms()), 32);
        registry = deploy(proximity, attested);
        VM.assertLe(each("open on an area, 32 claimants", placeArea(openTerms(), PARK), 32), onCircle + 2000);
    }

    function test_32OpenRepeatsCostAtMost92000Each() public {
        VM.assertLe(eachRepeat("open", openTerms()), 92_000);
    }

    function test_snapshotOfRepeatsByPass() public {
        eachRepeat("pass", ticketTerms());
    }

    function test_snapshotOfRepeatsByAttestation() public {
        eachRepeat("attested", attestedTerms());
    }

    function test_snapshotOfOneClaimWithAPass() public {
        each("pass, 1 claim", registry.createDrop(ticketTerms()), 1);
    }

    function test_snapshotOfOneClaimOnAnArea() public {
        each("open on an area, 1 claim", placeArea(openTerms(), PARK), 1);
    }
}
