// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD as R} from "../../../contracts/solidity/Digests.sol";
import {IGroth16Verifier as V} from "../../../contracts/solidity/IGroth16Verifier.sol";
import {Groth16Verifier} from "../../../contracts/test/generated/ProximityVerifier.sol";
import {Symbolic} from "./Symbolic.sol";

/// @dev The generated verifier equals the same steps in plain Solidity: it gives the precompiles the same bytes.
/// @custom:halmos --loop 18
contract VerifierProofs is Symbolic {
    struct Point {
        uint256 x;
        uint256 y;
    }

    struct Key {
        Point alpha;
        uint256[4] beta;
        Point constantInput;
        uint256[4] gamma;
        Point infinity;
        uint256[4] delta;
        Point[8] inputs;
    }

    uint256 private constant Q = 21888242871839275222246405745257275088696311157297823662689037894645226208583;
    uint256 private constant TWIST_RE = 19485874751759354771024239261021720505790618469301721065564631296452457478373;
    uint256 private constant TWIST_IM = 266929791119991161246907387137283842545076965332900288569378510910307636690;

    V private verifier;

    function setUp() public {
        verifier = V(address(new Groth16Verifier()));
    }

    function check_prepare(uint256[5] memory signals) public view {
        Key memory k = readKey();
        (bool reduced, Point memory sum) = (true, k.constantInput);
        for (uint256 i; reduced && i < 5; ++i) {
            reduced = signals[i] < R;
            if (reduced) sum = add(times(k.inputs[i], signals[i]), sum);
        }
        (bool success, bytes memory point) = address(verifier).staticcall(abi.encodeCall(V.prepare, (signals)));
        assert(success == reduced);
        if (success) assertEqual(abi.decode(point, (Point)), sum);
    }

    function check_verifyPrepared(uint256[8] memory proof, Point memory sum, uint256[3] memory signals) public view {
        Key memory k = readKey();
        bool answer = verifier.verifyPrepared(proof, [sum.x, sum.y], signals);
        if (!isOnCurve(sum.x, sum.y)) return assert(!answer);
        for (uint256 i; i < 3; ++i) {
            if (signals[i] >= R) return assert(!answer);
            sum = add(times(k.inputs[5 + i], signals[i]), sum);
        }
        assert(answer == holds(k, proof, sum));
    }

    /// @dev A scalar of 1 skips a multiplication, which doubles the paths. Here only the first signal may be 1.
    function check_verifyProof(uint256[8] memory p, uint256[8] memory signals) public view {
        Key memory k = readKey();
        for (uint256 i = 1; i < 8; ++i) {
            VM.assume(signals[i] != 1);
        }
        bool answer = verifier.verifyProof([p[0], p[1]], [[p[2], p[3]], [p[4], p[5]]], [p[6], p[7]], signals);
        Point memory sum = k.constantInput;
        for (uint256 i; i < 8; ++i) {
            if (signals[i] >= R) return assert(!answer);
            sum = add(times(k.inputs[i], signals[i]), sum);
        }
        assert(answer == holds(k, p, sum));
    }

    /// @custom:halmos --array-lengths batch={2}
    function check_verifyBatch(uint256[16][] memory batch) public view {
        Key memory k = readKey();
        uint256[9] memory scalars;
        (Point memory c, bytes memory pairs) = (k.infinity, "");
        for (uint256 i; i < batch.length; ++i) {
            (uint256[8] memory p, uint256[8] memory signals) =
                abi.decode(abi.encode(batch[i]), (uint256[8], uint256[8]));
            if (!isWellFormed(p) || !areReduced(signals)) return assert(!verifier.verifyBatch(batch));
            uint256 weight = i == 0 ? 1 : uint256(keccak256(abi.encode(keccak256(abi.encodePacked(batch)), i))) >> 128;
            VM.assume(i == 0 || weight != 1);
            scalars[0] = addmod(scalars[0], weight, R);
            for (uint256 j; j < 8; ++j) {
                scalars[j + 1] = addmod(scalars[j + 1], mulmod(signals[j], weight, R), R);
            }
            Point memory a = i == 0 ? negated(p) : multiply(negated(p), weight);
            pairs = bytes.concat(pairs, abi.encode(a, p[2], p[3], p[4], p[5]));
            c = add(times(Point(p[6], p[7]), weight), c);
        }
        Point memory sum = multiply(k.constantInput, scalars[0]);
        for (uint256 j; j < 8; ++j) {
            VM.assume(scalars[j + 1] != 1);
            sum = add(multiply(k.inputs[j], scalars[j + 1]), sum);
        }
        pairs = bytes.concat(abi.encode(multiply(k.alpha, scalars[0]), k.beta, sum, k.gamma, c, k.delta), pairs);
        assert(verifier.verifyBatch(batch) == pairingIsOne(pairs));
    }

    function reach_eachWayToVerify(uint256[8] memory signals) public view {
        // A solver would not find points on the curves.
        uint256[4] memory b = readKey().gamma;
        uint256[8] memory proof = [1, 2, b[0], b[1], b[2], b[3], 1, 2];
        uint256[16][] memory batch = new uint256[16][](2);
        batch[0] = batch[1] = abi.decode(abi.encode(proof, signals), (uint256[16]));
        VM.assume(verifier.verifyPrepared(proof, [uint256(1), 2], [signals[5], signals[6], signals[7]]));
        VM.assume(verifier.verifyProof([uint256(1), 2], [[b[0], b[1]], [b[2], b[3]]], [uint256(1), 2], signals));
        assert(!verifier.verifyBatch(batch));
    }

    function readKey() private view returns (Key memory) {
        return abi.decode(VM.getCode("target/verify/Key.json"), (Key));
    }

    function holds(Key memory k, uint256[8] memory p, Point memory sum) private view returns (bool) {
        bytes memory pairs = abi.encode(k.alpha, k.beta, sum, k.gamma, p[6], p[7], k.delta);
        return isWellFormed(p) && pairingIsOne(bytes.concat(pairs, abi.encode(negated(p), p[2], p[3], p[4], p[5])));
    }

    function negated(uint256[8] memory p) private pure returns (Point memory) {
        unchecked {
            return Point(p[0], Q - p[1]);
        }
    }

    function areReduced(uint256[8] memory signals) private pure returns (bool) {
        for (uint256 i; i < 8; ++i) {
            if (signals[i] >= R) return false;
        }
        return true;
    }

    function isWellFormed(uint256[8] memory p) private pure returns (bool) {
        return isOnCurve(p[0], p[1]) && isOnCurve(p[6], p[7]) && isOnTwist(p[3], p[2], p[5], p[4]);
    }

    function isOnCurve(uint256 x, uint256 y) private pure returns (bool) {
        return x < Q && y < Q && mulmod(y, y, Q) == addmod(mulmod(mulmod(x, x, Q), x, Q), 3, Q);
    }

    /// @dev The point (a + bi, c + di). A solver cannot rearrange products, so they are in the verifier's own form.
    function isOnTwist(uint256 a, uint256 b, uint256 c, uint256 d) private pure returns (bool) {
        if (a >= Q || b >= Q || c >= Q || d >= Q) return false;
        unchecked {
            (uint256 aa, uint256 minusBb) = (mulmod(a, a, Q), Q - mulmod(b, b, Q));
            return addmod(mulmod(a, aa + 3 * minusBb, Q), TWIST_RE, Q) == mulmod(c + d, c + (Q - d), Q)
                && addmod(mulmod(b, 3 * aa + minusBb, Q), TWIST_IM, Q) == mulmod(c + c, d, Q);
        }
    }

    function times(Point memory point, uint256 scalar) private view returns (Point memory) {
        return scalar == 1 ? point : multiply(point, scalar);
    }

    function multiply(Point memory point, uint256 scalar) private view returns (Point memory) {
        return abi.decode(precompile(7, abi.encode(point, scalar)), (Point));
    }

    function add(Point memory left, Point memory right) private view returns (Point memory) {
        return abi.decode(precompile(6, abi.encode(left, right)), (Point));
    }

    function pairingIsOne(bytes memory pairs) private view returns (bool) {
        return abi.decode(precompile(8, pairs), (uint256)) == 1;
    }

    function precompile(uint160 number, bytes memory input) private view returns (bytes memory) {
        (bool success, bytes memory output) = address(number).staticcall(input);
        assert(success);
        return output;
    }

    function assertEqual(Point memory left, Point memory right) private pure {
        assert(left.x == right.x && left.y == right.y);
    }
}
