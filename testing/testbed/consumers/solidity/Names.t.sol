// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

// This compiles only if the kit, imported whole, brings its types and none of the names that forge-std declares.
import "geoclaim-contracts/testing/TestKit.sol";
import "geoclaim-contracts/VisitGate.sol";

interface VmSafe {}

interface Vm is VmSafe {}

library console {}

abstract contract Test {
    Vm internal constant vm = Vm(address(0));
    bool public IS_TEST = true;
}

Vm constant VM = Vm(address(0));

contract NamesTest is Test {
    TestKit kit;

    function setUp() public {
        kit = new TestKit();
    }

    function test_theOneImportBringsTheTypes() public {
        uint64 park = kit.placeArea(Evidence.Attestation, 1 days);
        IDropRegistry.Claim memory claim = kit.signedClaim(park, kit.newClaimant("alice"));
        kit.registry().claim(claim);
        IDropRegistryV2.Visit memory visit = kit.registry().lastVisit(park, claim.claimant);
        assert(visit.count == 1);
    }
}
