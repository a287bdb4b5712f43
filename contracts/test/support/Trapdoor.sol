// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

uint256 constant R = 21888242871839275222246405745257275088548364400416034343698204186575808495617;
uint256 constant Q = 21888242871839275222246405745257275088696311157297823662689037894645226208583;

/// @dev Makes a valid proof of any signals, for the keys in `test/generated`, whose discrete logarithms are public.
/// `tests/it/trapdoor.rs` builds those keys from the same secrets.
library Trapdoor {
    /// @dev With A = a G1, B = G2 and C = c G1, the equation is a = alpha beta + l gamma + c delta in the exponent.
    function prove(string memory key, uint256[8] memory signals) internal view returns (uint256[8] memory proof) {
        return prove(key, signals, uint256(keccak256(abi.encode(signals))) % R, 0);
    }

    /// @param offset Added to c. The proof is valid only if it is zero.
    function prove(string memory key, uint256[8] memory signals, uint256 c, uint256 offset)
        internal
        view
        returns (uint256[8] memory proof)
    {
        uint256 a = addmod(exponent(key, signals), mulmod(c, secret(key, "delta", 0), R), R);
        (proof[0], proof[1]) = multiple(a);
        proof[2] = 11559732032986387107991004021392285783925812861821192530917403151452391805634;
        proof[3] = 10857046999023057135944570762232829481370756359578518086990519993285655852781;
        proof[4] = 4082367875863433681332203403145435568316851327593401208105741076214120093531;
        proof[5] = 8495653923123431417604973247489272438418190587263600148770280649306958101930;
        (proof[6], proof[7]) = multiple(addmod(c, offset, R));
    }

    /// @dev alpha beta + l gamma: the part of the equation that no proof changes.
    function exponent(string memory key, uint256[8] memory signals) internal pure returns (uint256) {
        uint256 l = secret(key, "input", 0);
        for (uint256 i; i < 8; ++i) {
            l = addmod(l, mulmod(signals[i], secret(key, "input", i + 1), R), R);
        }
        uint256 alphaBeta = mulmod(secret(key, "alpha", 0), secret(key, "beta", 0), R);
        return addmod(alphaBeta, mulmod(l, secret(key, "gamma", 0), R), R);
    }

    /// @dev (-A, -B, C): other bytes for the same proof, which anyone can make.
    function rerandomise(uint256[8] memory p) internal pure returns (uint256[8] memory) {
        return [p[0], Q - p[1], p[2], p[3], Q - p[4], Q - p[5], p[6], p[7]];
    }

    function secret(string memory key, string memory name, uint256 index) internal pure returns (uint256) {
        return uint256(keccak256(abi.encodePacked(key, name, index))) % R;
    }

    function inverse(uint256 value) internal view returns (uint256) {
        (bool success, bytes memory power) = address(5).staticcall(abi.encode(32, 32, 32, value, R - 2, R));
        require(success, "modexp failed");
        return abi.decode(power, (uint256));
    }

    function multiple(uint256 scalar) private view returns (uint256 x, uint256 y) {
        (bool success, bytes memory point) = address(7).staticcall(abi.encode(1, 2, scalar));
        require(success, "ecMul failed");
        return abi.decode(point, (uint256, uint256));
    }
}
