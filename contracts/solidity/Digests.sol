// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry} from "./IDropRegistry.sol";

/// @dev The order of BN254's scalar field, in which every public signal lives.
uint256 constant SCALAR_FIELD = 21888242871839275222246405745257275088548364400416034343698204186575808495617;

/// @title The hashes that every claim needs
/// @dev H(x) is SHA-256(x) modulo the scalar field. Each preimage is built in free memory, by hand, because
/// `abi.encode` and `string.concat` would add several thousand gas to a claim. The tests hold each to that plain form.
library Digests {
    /// @dev C = H(LP("drop-<drop>", policyVersion, epoch)). LP puts each field's length, as four digits, before it.
    /// No argument may have over 64 bits.
    function context(uint256 drop, uint256 policyVersion, uint256 epoch) internal view returns (uint256 digest) {
        // The text has at most 77 bytes. It is written backwards, from 128 bytes into free memory, so that a word
        // stored to end at the cursor spoils only what is yet to be written.
        assembly ("memory-safe") {
            // Writes LP(prefix, then value in decimal). No field has 100 bytes, so its length starts with "00".
            function prependField(end, prefix, prefixLength, value) -> start {
                start := sub(end, 1)
                for {} gt(value, 9) { value := div(value, 10) } {
                    mstore8(start, add(0x30, mod(value, 10)))
                    start := sub(start, 1)
                }
                mstore8(start, add(0x30, value))
                let length := add(sub(end, start), prefixLength)
                let digits := or(0x30303030, or(shl(8, div(length, 10)), mod(length, 10)))
                mstore(sub(start, 32), or(shl(mul(8, prefixLength), digits), prefix))
                start := sub(sub(end, length), 4)
            }

            let end := add(mload(0x40), 128)
            let text := prependField(end, 0, 0, epoch)
            text := prependField(text, 0, 0, policyVersion)
            text := prependField(text, shr(216, "drop-"), 5, drop)
            if iszero(staticcall(gas(), 2, text, sub(end, text), 0, 32)) { revert(0, 0) }
            digest := mod(mload(0), SCALAR_FIELD)
        }
    }

    /// @dev N = H(abi.encode(tag, chainId, registry, claimant, epoch, challenge)), for open and ticket drops. It makes
    /// a proof useless to any other claimant, chain or registry.
    function nonce(uint256 claimant, uint256 epoch, uint256 challenge) internal view returns (uint256 digest) {
        bytes32 tag = keccak256("geoclaim.nonce.v1");
        assembly ("memory-safe") {
            let free := mload(0x40)
            mstore(free, tag)
            mstore(add(free, 32), chainid())
            mstore(add(free, 64), address())
            mstore(add(free, 96), claimant)
            mstore(add(free, 128), epoch)
            mstore(add(free, 160), challenge)
            if iszero(staticcall(gas(), 2, free, 192, 0, 32)) { revert(0, 0) }
            digest := mod(mload(0), SCALAR_FIELD)
        }
    }

    /// @dev keccak256(abi.encode(circle)).
    function circle(int256 lat, int256 lon, uint256 radiusSquared, uint256 cos) internal pure returns (bytes32 digest) {
        assembly ("memory-safe") {
            let free := mload(0x40)
            mstore(free, lat)
            mstore(add(free, 32), lon)
            mstore(add(free, 64), radiusSquared)
            mstore(add(free, 96), cos)
            digest := keccak256(free, 128)
        }
    }

    /// @dev keccak256(abi.encode(root)). Its preimage is shorter than a circle's, so neither can stand for the other.
    function area(uint256 root) internal pure returns (bytes32 digest) {
        assembly ("memory-safe") {
            mstore(0, root)
            digest := keccak256(0, 32)
        }
    }

    /// @dev The EIP-712 struct hash of what a claimant signs.
    function claim(uint256 claimant, IDropRegistry.DropProof[] calldata proofs, uint256 expiry)
        internal
        pure
        returns (bytes32 digest)
    {
        bytes32 targetType = keccak256("Target(uint64 drop,uint24 policyVersion,uint64 epoch,bytes32 circleHash)");
        bytes32 claimType = keccak256(
            "Claim(address claimant,Target[] targets,uint64 expiry)"
            "Target(uint64 drop,uint24 policyVersion,uint64 epoch,bytes32 circleHash)"
        );
        // Five words for the struct being hashed, then the targets' hashes. A `DropProof` has twelve words, of which
        // the first four are a `Target`.
        assembly ("memory-safe") {
            let free := mload(0x40)
            let hashes := add(free, 160)
            mstore(free, targetType)
            for { let i := 0 } lt(i, proofs.length) { i := add(i, 1) } {
                calldatacopy(add(free, 32), add(proofs.offset, mul(i, 384)), 128)
                mstore(add(hashes, mul(i, 32)), keccak256(free, 160))
            }
            mstore(free, claimType)
            mstore(add(free, 32), claimant)
            mstore(add(free, 64), keccak256(hashes, mul(proofs.length, 32)))
            mstore(add(free, 96), expiry)
            digest := keccak256(free, 128)
        }
    }
}
