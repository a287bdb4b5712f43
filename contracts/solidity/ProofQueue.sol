// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IGroth16Verifier} from "./IGroth16Verifier.sol";

/// @dev One circuit's proofs, kept as the calldata of `verifyBatch` so that nothing is copied twice. From `rows - 96`:
///
///     selector (the word's last 4 bytes) | 32 | count | row 0 | row 1 | ...
///
/// A row is 512 bytes: a proof's eight words, then its eight signals.
/// @param room The most rows that will be pushed. Their memory is taken at the first push.
/// @param lastDrop The drop of the newest row.
struct ProofQueue {
    uint256 room;
    uint256 count;
    uint256 rows;
    uint64 lastDrop;
}

using {push, verifyAll, verifyLast} for ProofQueue global;

/// @dev Adds a proof, and returns the place for its signals. The caller must write all eight.
function push(ProofQueue memory queue, uint64 drop, uint256[8] calldata proof)
    pure
    returns (uint256[8] memory signals)
{
    (uint256 room, uint256 count, uint256 rows) = (queue.room, queue.count, queue.rows);
    assert(count < room);
    assembly ("memory-safe") {
        if iszero(count) {
            rows := add(mload(0x40), 96)
            mstore(0x40, add(rows, mul(room, 512)))
        }
        let row := add(rows, mul(count, 512))
        calldatacopy(row, proof, 256)
        signals := add(row, 256)
        count := add(count, 1)
    }
    (queue.count, queue.rows, queue.lastDrop) = (count, rows, drop);
}

/// @dev Checks every row, with one pairing check.
function verifyAll(ProofQueue memory queue, IGroth16Verifier verifier) view returns (bool valid) {
    (uint256 selector, uint256 count, uint256 rows) =
        (uint32(IGroth16Verifier.verifyBatch.selector), queue.count, queue.rows);
    assembly ("memory-safe") {
        mstore(sub(rows, 96), selector)
        mstore(sub(rows, 64), 32)
        mstore(sub(rows, 32), count)
        if iszero(staticcall(gas(), verifier, sub(rows, 68), add(68, mul(count, 512)), 0, 32)) {
            let reason := mload(0x40)
            returndatacopy(reason, 0, returndatasize())
            revert(reason, returndatasize())
        }
        valid := and(eq(returndatasize(), 32), eq(mload(0), 1))
    }
}

/// @dev Checks the newest row alone, with its drop's prepared point in place of the first five signals.
function verifyLast(ProofQueue memory queue, IGroth16Verifier verifier, uint256[2] storage prepared)
    view
    returns (bool valid)
{
    (uint256 selector, uint256 count, uint256 rows) =
        (uint32(IGroth16Verifier.verifyPrepared.selector), queue.count, queue.rows);
    (uint256 x, uint256 y) = (prepared[0], prepared[1]);
    assembly ("memory-safe") {
        let row := add(rows, mul(sub(count, 1), 512))
        let free := mload(0x40)
        mstore(free, selector)
        mcopy(add(free, 32), row, 256)
        mstore(add(free, 288), x)
        mstore(add(free, 320), y)
        mcopy(add(free, 352), add(row, 416), 96)
        if iszero(staticcall(gas(), verifier, add(free, 28), 420, 0, 32)) {
            returndatacopy(free, 0, returndatasize())
            revert(free, returndatasize())
        }
        valid := and(eq(returndatasize(), 32), eq(mload(0), 1))
    }
}
