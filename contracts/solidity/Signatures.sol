// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {IDropRegistry} from "./IDropRegistry.sol";

/// @title Who signed what in a claim
/// @dev Reads no drop and no storage. Whether a signer is the right one for a drop is the registry's business.
abstract contract Signatures is IDropRegistry, EIP712("geoclaim", "1") {
    /// @dev A claim's ticket, with both signatures recovered. A signer is zero if its signature is malformed.
    struct ShownTicket {
        Ticket terms;
        address issuer;
        address holderKey;
    }

    /// @dev A claim's pass, with its signature recovered for this claimant.
    struct ShownPass {
        uint256 drop;
        uint256 validFrom;
        uint256 validUntil;
        address issuer;
    }

    /// @dev A claim's attestation, with its signature recovered for this claimant.
    struct ShownAttestation {
        uint256 commitment;
        uint64 fixTime;
        address attestor;
    }

    bytes32 private constant TICKET_TYPE =
        keccak256("Ticket(address key,uint64[] drops,uint64 validFrom,uint64 validUntil,bool reusable)");
    bytes32 private constant HOLDER_TYPE = keccak256("TicketHolder(address claimant)");
    bytes32 private constant PASS_TYPE =
        keccak256("Pass(address claimant,uint64 drop,uint64 validFrom,uint64 validUntil)");
    bytes32 private constant ATTESTATION_TYPE =
        keccak256("Attestation(uint256 commitment,address claimant,uint64 fixTime)");

    /// @dev Three numbers of 8 bytes, and a signature. No `TicketUse` is as short: its head alone has 96 bytes.
    uint256 internal constant PASS_BYTES = 89;

    /// @dev All that a claimant's contract can make a batch spend.
    uint256 private constant WALLET_GAS = 500_000;
    /// @dev A call passes on 63/64 of what is left after its own cost (EIP-150).
    uint256 private constant WALLET_GAS_NEEDED = WALLET_GAS * 64 / 63 + 10_000;

    /// @dev ECDSA comes first, so an account that delegates its code (EIP-7702) can still sign with its key.
    function _signedBy(address claimant, bytes32 structHash, bytes calldata signature) internal view returns (bool) {
        bytes32 digest = _hashTypedDataV4(structHash);
        (address signer,,) = ECDSA.tryRecoverCalldata(digest, signature);
        if (signer == claimant && signer != address(0)) return true;
        return claimant.code.length != 0 && _walletAccepts(claimant, digest, signature);
    }

    /// @dev Reverts if the bytes are not an ABI-encoded `TicketUse`.
    function _readTicket(Claim calldata request) internal view returns (ShownTicket memory) {
        TicketUse memory use = abi.decode(request.ticket, (TicketUse));
        Ticket memory t = use.ticket;
        bytes32 drops = keccak256(abi.encodePacked(t.drops));
        bytes32 issued = keccak256(abi.encode(TICKET_TYPE, t.key, drops, t.validFrom, t.validUntil, t.reusable));
        return ShownTicket({
            terms: t,
            issuer: _signer(issued, use.issuerSignature),
            holderKey: _signer(keccak256(abi.encode(HOLDER_TYPE, request.claimant)), use.holderSignature)
        });
    }

    /// @param packed Of `PASS_BYTES`.
    function _readPass(bytes calldata packed, address claimant, ShownPass memory pass) internal view {
        // forge-lint: disable-next-line(unsafe-typecast)
        uint256 numbers = uint256(bytes32(packed)); // The first 32 bytes.
        (uint256 drop, uint256 from, uint256 until) =
            (numbers >> 192, (numbers >> 128) & type(uint64).max, (numbers >> 64) & type(uint64).max);
        (pass.drop, pass.validFrom, pass.validUntil) = (drop, from, until);
        bytes32 issued = keccak256(abi.encode(PASS_TYPE, claimant, drop, from, until));
        (pass.issuer,,) = ECDSA.tryRecoverCalldata(_hashTypedDataV4(issued), packed[24:]);
    }

    /// @dev Reverts if the bytes are not an ABI-encoded `SignedAttestation`.
    function _readAttestation(Claim calldata request) internal view returns (ShownAttestation memory) {
        SignedAttestation memory a = abi.decode(request.attestation, (SignedAttestation));
        bytes32 attested = keccak256(abi.encode(ATTESTATION_TYPE, a.commitment, request.claimant, a.fixTime));
        return
            ShownAttestation({commitment: a.commitment, fixTime: a.fixTime, attestor: _signer(attested, a.signature)});
    }

    function _signer(bytes32 structHash, bytes memory signature) private view returns (address signer) {
        (signer,,) = ECDSA.tryRecover(_hashTypedDataV4(structHash), signature);
    }

    /// @dev ERC-1271. The wallet gets its whole allowance or the transaction reverts, so that a sender cannot turn
    /// a good signature into a skip by holding back gas. One word of the answer is copied, however long it is.
    function _walletAccepts(address wallet, bytes32 digest, bytes calldata signature) private view returns (bool) {
        bytes memory question = abi.encodeCall(IERC1271.isValidSignature, (digest, signature));
        if (gasleft() < WALLET_GAS_NEEDED) revert InsufficientGas(WALLET_GAS_NEEDED);
        bytes32 answer;
        assembly ("memory-safe") {
            let success := staticcall(WALLET_GAS, wallet, add(question, 32), mload(question), 0, 32)
            if and(success, gt(returndatasize(), 31)) { answer := mload(0) }
        }
        return answer == IERC1271.isValidSignature.selector;
    }
}
