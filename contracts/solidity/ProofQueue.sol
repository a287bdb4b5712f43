// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IGroth16Verifier} from "./IGroth16Verifier.sol";

/// @dev Proofs that await one verifier: zero if there are none, or else the memory address of the newest entry.
/// An entry has five words:
///
///     0 the entry before, or zero | 32 the entries so far | 64 the drop | 96 the proof's calldata offset
///     | 128 the signals' memory address
///
/// This stands in for an array and its ABI encoding, which copy word by word.
type ProofQueue is uint256;

using {push, count, verifyAll, verifyNewest, newestDrop} for ProofQueue global;

function push(ProofQueue queue, uint256 drop, uint256[8] calldata proof, uint256[8] memory signals)
    pure
    returns (ProofQueue longer)
{
    assembly ("memory-safe") {
        longer := mload(0x40)
        mstore(0x40, add(longer, 160))
        mstore(longer, queue)
        mstore(add(longer, 32), 1)
        if queue { mstore(add(longer, 32), add(mload(add(queue, 32)), 1)) }
        mstore(add(longer, 64), drop)
        mstore(add(longer, 96), proof)
        mstore(add(longer, 128), signals)
    }
}

/// @dev The queue must not be empty; so too below.
function count(ProofQueue queue) pure returns (uint256 entries) {
    assembly ("memory-safe") {
        entries := mload(add(queue, 32))
    }
}

function newestDrop(ProofQueue queue) pure returns (uint64 drop) {
    assembly ("memory-safe") {
        drop := mload(add(queue, 64))
    }
}

/// @dev `verifier.verifyBatch` of every entry, newest first. A revert is passed on.
function verifyAll(ProofQueue queue, IGroth16Verifier verifier) view returns (bool valid) {
    uint256 selector = uint32(IGroth16Verifier.verifyBatch.selector);
    assembly ("memory-safe") {
        let free := mload(0x40)
        mstore(free, selector)
        mstore(add(free, 32), 32)
        mstore(add(free, 64), mload(add(queue, 32)))
        let end := add(free, 96)
        for {} queue { queue := mload(queue) } {
            calldatacopy(end, mload(add(queue, 96)), 256)
            mcopy(add(end, 256), mload(add(queue, 128)), 256)
            end := add(end, 512)
        }
        if iszero(staticcall(gas(), verifier, add(free, 28), sub(end, add(free, 28)), 0, 32)) {
            returndatacopy(free, 0, returndatasize())
            revert(free, returndatasize())
        }
        valid := and(eq(returndatasize(), 32), eq(mload(0), 1))
    }
}

/// @dev `verifier.verifyPrepared` of the newest entry's proof, `prepared` and its last three signals.
function verifyNewest(ProofQueue queue, IGroth16Verifier verifier, uint256[2] storage prepared)
    view
    returns (bool valid)
{
    uint256 selector = uint32(IGroth16Verifier.verifyPrepared.selector);
    (uint256 x, uint256 y) = (prepared[0], prepared[1]);
    assembly ("memory-safe") {
        let free := mload(0x40)
        mstore(free, selector)
        calldatacopy(add(free, 32), mload(add(queue, 96)), 256)
        mstore(add(free, 288), x)
        mstore(add(free, 320), y)
        mcopy(add(free, 352), add(mload(add(queue, 128)), 160), 96)
        if iszero(staticcall(gas(), verifier, add(free, 28), 420, 0, 32)) {
            returndatacopy(free, 0, returndatasize())
            revert(free, returndatasize())
        }
        valid := and(eq(returndatasize(), 32), eq(mload(0), 1))
    }
}
