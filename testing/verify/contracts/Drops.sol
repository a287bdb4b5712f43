// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../../../contracts/solidity/Digests.sol";
import {IDropRegistry as I, IDropRegistryV2 as I2} from "../../../contracts/solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../../../contracts/solidity/IGroth16Verifier.sol";
import {AnyRegistry} from "./Registry.sol";

/// @dev Who can change a drop, and what else changes with it.
/// @custom:halmos --loop 3
contract DropProofs is AnyRegistry {
    /// @custom:halmos --array-lengths terms.name={0}
    function check_onlyTheCreatorChangesADrop(address sender, uint64 drop, I.Terms memory terms, I2.Extras memory e)
        public
    {
        VM.assume(sender != address(uint160(slot(drop, 3))));
        assert(!send(sender, address(registry), abi.encodeCall(I.updateDrop, (drop, terms))));
        assert(!send(sender, address(registry), abi.encodeCall(I2.updateDropWith, (drop, terms, e))));
        assert(!send(sender, address(registry), abi.encodeCall(I.rotateEpoch, (drop))));
        assert(!send(sender, address(registry), abi.encodeCall(I.closeDrop, (drop))));
    }

    /// @custom:halmos --array-lengths t.name={0}
    function check_newTermsKeepWhatClaimsRelyOn(address sender, uint64 drop, uint64 other, I.Terms memory t) public {
        I2.Extras memory e = I2.Extras({area: 0, period: period(drop), offset: offset(drop)});
        bool isStandIn = keccak256(abi.encode(t.circle)) == keccak256(abi.encode(0, 0, 82, 1_006_739));
        if (hasArea(drop) && isStandIn) e.area = slot(drop, 9);
        updates(sender, abi.encodeCall(I.updateDrop, (drop, t)), drop, other, t, e);
    }

    /// @custom:halmos --array-lengths t.name={0}
    function check_newExtrasKeepWhatClaimsRelyOn(
        address sender,
        uint64 drop,
        uint64 other,
        I.Terms memory t,
        I2.Extras memory e
    ) public {
        updates(sender, abi.encodeCall(I2.updateDropWith, (drop, t, e)), drop, other, t, e);
    }

    /// @custom:halmos --array-lengths t.name={0}
    function reach_aNewAreaForADropThatRepeats(address sender, uint64 drop, I.Terms memory t, uint256 area) public {
        VM.assume(t.epochLength == 60 && slot(drop, 8) == 0 && area != 0);
        I2.Extras memory e = I2.Extras({area: area, period: 1 days, offset: 1 hours});
        assert(!send(sender, address(registry), abi.encodeCall(I2.updateDropWith, (drop, t, e))));
    }

    /// @dev The other proofs of new terms are about timed epochs.
    /// @custom:halmos --array-lengths t.name={0}
    function check_noDropRepeatsWithIssuedEpochs(address sender, uint64 drop, I.Terms memory t, I2.Extras memory e)
        public
    {
        t.epochLength = 0;
        VM.assume(e.period != 0 && period(drop) != 0);
        assert(!send(sender, address(registry), abi.encodeCall(I2.createDropWith, (t, e))));
        VM.assume(epochLength(drop) != 0);
        assert(!send(sender, address(registry), abi.encodeCall(I.updateDrop, (drop, t))));
    }

    /// @custom:halmos --array-lengths t.name={0}
    function reach_newTerms(address sender, uint64 drop, I.Terms memory t) public {
        VM.assume(t.epochLength != 0 && slot(drop, 8) == 0);
        assert(!send(sender, address(registry), abi.encodeCall(I.updateDrop, (drop, t))));
    }

    function reach_theCreatorClosingADrop(address sender, uint64 drop) public {
        assert(!send(sender, address(registry), abi.encodeCall(I.closeDrop, (drop))));
    }

    /// @custom:halmos --array-lengths t.name={0}
    function check_aNewDropIsItsSendersAndChangesNothingElse(address sender, uint64 other, I.Terms memory t) public {
        I2.Extras memory none;
        creates(sender, abi.encodeCall(I.createDrop, (t)), other, t, none);
    }

    /// @custom:halmos --array-lengths t.name={0}
    function check_aNewDropWithExtrasIsItsSendersAndChangesNothingElse(
        address sender,
        uint64 other,
        I.Terms memory t,
        I2.Extras memory e
    ) public {
        creates(sender, abi.encodeCall(I2.createDropWith, (t, e)), other, t, e);
    }

    /// @custom:halmos --array-lengths t.name={0}
    function reach_aNewDropWithExtras(address sender, I.Terms memory t, uint256 area) public {
        VM.assume(t.epochLength == 60 && slot(registry.dropCount() + 1, 8) == 0 && area != 0);
        I2.Extras memory e = I2.Extras({area: area, period: 1 days, offset: 1 hours});
        assert(!send(sender, address(registry), abi.encodeCall(I2.createDropWith, (t, e))));
    }

    /// @custom:halmos --array-lengths t.name={0}
    function reach_aNewDrop(address sender, I.Terms memory t) public {
        VM.assume(t.epochLength != 0 && slot(registry.dropCount() + 1, 8) == 0);
        assert(!send(sender, address(registry), abi.encodeCall(I.createDrop, (t))));
    }

    /// @dev Rotating writes three numbers in decimal. Its loops are unrolled twice, for up to three digits.
    /// @custom:halmos --loop 2
    function check_bounded_rotatingOrClosingChangesNothingElse(address sender, uint64 drop, uint64 other, bool closes)
        public
    {
        VM.assume(other != drop);
        bytes32 calendar = calendarOf(drop);
        changesNothingElse(
            sender, closes ? abi.encodeCall(I.closeDrop, (drop)) : abi.encodeCall(I.rotateEpoch, (drop)), other
        );
        assert(calendarOf(drop) == calendar);
    }

    /// @custom:halmos --loop 2
    function reach_aRotation(address sender, uint64 drop) public {
        assert(!send(sender, address(registry), abi.encodeCall(I.rotateEpoch, (drop))));
    }

    /// @dev For a call that should give `drop` the terms `t` and the extras `e`.
    function updates(address sender, bytes memory call, uint64 drop, uint64 other, I.Terms memory t, I2.Extras memory e)
        private
    {
        VM.assume(t.epochLength != 0 && slot(drop, 8) == 0 && other != drop);
        uint256 before = slot(drop, 0);
        bytes32 calendar = calendarOf(drop);
        if (!changesNothingElse(sender, call, other)) return;
        assert(slot(drop, 0) >> CLAIMS_SHIFT == before >> CLAIMS_SHIFT);
        assert(uint24(slot(drop, 0) >> 128) > uint24(before >> 128));
        assert(calendarOf(drop) == calendar);
        assertStored(drop, t, e);
    }

    function creates(address sender, bytes memory call, uint64 other, I.Terms memory t, I2.Extras memory e) private {
        uint64 count = registry.dropCount();
        VM.assume(t.epochLength != 0 && other <= count && count < type(uint64).max && slot(count + 1, 8) == 0);
        if (!changesNothingElse(sender, call, other)) return;
        assert(registry.dropCount() == count + 1 && address(uint160(slot(count + 1, 3))) == sender);
        assertStored(count + 1, t, e);
    }

    /// @dev Of all that decides which period a visit is in. Zero for a drop that does not repeat.
    function calendarOf(uint64 drop) private view returns (bytes32) {
        if (period(drop) == 0) return 0;
        return bytes32(abi.encodePacked(period(drop), offset(drop), epochLength(drop), presence(drop), bytes20(0)));
    }

    /// @dev What the proofs of claims rely on: the cap, the period and their flag, an authority, the area, and the
    /// place's prepared point.
    function assertStored(uint64 drop, I.Terms memory t, I2.Extras memory e) private view {
        assert(cap(drop) == t.cap && period(drop) == e.period && offset(drop) == e.offset);
        assert((t.cap | e.period) == 0 || isLimited(drop));
        assert(t.cap == 0 || uint32(slot(drop, 0) >> CLAIMS_SHIFT) <= t.cap);
        assert(presence(drop) == uint8(I.Presence.Open) || uint160(slot(drop, 2)) != 0);
        assert(hasArea(drop) == (e.area != 0));
        assert(e.area == 0 || (slot(drop, 9) == e.area && e.area < SCALAR_FIELD));
        assert(slot(drop, 4) == uint256(keccak256(abi.encodeCall(V.prepare, (placeOf(drop))))));
        assert(slot(drop, 5) == uint160(address(verifierOf(drop))));
    }

    /// @dev Makes the call, and asserts that it left every claim and visit, every ticket's holder and the drop `other`.
    function changesNothingElse(address sender, bytes memory call, uint64 other) private returns (bool success) {
        (uint64 drop, address who) = (uint64(SVM.createUint(64, "claimed")), SVM.createAddress("who"));
        (bool had, address holder, bytes32 untouched) =
            (hasBit(drop, who), registry.ticketHolder(who), fingerprint(other));
        (uint256 first, uint256 visit) = (slot(other, 0), visitWord(drop, who));
        success = send(sender, address(registry), call);
        if (!success) return false;
        assert(hasBit(drop, who) == had && visitWord(drop, who) == visit && registry.ticketHolder(who) == holder);
        assert(fingerprint(other) == untouched && slot(other, 0) == first);
    }
}
