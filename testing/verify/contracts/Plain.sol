// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../../../contracts/solidity/Digests.sol";
import {IDropRegistry as I} from "../../../contracts/solidity/IDropRegistry.sol";

/// @dev A pass, with its signature.
struct Pass {
    uint64 drop;
    uint64 validFrom;
    uint64 validUntil;
    bytes32 r;
    bytes32 s;
    uint8 v;
}

/// @dev The digests of docs/reference/protocol.md, with no assembly.
library Plain {
    function context(uint256 drop, uint256 version, uint256 epoch) internal pure returns (uint256) {
        bytes memory name = bytes.concat("drop-", decimal(drop));
        return uint256(sha256(bytes.concat(field(name), field(decimal(version)), field(decimal(epoch))))) % SCALAR_FIELD;
    }

    function nonce(address registry, address claimant, uint256 epoch, uint256 challenge)
        internal
        view
        returns (uint256)
    {
        bytes32 tag = keccak256("geoclaim.nonce.v1");
        return uint256(sha256(abi.encode(tag, block.chainid, registry, claimant, epoch, challenge))) % SCALAR_FIELD;
    }

    function claim(address claimant, I.DropProof[] memory proofs, uint64 expiry) internal pure returns (bytes32) {
        string memory target = "Target(uint64 drop,uint24 policyVersion,uint64 epoch,bytes32 circleHash)";
        bytes memory targets;
        for (uint256 i; i < proofs.length; ++i) {
            I.DropProof memory p = proofs[i];
            bytes32 one =
                keccak256(abi.encode(keccak256(bytes(target)), p.drop, p.policyVersion, p.epoch, p.circleHash));
            targets = bytes.concat(targets, one);
        }
        bytes32 kind = keccak256(abi.encodePacked("Claim(address claimant,Target[] targets,uint64 expiry)", target));
        return keccak256(abi.encode(kind, claimant, keccak256(targets), expiry));
    }

    function ticket(I.Ticket memory t) internal pure returns (bytes32) {
        bytes32 kind = keccak256("Ticket(address key,uint64[] drops,uint64 validFrom,uint64 validUntil,bool reusable)");
        return
            keccak256(
                abi.encode(kind, t.key, keccak256(abi.encodePacked(t.drops)), t.validFrom, t.validUntil, t.reusable)
            );
    }

    function holder(address claimant) internal pure returns (bytes32) {
        return keccak256(abi.encode(keccak256("TicketHolder(address claimant)"), claimant));
    }

    function pass(address claimant, Pass memory p) internal pure returns (bytes32) {
        bytes32 kind = keccak256("Pass(address claimant,uint64 drop,uint64 validFrom,uint64 validUntil)");
        return keccak256(abi.encode(kind, claimant, p.drop, p.validFrom, p.validUntil));
    }

    /// @dev A pass as it stands in a claim's `ticket`.
    function packed(Pass memory p) internal pure returns (bytes memory) {
        return abi.encodePacked(p.drop, p.validFrom, p.validUntil, p.r, p.s, p.v);
    }

    function attestation(I.SignedAttestation memory a, address claimant) internal pure returns (bytes32) {
        bytes32 kind = keccak256("Attestation(uint256 commitment,address claimant,uint64 fixTime)");
        return keccak256(abi.encode(kind, a.commitment, claimant, a.fixTime));
    }

    function typedData(address registry, bytes32 structHash) internal view returns (bytes32) {
        bytes32 kind = keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
        bytes32 domain = keccak256(abi.encode(kind, keccak256("geoclaim"), keccak256("1"), block.chainid, registry));
        return keccak256(abi.encodePacked(hex"1901", domain, structHash));
    }

    function field(bytes memory text) private pure returns (bytes memory) {
        return bytes.concat(text.length < 10 ? bytes("000") : bytes("00"), decimal(text.length), text);
    }

    function decimal(uint256 value) private pure returns (bytes memory text) {
        unchecked {
            for (; value > 9; value /= 10) {
                text = abi.encodePacked(uint8(48 + value % 10), text);
            }
            return abi.encodePacked(uint8(48 + value), text);
        }
    }
}
