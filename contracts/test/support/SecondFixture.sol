// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I, IDropRegistryV2 as I2} from "../../solidity/IDropRegistry.sol";
import {Fixture} from "./Fixture.sol";
import {R, Trapdoor} from "./Trapdoor.sol";
import {VM, Vm} from "./Vm.sol";

/// @dev `Fixture`, with what only the second registry has: areas, passes and visits.
abstract contract SecondFixture is Fixture {
    /// @dev Two areas' roots. With a trapdoor key, any field element can be one.
    uint256 internal constant PARK = R - 777;
    uint256 internal constant BEACH = 0xbeac4;

    function second() internal view returns (I2) {
        return I2(address(registry));
    }

    // Drops.

    function termsFor(I.Presence presence) internal pure returns (I.Terms memory) {
        return [openTerms(), ticketTerms(), attestedTerms()][uint8(presence)];
    }

    function withStandIn(I.Terms memory terms) internal pure returns (I.Terms memory) {
        terms.circle = I.Circle({lat: 0, lon: 0, radiusSquared: 82, cosScaled: 1_006_739});
        return terms;
    }

    function extras(uint256 area, uint32 period, uint32 offset) internal pure returns (I2.Extras memory) {
        return I2.Extras({area: area, period: period, offset: offset});
    }

    function extrasOf(uint64 drop) internal view returns (I2.Extras memory) {
        (, I2.Extras[] memory all) = second().getDropsWith(drop, 1);
        return all[0];
    }

    function placeArea(I.Terms memory terms, uint256 area) internal returns (uint64) {
        return second().createDropWith(withStandIn(terms), extras(area, 0, 0));
    }

    // Proofs and claims.

    /// @dev A proof under `key` of the five signals in `place`, for the drop, version and epoch that `p` names.
    function prove(string memory key, uint256[5] memory place, I.DropProof memory p, uint256 n) internal view {
        uint256 digest = context(p.drop, p.policyVersion, p.epoch);
        p.proof = Trapdoor.prove(key, [place[0], place[1], place[2], place[3], place[4], digest, p.epoch, n]);
    }

    /// @dev The proof that the drop calls for, on its circle or its area.
    function proofAt(address claimant, uint64 drop, uint64 epoch, address ticketKey)
        internal
        view
        returns (I.DropProof memory p)
    {
        I.Presence presence = registry.getDrop(drop).terms.presence;
        bool isAttested = presence == I.Presence.Attested;
        uint256 n =
            isAttested ? COMMITMENT : nonce(claimant, epoch, presence == I.Presence.Ticket ? ticketKey : address(0));
        p = proofOf(isAttested ? "attested" : "proximity", drop, epoch, n);
        uint256 area = extrasOf(drop).area;
        if (area == 0) return p;
        p.circleHash = keccak256(abi.encode(area));
        prove("area", [1, area, isAttested ? 1 : 0, 0, 0], p, n);
    }

    /// @dev A signed claim at the current epochs, with no ticket, pass or attestation.
    function claimOn(uint256 key, uint64[] memory drops, address ticketKey) internal view returns (I.Claim memory c) {
        (c.claimant, c.expiry, c.proofs) = (VM.addr(key), time() + 7 days, new I.DropProof[](drops.length));
        for (uint256 i; i < drops.length; ++i) {
            c.proofs[i] = proofAt(c.claimant, drops[i], registry.currentEpoch(drops[i]), ticketKey);
        }
        return signed(key, c);
    }

    /// @dev A signed claim at `epoch`, with any pass or attestation that the drop calls for, dated `seenAt`.
    function claimAt(uint256 key, uint64 drop, uint64 epoch, uint64 seenAt) internal view returns (I.Claim memory c) {
        (c.claimant, c.expiry, c.proofs) = (VM.addr(key), time() + 7 days, new I.DropProof[](1));
        c.proofs[0] = proofAt(c.claimant, drop, epoch, address(0));
        I.Presence presence = registry.getDrop(drop).terms.presence;
        if (presence == I.Presence.Ticket) c.ticket = pass(ISSUER, c.claimant, drop, seenAt, seenAt + 7 days);
        if (presence == I.Presence.Attested) c.attestation = attestation(ATTESTOR, COMMITMENT, c.claimant, seenAt);
        return signed(key, c);
    }

    function claimNow(uint256 key, uint64 drop) internal view returns (I.Claim memory) {
        return claimAt(key, drop, registry.currentEpoch(drop), time());
    }

    function pass(uint256 issuer, address claimant, uint64 drop, uint64 validFrom, uint64 validUntil)
        internal
        view
        returns (bytes memory)
    {
        string memory schema = "Pass(address claimant,uint64 drop,uint64 validFrom,uint64 validUntil)";
        bytes32 digest = typed(schema, abi.encode(claimant, drop, validFrom, validUntil));
        return abi.encodePacked(drop, validFrom, validUntil, signature(issuer, digest));
    }

    // Outcomes.

    function alreadyClaimed(I.Claim memory c) internal {
        refused(c, abi.encodeWithSelector(I.AlreadyClaimed.selector, c.proofs[0].drop, c.claimant));
    }

    /// @dev Requires exactly these events, in this order, since `recordLogs`.
    /// @param kinds The events' selectors, one word each.
    function emitted(bytes memory kinds) internal returns (Vm.Log[] memory logs) {
        logs = VM.getRecordedLogs();
        bytes memory seen;
        for (uint256 i; i < logs.length; ++i) {
            seen = bytes.concat(seen, logs[i].topics[0]);
        }
        VM.assertEq(seen, kinds);
    }
}
