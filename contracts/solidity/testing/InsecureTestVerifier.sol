// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../Digests.sol";
import {IGroth16Verifier} from "../IGroth16Verifier.sol";
import {KIT_CHEATCODES, KitCheatcodes} from "./KitCheatcodes.sol";

/// @title The test kit's stand-in for a verifier. Anyone can make its proofs, and they prove nothing.
/// @notice A proof is a hash of this verifier's address and all eight signals, so it fails for any other statement,
/// as a real one does. Outside a Forge test, the constructor and every function but `keyId` revert.
contract InsecureTestVerifier is IGroth16Verifier {
    /// @dev `ForgeContext.TestGroup`: `forge test`, `forge coverage` and `forge snapshot`, but not `forge script`.
    uint8 private constant TEST_CONTEXT = 0;

    error OnlyInForgeTests();
    error SignalNotReduced(uint256 signal);

    constructor() {
        _requireTest();
    }

    /// @notice Text, where a real verifier gives the hash of its key.
    function keyId() external pure returns (bytes32) {
        return "INSECURE: FOR FORGE TESTS ONLY";
    }

    /// @notice The only proof that this verifier accepts for these signals.
    function prove(uint256[8] memory signals) public view returns (uint256[8] memory) {
        _requireTest();
        return _proof(_point(_head(signals)), _tail(signals));
    }

    /// @inheritdoc IGroth16Verifier
    function verifyProof(uint256[2] memory a, uint256[2][2] memory b, uint256[2] memory c, uint256[8] memory signals)
        external
        view
        returns (bool)
    {
        _requireTest();
        return _accepts(abi.decode(abi.encode(a, b, c), (uint256[8])), signals);
    }

    /// @inheritdoc IGroth16Verifier
    function verifyBatch(uint256[16][] calldata batch) external view returns (bool) {
        _requireTest();
        for (uint256 i; i < batch.length; ++i) {
            (uint256[8] memory proof, uint256[8] memory signals) =
                abi.decode(abi.encode(batch[i]), (uint256[8], uint256[8]));
            if (!_accepts(proof, signals)) return false;
        }
        return batch.length != 0;
    }

    /// @inheritdoc IGroth16Verifier
    function prepare(uint256[5] memory signals) external view returns (uint256[2] memory) {
        _requireTest();
        for (uint256 i; i < 5; ++i) {
            if (signals[i] >= SCALAR_FIELD) revert SignalNotReduced(signals[i]);
        }
        return _point(signals);
    }

    /// @inheritdoc IGroth16Verifier
    function verifyPrepared(uint256[8] memory proof, uint256[2] memory point, uint256[3] memory signals)
        external
        view
        returns (bool)
    {
        _requireTest();
        for (uint256 i; i < 3; ++i) {
            if (signals[i] >= SCALAR_FIELD) return false;
        }
        return _same(proof, _proof(point, signals));
    }

    /// @dev On a chain the cheatcodes' address has no code, so the answer is empty. In a script it is `false`.
    function _requireTest() private view {
        bytes memory question = abi.encodeCall(KitCheatcodes.isContext, (TEST_CONTEXT));
        (bool answered, bytes memory answer) = address(KIT_CHEATCODES).staticcall(question);
        if (!answered || answer.length != 32 || !abi.decode(answer, (bool))) revert OnlyInForgeTests();
    }

    function _accepts(uint256[8] memory proof, uint256[8] memory signals) private view returns (bool) {
        for (uint256 i; i < 8; ++i) {
            if (signals[i] >= SCALAR_FIELD) return false;
        }
        return _same(proof, prove(signals));
    }

    function _point(uint256[5] memory head) private pure returns (uint256[2] memory) {
        return [uint256(keccak256(abi.encode(head))), 1];
    }

    function _proof(uint256[2] memory point, uint256[3] memory tail) private view returns (uint256[8] memory proof) {
        for (uint256 i; i < 8; ++i) {
            proof[i] = uint256(keccak256(abi.encode(address(this), point, tail, i)));
        }
    }

    function _head(uint256[8] memory signals) private pure returns (uint256[5] memory) {
        return [signals[0], signals[1], signals[2], signals[3], signals[4]];
    }

    function _tail(uint256[8] memory signals) private pure returns (uint256[3] memory) {
        return [signals[5], signals[6], signals[7]];
    }

    function _same(uint256[8] memory left, uint256[8] memory right) private pure returns (bool) {
        return keccak256(abi.encode(left)) == keccak256(abi.encode(right));
    }
}
