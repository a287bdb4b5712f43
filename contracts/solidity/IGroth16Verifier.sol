// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

/// @title A generated Groth16 verifier for a key with eight public signals
/// @dev A proof is A.x, A.y, B.x.c1, B.x.c0, B.y.c1, B.y.c0, C.x, C.y: the order of EIP-197. A signal or coordinate
/// that is not reduced, and a point off its curve, off its subgroup or at infinity, give `false`. Too little gas
/// always reverts.
interface IGroth16Verifier {
    /// @notice The call had too little gas to tell a good proof from a bad one.
    error InsufficientGas(uint256 needed);

    /// @notice The fingerprint of the verification key.
    function keyId() external pure returns (bytes32);

    /// @notice Checks one proof, in the shape that snarkjs's `zkey export soliditycalldata` prints.
    function verifyProof(
        uint256[2] calldata a,
        uint256[2][2] calldata b,
        uint256[2] calldata c,
        uint256[8] calldata signals
    ) external view returns (bool);

    /// @notice Checks one or more proofs with one pairing check. An empty batch gives `false`.
    /// @param batch For each proof, its eight words and then its eight signals.
    function verifyBatch(uint256[16][] calldata batch) external view returns (bool);

    /// @notice The first five signals' share of the input sum. Reverts if one is not reduced.
    function prepare(uint256[5] calldata signals) external view returns (uint256[2] memory point);

    /// @notice Checks one proof against the last three signals and a point, which the caller must have from `prepare`.
    function verifyPrepared(uint256[8] calldata proof, uint256[2] calldata point, uint256[3] calldata signals)
        external
        view
        returns (bool);
}
