// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {Digests} from "../../../contracts/solidity/Digests.sol";
import {IDropRegistry as I} from "../../../contracts/solidity/IDropRegistry.sol";
import {Plain} from "./Plain.sol";
import {Symbolic} from "./Symbolic.sol";

/// @dev The registry's digests equal their plain forms. Two have getters; the others are compiled from the library.
/// @custom:halmos --loop 5
contract AssemblyProofs is Symbolic {
    I private registry;

    function setUp() public {
        registry = I(deploy("DropRegistryV2", abi.encode(address(1), address(2), address(3))));
    }

    function check_nonce(address claimant, uint64 epoch, bytes32 challenge) public view {
        uint256 plain = Plain.nonce(address(registry), claimant, epoch, uint256(challenge));
        assert(registry.nonceDigest(claimant, epoch, challenge) == plain);
    }

    /// @dev Each number's loop is unrolled nine times, so this covers numbers of up to ten digits.
    /// @custom:halmos --loop 9
    function check_bounded_context(uint64 drop, uint24 version, uint64 epoch) public view {
        assert(registry.contextDigest(drop, version, epoch) == Plain.context(drop, version, epoch));
    }

    function check_circle(I.Circle calldata c) public pure {
        assert(Digests.circle(c.lat, c.lon, c.radiusSquared, c.cosScaled) == keccak256(abi.encode(c)));
    }

    function check_area(uint256 root) public pure {
        assert(Digests.area(root) == keccak256(abi.encode(root)));
    }

    /// @custom:halmos --array-lengths proofs={1,2,3,4}
    function check_claim(address claimant, I.DropProof[] calldata proofs, uint64 expiry) public pure {
        assert(Digests.claim(uint160(claimant), proofs, expiry) == Plain.claim(claimant, proofs, expiry));
    }
}
