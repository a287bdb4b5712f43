// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../../../contracts/solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../../../contracts/solidity/IGroth16Verifier.sol";
import {AnyRegistry} from "./Registry.sol";

/// @dev Who can change a drop, and what else changes with it.
/// @custom:halmos --loop 3
contract DropProofs is AnyRegistry {
    /// @custom:halmos --array-lengths terms.name={0}
    function check_onlyTheCreatorChangesADrop(address sender, uint64 drop, I.Terms memory terms) public {
        VM.assume(sender != address(uint160(slot(drop, 3))));
        assert(!send(sender, address(registry), abi.encodeCall(I.updateDrop, (drop, terms))));
        assert(!send(sender, address(registry), abi.encodeCall(I.rotateEpoch, (drop))));
        assert(!send(sender, address(registry), abi.encodeCall(I.closeDrop, (drop))));
    }

    /// @custom:halmos --array-lengths t.name={0}
    function check_newTermsKeepWhatClaimsRelyOn(address sender, uint64 drop, uint64 other, I.Terms memory t) public {
        VM.assume(t.epochLength != 0 && slot(drop, 8) == 0 && other != drop);
        uint256 before = slot(drop, 0);
        if (!changesNothingElse(sender, abi.encodeCall(I.updateDrop, (drop, t)), other)) return;
        assert(slot(drop, 0) >> CLAIMS_SHIFT == before >> CLAIMS_SHIFT);
        assertStored(drop, t);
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
        uint64 count = registry.dropCount();
        VM.assume(t.epochLength != 0 && other <= count && count < type(uint64).max && slot(count + 1, 8) == 0);
        if (changesNothingElse(sender, abi.encodeCall(I.createDrop, (t)), other)) {
            assert(registry.dropCount() == count + 1 && address(uint160(slot(count + 1, 3))) == sender);
            assertStored(count + 1, t);
        }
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
        changesNothingElse(
            sender, closes ? abi.encodeCall(I.closeDrop, (drop)) : abi.encodeCall(I.rotateEpoch, (drop)), other
        );
    }

    /// @custom:halmos --loop 2
    function reach_aRotation(address sender, uint64 drop) public {
        assert(!send(sender, address(registry), abi.encodeCall(I.rotateEpoch, (drop))));
    }

    /// @dev What the proofs of claims rely on: the cap and its flag, an authority, and the circle's prepared point.
    function assertStored(uint64 drop, I.Terms memory t) private view {
        uint256 first = slot(drop, 0);
        assert(uint32(slot(drop, 1) >> 80) == t.cap);
        assert(t.cap == 0 || (uint8(first >> (CLAIMS_SHIFT - 8)) != 0 && uint32(first >> CLAIMS_SHIFT) <= t.cap));
        assert(presence(drop) == uint8(I.Presence.Open) || uint160(slot(drop, 2)) != 0);
        assert(slot(drop, 4) == uint256(keccak256(abi.encodeCall(V.prepare, (circleOf(drop))))));
        bool isAttested = presence(drop) == uint8(I.Presence.Attested);
        assert(slot(drop, 5) == uint160(address(isAttested ? attestedVerifier : verifier)));
    }

    /// @dev Makes the call, and asserts that it left every claim, every ticket's holder and the drop `other`.
    function changesNothingElse(address sender, bytes memory call, uint64 other) private returns (bool success) {
        (uint64 drop, address who) = (uint64(SVM.createUint(64, "claimed")), SVM.createAddress("who"));
        (bool had, address holder, bytes32 untouched) =
            (registry.hasClaimed(drop, who), registry.ticketHolder(who), fingerprint(other));
        uint256 first = slot(other, 0);
        success = send(sender, address(registry), call);
        if (!success) return false;
        assert(registry.hasClaimed(drop, who) == had && registry.ticketHolder(who) == holder);
        assert(fingerprint(other) == untouched && slot(other, 0) == first);
    }
}
