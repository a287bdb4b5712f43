// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../../../contracts/solidity/Digests.sol";
import {IDropRegistry as I, IDropRegistryV2 as I2} from "../../../contracts/solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../../../contracts/solidity/IGroth16Verifier.sol";
import {Plain} from "./Plain.sol";
import {Symbolic} from "./Symbolic.sol";

/// @dev Accepts every call but the one that it is told of.
contract AnyVerifier {
    bytes32 private refused;

    function refuse(bytes calldata call) external {
        refused = keccak256(call);
    }

    fallback(bytes calldata call) external returns (bytes memory) {
        if (bytes4(call) == V.prepare.selector) return abi.encode(keccak256(call), address(this));
        return abi.encode(refused == 0 || keccak256(call) != refused);
    }
}

/// @dev One call to the registry, from any state. What one call keeps true, every sequence of calls keeps true.
abstract contract AnyRegistry is Symbolic {
    uint256 internal constant CLAIMS_SHIFT = 224;

    I2 internal registry;
    AnyVerifier internal verifier;
    AnyVerifier internal attestedVerifier;
    AnyVerifier internal areaVerifier;

    function setUp() public {
        (verifier, attestedVerifier, areaVerifier) = (new AnyVerifier(), new AnyVerifier(), new AnyVerifier());
        registry = I2(deploy("DropRegistryV2", abi.encode(verifier, attestedVerifier, areaVerifier)));
        SVM.enableSymbolicStorage(address(registry));
    }

    function submit(address sender, I.Claim memory c, bool batch) internal returns (bool) {
        I.Claim[] memory claims = new I.Claim[](1);
        claims[0] = c;
        return
            send(
                sender, address(registry), batch ? abi.encodeCall(I.claimBatch, (claims)) : abi.encodeCall(I.claim, (c))
            );
    }

    /// @dev Submits it from any sender, the claimant included.
    function relay(I.Claim memory c) internal returns (bool) {
        assumeNoCode(c.claimant);
        return submit(SVM.createAddress("sender"), c, false);
    }

    /// @dev Gives the claim the ticket or the attestation, whichever its drop asks for.
    function show(I.Claim memory c, I.TicketUse memory use, I.SignedAttestation memory a) internal view {
        uint8 kind = presence(c.proofs[0].drop);
        if (kind == uint8(I.Presence.Ticket)) c.ticket = abi.encode(use);
        if (kind == uint8(I.Presence.Attested)) c.attestation = abi.encode(a);
    }

    function signerOf(bytes32 structHash, bytes memory signature) internal view returns (address) {
        assert(signature.length == 65);
        (bytes32 r, bytes32 s) = abi.decode(signature, (bytes32, bytes32));
        return ecrecover(Plain.typedData(address(registry), structHash), uint8(signature[64]), r, s);
    }

    /// @dev The five signals that say where a drop is.
    function placeOf(uint64 drop) internal view returns (uint256[5] memory) {
        if (hasArea(drop)) return [1, slot(drop, 9), presence(drop) == uint8(I.Presence.Attested) ? 1 : 0, 0, 0];
        uint256 first = slot(drop, 0);
        (uint256 lat, uint256 lon) = (signal(int32(uint32(first))), signal(int32(uint32(first >> 32))));
        return [uint256(1), lat, lon, uint40(first >> 64), uint24(first >> 104)];
    }

    function verifierOf(uint64 drop) internal view returns (AnyVerifier) {
        if (hasArea(drop)) return areaVerifier;
        return presence(drop) == uint8(I.Presence.Attested) ? attestedVerifier : verifier;
    }

    /// @dev Of all that is stored for a drop but its count of claims.
    function fingerprint(uint64 drop) internal view returns (bytes32 all) {
        all = bytes32(uint256(uint224(slot(drop, 0))));
        for (uint256 i = 1; i < 10; ++i) {
            all = keccak256(abi.encode(all, slot(drop, i)));
        }
    }

    function signal(int256 coordinate) private pure returns (uint256) {
        unchecked {
            return (SCALAR_FIELD + uint256(coordinate)) % SCALAR_FIELD;
        }
    }

    function assumeNoCode(address account) internal view {
        VM.assume(account != address(this) && account != address(registry) && account != address(verifier));
        VM.assume(account != address(VM) && account != address(SVM) && account != address(attestedVerifier));
        VM.assume(account != address(areaVerifier));
    }

    /// @dev With timed epochs a claim writes three numbers in decimal, and each length is a path of its own.
    /// A drop with issued epochs never repeats, as `DropProofs` shows.
    function assumeIssuedEpochs(uint64 drop) internal view {
        VM.assume(epochLength(drop) == 0);
        VM.assume(period(drop) == 0);
    }

    function epochLength(uint64 drop) internal view returns (uint24) {
        return uint24(slot(drop, 0) >> 152);
    }

    function isLimited(uint64 drop) internal view returns (bool) {
        return uint8(slot(drop, 0) >> 208) != 0;
    }

    function hasArea(uint64 drop) internal view returns (bool) {
        return uint8(slot(drop, 0) >> 216) != 0;
    }

    function cap(uint64 drop) internal view returns (uint32) {
        return uint32(slot(drop, 1) >> 80);
    }

    function period(uint64 drop) internal view returns (uint32) {
        return uint32(slot(drop, 1) >> 176);
    }

    function offset(uint64 drop) internal view returns (uint32) {
        return uint32(slot(drop, 1) >> 208);
    }

    function presence(uint64 drop) internal view returns (uint8) {
        return uint8(slot(drop, 0) >> 192);
    }

    /// @dev The record of a claim on a drop that does not repeat. `hasClaimed` would branch, and double the paths.
    function hasBit(uint64 drop, address claimant) internal view returns (bool) {
        return (record(2, claimant, drop >> 8) >> (drop & 255)) & 1 != 0;
    }

    /// @dev The claimant's last visit, as it is stored.
    function visitWord(uint64 drop, address claimant) internal view returns (uint256) {
        return record(3, claimant, drop);
    }

    function visitOf(uint64 drop, address claimant) internal view returns (I2.Visit memory v) {
        uint256 word = visitWord(drop, claimant);
        (v.claimedAt, v.seenAt, v.policyVersion) = (uint40(word), uint40(word >> 40), uint24(word >> 80));
        (v.epoch, v.count) = (uint64(word >> 104), uint32(word >> 168));
    }

    /// @dev A word of one of the two mappings in `Records`.
    function record(uint256 mappingSlot, address claimant, uint256 number) private view returns (uint256) {
        uint256 key = (uint256(uint160(claimant)) << 64) | number;
        return uint256(VM.load(address(registry), keccak256(abi.encode(key, mappingSlot))));
    }

    /// @dev One of a drop's storage slots, as `Drops.Drop` lays them out.
    function slot(uint64 drop, uint256 index) internal view returns (uint256) {
        unchecked {
            return uint256(VM.load(address(registry), bytes32(uint256(keccak256(abi.encode(drop, 1))) + index)));
        }
    }
}
