// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../../../contracts/solidity/Digests.sol";
import {IDropRegistry as I} from "../../../contracts/solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../../../contracts/solidity/IGroth16Verifier.sol";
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
    uint256 internal constant CLAIMS_SHIFT = 216;

    I internal registry;
    AnyVerifier internal verifier;
    AnyVerifier internal attestedVerifier;

    function setUp() public {
        (verifier, attestedVerifier) = (new AnyVerifier(), new AnyVerifier());
        registry = I(deploy("DropRegistry", abi.encode(verifier, attestedVerifier)));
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

    function circleOf(uint64 drop) internal view returns (uint256[5] memory) {
        uint256 first = slot(drop, 0);
        (uint256 lat, uint256 lon) = (signal(int32(uint32(first))), signal(int32(uint32(first >> 32))));
        return [uint256(1), lat, lon, uint40(first >> 64), uint24(first >> 104)];
    }

    /// @dev Of all that is stored for a drop but its count of claims.
    function fingerprint(uint64 drop) internal view returns (bytes32 all) {
        all = bytes32(uint256(uint216(slot(drop, 0))));
        for (uint256 i = 1; i < 9; ++i) {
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
    }

    /// @dev With timed epochs a claim writes three numbers in decimal, and each length is a path of its own.
    function assumeIssuedEpochs(uint64 drop) internal view {
        VM.assume(uint24(slot(drop, 0) >> 152) == 0);
    }

    function presence(uint64 drop) internal view returns (uint8) {
        return uint8(slot(drop, 0) >> 192);
    }

    /// @dev One of a drop's storage slots, as `Drops.Drop` lays them out.
    function slot(uint64 drop, uint256 index) internal view returns (uint256) {
        unchecked {
            return uint256(VM.load(address(registry), bytes32(uint256(keccak256(abi.encode(drop, 1))) + index)));
        }
    }
}
