// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IGroth16Verifier} from "../solidity/IGroth16Verifier.sol";
import {Groth16Verifier} from "./generated/ProximityVerifier.sol";
import {Q, R, Trapdoor} from "./support/Trapdoor.sol";
import {VM} from "./support/Vm.sol";

/// @dev Each case goes through every path: snarkjs's shape, the prepared one, and a batch in three positions.
contract VerifierTest {
    string private constant KEY = "proximity";
    uint256 private constant PATHS = 5;
    IGroth16Verifier private verifier = IGroth16Verifier(address(new Groth16Verifier()));

    function sample(uint256 seed) private pure returns (uint256[8] memory signals) {
        for (uint256 i; i < 8; ++i) {
            signals[i] = uint256(keccak256(abi.encode(seed, i))) % R;
        }
    }

    function row(uint256[8] memory proof, uint256[8] memory signals) private pure returns (uint256[16] memory) {
        return abi.decode(abi.encode(proof, signals), (uint256[16]));
    }

    function goodRow(uint256 seed) private view returns (uint256[16] memory) {
        return row(Trapdoor.prove(KEY, sample(seed)), sample(seed));
    }

    /// @dev The calldata for one path, or nothing if `prepare` refuses the signals.
    function question(uint256 path, uint256[8] memory p, uint256[8] memory s) private view returns (bytes memory) {
        if (path == 0) return abi.encodeWithSelector(verifier.verifyProof.selector, p, s);
        if (path == 1) {
            try verifier.prepare([s[0], s[1], s[2], s[3], s[4]]) returns (uint256[2] memory point) {
                return abi.encodeCall(verifier.verifyPrepared, (p, point, [s[5], s[6], s[7]]));
            } catch Error(string memory reason) {
                VM.assertEq(bytes(reason), "a signal is not reduced");
                return "";
            }
        }
        uint256[16][] memory rows = new uint256[16][](path == 2 ? 1 : 2);
        if (path != 2) rows[4 - path] = goodRow(7);
        rows[path == 4 ? 1 : 0] = row(p, s);
        return abi.encodeCall(verifier.verifyBatch, (rows));
    }

    function allSay(bool verdict, uint256[8] memory proof, uint256[8] memory signals) private view {
        for (uint256 path; path < PATHS; ++path) {
            bytes memory data = question(path, proof, signals);
            if (data.length == 0) {
                VM.assertFalse(verdict);
                continue;
            }
            (bool success, bytes memory answer) = address(verifier).staticcall(data);
            VM.assertTrue(success);
            VM.assertEq(answer, abi.encode(verdict));
        }
    }

    /// @dev On G2's curve, outside its subgroup: x = 1.
    function withOffSubgroupB(uint256[8] memory p) private pure returns (uint256[8] memory) {
        (p[2], p[3]) = (0, 1);
        p[4] = 5912654199736721486680175016176231956195085055698687135131307249486702594212;
        p[5] = 18278151005453108793778860132295291098363647455926340152056652516292830556603;
        return p;
    }

    /// forge-config: default.fuzz.runs = 32
    function testFuzz_validProofIsAccepted(uint256[8] memory signals) public view {
        for (uint256 i; i < 8; ++i) {
            signals[i] %= R;
        }
        allSay(true, Trapdoor.prove(KEY, signals), signals);
    }

    function test_extremeSignalsAreAccepted() public view {
        uint256[8] memory signals;
        allSay(true, Trapdoor.prove(KEY, signals), signals);
        signals = [R - 1, R - 1, R - 1, R - 1, R - 1, R - 1, R - 1, R - 1];
        allSay(true, Trapdoor.prove(KEY, signals), signals);
    }

    function test_anotherKeysProofIsRefused() public view {
        allSay(false, Trapdoor.prove("attested", sample(1)), sample(1));
    }

    function test_changingAnyOneSignalFails() public view {
        for (uint256 i; i < 8; ++i) {
            uint256[8] memory signals = sample(1);
            signals[i] += 1;
            allSay(false, Trapdoor.prove(KEY, sample(1)), signals);
        }
    }

    /// @dev Zero plus R lies between the two moduli, so a check against the wrong one would let it through.
    function test_aliasedSignalIsRefusedInEveryPlace() public view {
        for (uint256 i; i < 16; ++i) {
            uint256[8] memory signals = sample(1);
            if (i >= 8) signals[i % 8] = 0;
            uint256[8] memory proof = Trapdoor.prove(KEY, signals);
            signals[i % 8] += R;
            allSay(false, proof, signals);
        }
    }

    /// @dev Here and below, the gas shows that the verifier itself refused, not a precompile that kept its allowance.
    function refusedCheaply(uint256[8] memory proof) private view {
        allSay(false, proof, sample(1));
        for (uint256 path; path < PATHS; ++path) {
            (bool success,) = address(verifier).staticcall{gas: 80_000}(question(path, proof, sample(1)));
            VM.assertTrue(success);
        }
    }

    function test_unreducedCoordinateIsRefusedInEveryPlace() public view {
        for (uint256 i; i < 8; ++i) {
            uint256[8] memory proof = Trapdoor.prove(KEY, sample(1));
            proof[i] += Q;
            refusedCheaply(proof);
        }
    }

    function test_pointOffItsCurveIsRefused() public view {
        for (uint256 i; i < 8; ++i) {
            uint256[8] memory proof = Trapdoor.prove(KEY, sample(1));
            proof[i] += 1;
            refusedCheaply(proof);
        }
    }

    function test_g2CoordinatesInTheWrongOrderAreRefused() public view {
        uint256[8] memory p = Trapdoor.prove(KEY, sample(1));
        refusedCheaply([p[0], p[1], p[3], p[2], p[5], p[4], p[6], p[7]]);
    }

    /// @dev Each of these satisfies the pairing equation.
    function test_pointAtInfinityIsRefused() public view {
        uint256[8] memory proof = Trapdoor.prove(KEY, sample(1), 0, 0);
        VM.assertEq(proof[6] | proof[7], 0);
        refusedCheaply(proof);

        uint256 delta = Trapdoor.secret(KEY, "delta", 0);
        uint256 c = mulmod(R - Trapdoor.exponent(KEY, sample(1)), Trapdoor.inverse(delta), R);
        proof = Trapdoor.prove(KEY, sample(1), c, 0);
        VM.assertEq(proof[0] | proof[1], 0);
        refusedCheaply(proof);
        refusedCheaply([1, 2, 0, 0, 0, 0, proof[6], proof[7]]);
    }

    function test_pointOffItsSubgroupIsRefusedAndLeavesTheCallerGas() public view {
        uint256[8] memory proof = withOffSubgroupB(Trapdoor.prove(KEY, sample(1)));
        allSay(false, proof, sample(1));
        for (uint256 path; path < PATHS; ++path) {
            bytes memory data = question(path, proof, sample(1));
            uint256 before = gasleft();
            (bool success,) = address(verifier).staticcall{gas: 16_000_000}(data);
            uint256 used = before - gasleft();
            VM.assertTrue(success);
            VM.assertGt(used, 700_000); // It passed the curve check, and the precompile refused it.
            VM.assertLe(used, 1_000_000);
        }
    }

    function test_failedPairingWithoutItsAllowanceReverts() public view {
        bytes memory data = question(0, withOffSubgroupB(Trapdoor.prove(KEY, sample(1))), sample(1));
        (bool success, bytes memory reason) = address(verifier).staticcall{gas: 400_000}(data);
        VM.assertFalse(success);
        VM.assertEq(reason, abi.encodeWithSelector(IGroth16Verifier.InsufficientGas.selector, 740_492));
    }

    function test_tooLittleGasNeverReadsAsFalse() public view {
        for (uint256 path; path < PATHS; ++path) {
            bytes memory data = question(path, Trapdoor.prove(KEY, sample(1)), sample(1));
            bool success;
            bytes memory answer;
            for (uint256 limit; !success && limit < 400_000; limit += 997) {
                (success, answer) = address(verifier).staticcall{gas: limit}(data);
            }
            VM.assertEq(answer, abi.encode(true));
        }
    }

    function test_sevenOrNineSignalsAreRefused() public view {
        uint256[8] memory signals = sample(1);
        signals[7] = 0;
        bytes memory words = abi.encode(Trapdoor.prove(KEY, signals), signals);
        string[2] memory shapes = ["uint256[7])", "uint256[9])"];
        for (uint256 i; i < 2; ++i) {
            bytes4 selector =
                bytes4(keccak256(abi.encodePacked("verifyProof(uint256[2],uint256[2][2],uint256[2],", shapes[i])));
            expectRevertWithoutData(abi.encodePacked(selector, words, uint256(0)));
        }
        // Calldata past its end reads as zero, which is the right last signal here.
        bytes memory short = abi.encodeWithSelector(verifier.verifyProof.selector, abi.decode(words, (uint256[15])));
        expectRevertWithoutData(short);
    }

    /// @dev This is how solc's own code refuses an unknown selector, or calldata that is too short.
    function expectRevertWithoutData(bytes memory data) private view {
        (bool success, bytes memory reason) = address(verifier).staticcall(data);
        VM.assertFalse(success);
        VM.assertEq(reason, "");
    }

    function test_preparedPointMustBeOnTheCurve() public view {
        uint256[8] memory s = sample(1);
        uint256[8] memory proof = Trapdoor.prove(KEY, s);
        uint256[2] memory p = verifier.prepare([s[0], s[1], s[2], s[3], s[4]]);
        uint256[2][4] memory points = [[p[0] + Q, p[1]], [p[0], p[1] + Q], [p[0], p[1] + 1], [uint256(0), 0]];
        for (uint256 i; i < 4; ++i) {
            VM.assertFalse(verifier.verifyPrepared(proof, points[i], [s[5], s[6], s[7]]));
        }
    }

    function test_emptyBatchProvesNothing() public view {
        VM.assertFalse(verifier.verifyBatch(new uint256[16][](0)));
    }

    /// forge-config: default.fuzz.runs = 16
    function testFuzz_oneBadProofFailsABatchOfAnySize(uint8 size, uint8 bad) public view {
        uint256[16][] memory rows = new uint256[16][](size % 12 + 1);
        for (uint256 i; i < rows.length; ++i) {
            rows[i] = goodRow(i);
        }
        VM.assertTrue(verifier.verifyBatch(rows));
        rows[bad % rows.length] = row(Trapdoor.prove(KEY, sample(1), 5, 1), sample(1));
        VM.assertFalse(verifier.verifyBatch(rows));
    }

    /// forge-config: default.fuzz.runs = 16
    function testFuzz_twoBadProofsWhoseErrorsCancelFailTheBatch(uint128 offset) public view {
        VM.assume(offset != 0);
        uint256[16][] memory rows = new uint256[16][](2);
        rows[0] = row(Trapdoor.prove(KEY, sample(1), R / 2, offset), sample(1));
        rows[1] = row(Trapdoor.prove(KEY, sample(2), R / 3, R - offset), sample(2));
        VM.assertFalse(verifier.verifyBatch(rows));
    }

    /// @dev Unweighted, the sum of the inputs would not change.
    function test_signalsSwappedBetweenTwoProofsFailTheBatch() public view {
        uint256[16][] memory rows = new uint256[16][](2);
        rows[0] = row(Trapdoor.prove(KEY, sample(1)), sample(2));
        rows[1] = row(Trapdoor.prove(KEY, sample(2)), sample(1));
        VM.assertFalse(verifier.verifyBatch(rows));
    }

    function weights(uint256[16][] memory rows) private pure returns (uint256 first, uint256 second) {
        bytes32 seed = keccak256(abi.encode(rows[0], rows[1]));
        return (1, uint256(keccak256(abi.encode(seed, 1))) >> 128);
    }

    /// @dev Watches the multiplications, so a seed that left out any word of the batch would fail here.
    function test_weightsAreHashedFromEveryProofAndSignal() public {
        uint256[16][] memory rows = new uint256[16][](3);
        (rows[0], rows[1], rows[2]) = (goodRow(0), goodRow(1), goodRow(2));
        bytes32 seed = keccak256(abi.encode(rows[0], rows[1], rows[2]));
        for (uint256 i = 1; i < 3; ++i) {
            uint256 weight = uint256(keccak256(abi.encode(seed, i))) >> 128;
            VM.expectCall(address(7), abi.encode(rows[i][0], Q - rows[i][1], weight), 1);
            VM.expectCall(address(7), abi.encode(rows[i][6], rows[i][7], weight), 1);
        }
        VM.assertTrue(verifier.verifyBatch(rows));
    }

    /// @dev These errors cancel under the honest batch's weights, so the weights must move with signals and proofs.
    function test_errorsFittedToKnownWeightsFailTheBatch() public view {
        uint256[16][] memory rows = new uint256[16][](2);
        for (uint256 j; j <= 8; ++j) {
            rows[0] = row(Trapdoor.prove(KEY, sample(1), 5, 0), sample(1));
            rows[1] = row(Trapdoor.prove(KEY, sample(2), 6, 0), sample(2));
            (uint256 first, uint256 second) = weights(rows);
            if (j < 8) {
                rows[0][8 + j] = addmod(rows[0][8 + j], second, R);
                rows[1][8 + j] = addmod(rows[1][8 + j], R - first, R);
            } else {
                rows[0] = row(Trapdoor.prove(KEY, sample(1), 5, second), sample(1));
                rows[1] = row(Trapdoor.prove(KEY, sample(2), 6, R - first), sample(2));
            }
            VM.assertFalse(verifier.verifyBatch(rows));
        }
    }
}
