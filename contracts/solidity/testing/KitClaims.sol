// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../Digests.sol";
import {IDropRegistry, IDropRegistryV2} from "../IDropRegistry.sol";
import {InsecureTestVerifier} from "./InsecureTestVerifier.sol";
import {KIT_CHEATCODES} from "./KitCheatcodes.sol";

/// @title How the kit makes a claim: its stand-in proof, its pass or attestation, and its signature
library KitClaims {
    /// @dev The private key of the issuer and attestor of the kit's drops.
    uint256 internal constant AUTHORITY_KEY = uint256(keccak256("geoclaim test kit: issuer and attestor"));
    /// @dev How long a pass and a claimant's signature count, from when they are made.
    uint64 private constant LIFETIME = 1 hours;
    address private constant ECRECOVER = address(1);

    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
    bytes32 private constant TARGET_TYPE =
        keccak256("Target(uint64 drop,uint24 policyVersion,uint64 epoch,bytes32 circleHash)");
    bytes32 private constant CLAIM_TYPE = keccak256(
        "Claim(address claimant,Target[] targets,uint64 expiry)"
        "Target(uint64 drop,uint24 policyVersion,uint64 epoch,bytes32 circleHash)"
    );
    bytes32 private constant PASS_TYPE =
        keccak256("Pass(address claimant,uint64 drop,uint64 validFrom,uint64 validUntil)");
    bytes32 private constant ATTESTATION_TYPE =
        keccak256("Attestation(uint256 commitment,address claimant,uint64 fixTime)");

    /// @dev A claim at the drop's current policy version and epoch, with all but the claimant's signature.
    function unsigned(IDropRegistryV2 registry, uint64 drop, address claimant, uint64 seenAt)
        internal
        view
        returns (IDropRegistry.Claim memory claim)
    {
        IDropRegistry.DropState memory state = registry.getDrop(drop);
        claim.claimant = claimant;
        // forge-lint: disable-next-line(unsafe-typecast)
        claim.expiry = uint64(block.timestamp) + LIFETIME;

        uint256 lastSignal;
        if (state.terms.presence == IDropRegistry.Presence.Attested) {
            lastSignal = uint256(keccak256(abi.encode(claimant, seenAt))) % SCALAR_FIELD;
            claim.attestation = _attestation(registry, lastSignal, claimant, seenAt);
        } else {
            lastSignal = registry.nonceDigest(claimant, registry.currentEpoch(drop), 0);
        }
        if (state.terms.presence == IDropRegistry.Presence.Ticket) {
            claim.ticket = _pass(registry, drop, claimant, seenAt, claim.expiry);
        }
        claim.proofs = new IDropRegistry.DropProof[](1);
        claim.proofs[0] = _prove(registry, drop, state, lastSignal);
    }

    /// @dev The claimant's signature on a claim from `unsigned`.
    function signature(IDropRegistryV2 registry, IDropRegistry.Claim memory claim, uint256 key)
        internal
        view
        returns (bytes memory)
    {
        return _sign(registry, key, _encode(claim));
    }

    /// @dev The same for an address whose key the kit lacks: `ecrecover` is mocked to give the claimant, for this one
    /// claim. A prank would be simpler, but Forge refuses one while the test has its own going.
    function mockSignature(IDropRegistryV2 registry, IDropRegistry.Claim memory claim) internal returns (bytes memory) {
        (uint8 v, uint256 r, uint256 s) = (27, 1, 1);
        bytes memory question = abi.encode(_digest(registry, _encode(claim)), v, r, s);
        KIT_CHEATCODES.mockCall(ECRECOVER, question, abi.encode(claim.claimant));
        return abi.encodePacked(r, s, v);
    }

    function _encode(IDropRegistry.Claim memory claim) private pure returns (bytes memory) {
        IDropRegistry.DropProof memory p = claim.proofs[0];
        bytes32 target = keccak256(abi.encode(TARGET_TYPE, p.drop, p.policyVersion, p.epoch, p.circleHash));
        bytes32 targets = keccak256(abi.encode(target));
        return abi.encode(CLAIM_TYPE, claim.claimant, targets, claim.expiry);
    }

    function _prove(IDropRegistryV2 registry, uint64 drop, IDropRegistry.DropState memory state, uint256 lastSignal)
        private
        view
        returns (IDropRegistry.DropProof memory p)
    {
        p.drop = drop;
        p.policyVersion = state.policyVersion;
        p.epoch = registry.currentEpoch(drop);

        uint256[8] memory signals;
        signals[0] = 1;
        signals[5] = registry.contextDigest(drop, p.policyVersion, p.epoch);
        signals[6] = p.epoch;
        signals[7] = lastSignal;

        bool isAttested = state.terms.presence == IDropRegistry.Presence.Attested;
        address verifier;
        (, IDropRegistryV2.Extras[] memory extras) = registry.getDropsWith(drop, 1);
        if (extras[0].area != 0) {
            verifier = registry.areaVerifier();
            p.circleHash = keccak256(abi.encode(extras[0].area));
            signals[1] = extras[0].area;
            signals[2] = isAttested ? 1 : 0;
        } else {
            IDropRegistry.Circle memory circle = state.terms.circle;
            verifier = isAttested ? registry.attestedVerifier() : registry.proximityVerifier();
            p.circleHash = keccak256(abi.encode(circle));
            signals[1] = _signal(circle.lat);
            signals[2] = _signal(circle.lon);
            signals[3] = circle.radiusSquared;
            signals[4] = circle.cosScaled;
        }
        p.proof = InsecureTestVerifier(verifier).prove(signals);
    }

    /// @dev A coordinate as a public signal: `-x` is the field element `p - x`.
    function _signal(int256 coordinate) private pure returns (uint256) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint256(int256(SCALAR_FIELD) + coordinate) % SCALAR_FIELD;
    }

    function _pass(IDropRegistryV2 registry, uint64 drop, address claimant, uint64 validFrom, uint64 validUntil)
        private
        view
        returns (bytes memory)
    {
        bytes memory pass = abi.encode(PASS_TYPE, claimant, drop, validFrom, validUntil);
        return abi.encodePacked(drop, validFrom, validUntil, _sign(registry, AUTHORITY_KEY, pass));
    }

    function _attestation(IDropRegistryV2 registry, uint256 commitment, address claimant, uint64 fixTime)
        private
        view
        returns (bytes memory)
    {
        bytes memory signed =
            _sign(registry, AUTHORITY_KEY, abi.encode(ATTESTATION_TYPE, commitment, claimant, fixTime));
        return
            abi.encode(IDropRegistry.SignedAttestation({commitment: commitment, fixTime: fixTime, signature: signed}));
    }

    function _sign(IDropRegistryV2 registry, uint256 key, bytes memory encoded) private view returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = KIT_CHEATCODES.sign(key, _digest(registry, encoded));
        return abi.encodePacked(r, s, v);
    }

    /// @param encoded An EIP-712 struct: its type's hash, and then its fields.
    function _digest(IDropRegistryV2 registry, bytes memory encoded) private view returns (bytes32) {
        bytes32 domain =
            keccak256(abi.encode(DOMAIN_TYPE, keccak256("geoclaim"), keccak256("1"), block.chainid, registry));
        return keccak256(abi.encodePacked(hex"1901", domain, keccak256(encoded)));
    }
}
