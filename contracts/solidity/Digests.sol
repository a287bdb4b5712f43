// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

/// @dev The order of BN254's scalar field, in which every public signal lives.
uint256 constant SCALAR_FIELD = 21888242871839275222246405745257275088548364400416034343698204186575808495617;

/// @title The two digests that bind a proof to its context
/// @dev H(x) is SHA-256(x) modulo the scalar field.
library Digests {
    bytes32 private constant NONCE_TAG = keccak256("geoclaim.nonce.v1");

    /// @dev C = H(LP("drop-<drop>", policyVersion, epoch)). LP puts each field's length, as four digits, before it.
    function context(uint64 drop, uint24 policyVersion, uint64 epoch) internal pure returns (uint256) {
        bytes memory preimage;
        // The text is at most 65 bytes. It is written backwards, from the end of 128 fresh bytes, so that a word
        // stored to end at the cursor spoils only what is yet to be written.
        assembly ("memory-safe") {
            function prependDecimal(cursor, value) -> start {
                start := cursor
                for {} 1 {} {
                    start := sub(start, 1)
                    mstore8(start, add(0x30, mod(value, 10)))
                    value := div(value, 10)
                    if iszero(value) { break }
                }
            }
            // No field reaches 100 bytes, so the first two digits are always "00".
            function prependLength(cursor, end) -> start {
                let length := sub(end, cursor)
                mstore(sub(cursor, 32), or(0x30303030, or(shl(8, div(length, 10)), mod(length, 10))))
                start := sub(cursor, 4)
            }

            let end := add(mload(0x40), 128)
            let text := prependLength(prependDecimal(end, and(epoch, 0xffffffffffffffff)), end)
            text := prependLength(prependDecimal(text, and(policyVersion, 0xffffff)), text)
            let digits := prependDecimal(text, and(drop, 0xffffffffffffffff))
            mstore(sub(digits, 32), shr(216, "drop-"))
            text := prependLength(sub(digits, 5), text)

            preimage := sub(text, 32)
            mstore(preimage, sub(end, text))
            mstore(0x40, end)
        }
        return uint256(sha256(preimage)) % SCALAR_FIELD;
    }

    /// @dev N for open and ticket drops. It makes a proof useless to any other claimant, chain or registry.
    function nonce(address claimant, uint64 epoch, bytes32 challenge) internal view returns (uint256) {
        bytes memory preimage = abi.encode(NONCE_TAG, block.chainid, address(this), claimant, epoch, challenge);
        return uint256(sha256(preimage)) % SCALAR_FIELD;
    }
}
