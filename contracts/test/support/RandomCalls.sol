// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../../solidity/IDropRegistry.sol";
import {Fixture} from "./Fixture.sol";
import {VM} from "./Vm.sol";

/// @dev An ERC-1271 wallet that accepts what its owner signs.
contract OwnedWallet {
    address private immutable OWNER;

    constructor(address owner) {
        OWNER = owner;
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        (bytes32 r, bytes32 s) = abi.decode(signature, (bytes32, bytes32));
        address signer = ecrecover(digest, uint8(signature[64]), r, s);
        return signer == OWNER ? this.isValidSignature.selector : bytes4(0);
    }
}

/// @dev Makes random calls of every function in `IDropRegistry`, fitted to the registry's state. Most of each call is
/// right, so that every check is reached, and faults can coincide, so that the order of the checks shows.
abstract contract RandomCalls is Fixture {
    struct Call {
        uint64 time;
        address sender;
        uint256 gas;
        bytes data;
    }

    /// @dev This key signs for the wallet. Lower keys claim for themselves.
    uint64 private constant WALLET_OWNER = 9;

    address private wallet = address(new OwnedWallet(VM.addr(WALLET_OWNER)));
    uint256 internal dice;

    /// @dev External, so that the memory that it uses is freed.
    function nextCall() external returns (Call memory call) {
        (call.time, call.sender, call.gas) = (time(), VM.addr(oneIn(10) ? 2 : 1), 10_000_000);
        uint64 kind = registry.dropCount() < 3 ? 0 : roll(40);
        if (kind < 3) call.data = abi.encodeCall(I.createDrop, (anyTerms()));
        else if (kind < 4) call.data = abi.encodeCall(I.createDrops, (severalTerms()));
        else if (kind < 8) call.data = abi.encodeCall(I.updateDrop, (anyDrop(), anyTerms()));
        else if (kind < 10) call.data = abi.encodeCall(I.rotateEpoch, (anyDrop()));
        else if (kind < 11) call.data = abi.encodeCall(I.closeDrop, (anyDrop()));
        else if (kind < 19) call.data = abi.encodeCall(I.claim, (anyClaim()));
        else if (kind < 28) call.data = abi.encodeCall(I.claimBatch, (severalClaims()));
        else if (kind < 32) call.data = abi.encodeCall(I.checkClaim, (anyClaim()));
        else if (kind < 33) (call.data, call.gas) = (abi.encodeCall(I.claim, (walletClaim())), 300_000);
        else call.data = anyView();

        // Time passes between making a call and sending it.
        if (oneIn(5)) call.time += oneIn(4) ? roll(900) : roll(70);
        if (oneIn(25) && call.data.length > 4) {
            call.data[4 + roll(call.data.length - 4)] ^= bytes1(uint8(2 ** roll(8)));
        }
    }

    function roll(uint256 sides) private returns (uint64) {
        dice = uint256(keccak256(abi.encode(dice)));
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint64(dice % sides);
    }

    function oneIn(uint256 times) private returns (bool) {
        return roll(times) == 0;
    }

    /// @dev One of the newest drops, so that they get several calls each. It is sometimes no drop at all.
    function anyDrop() private returns (uint64) {
        uint64 count = registry.dropCount();
        if (oneIn(20)) return oneIn(2) ? 0 : count + 1;
        return count - roll(count < 4 ? count : 4);
    }

    function anyClaimant() private returns (uint64 key, address claimant) {
        key = roll(WALLET_OWNER) + 1;
        claimant = key == WALLET_OWNER ? wallet : VM.addr(key);
    }

    function anyView() private returns (bytes memory) {
        (, address who) = anyClaimant();
        uint64 kind = roll(11);
        if (kind == 0) return abi.encodeCall(I.hasClaimed, (anyDrop(), who));
        if (kind == 1) return abi.encodeCall(I.ticketHolder, (VM.addr(TICKET + roll(2))));
        if (kind == 2) return abi.encodeCall(I.dropCount, ());
        if (kind == 3) return abi.encodeCall(I.getDrop, (anyDrop()));
        if (kind == 4) return abi.encodeCall(I.getDrops, (anyDrop(), oneIn(3) ? type(uint64).max : roll(4)));
        if (kind == 5) return abi.encodeCall(I.currentEpoch, (anyDrop()));
        if (kind == 6) return abi.encodeCall(I.contextDigest, (roll(2 ** 64), uint24(roll(2 ** 24)), roll(2 ** 64)));
        if (kind == 7) return abi.encodeCall(I.nonceDigest, (who, roll(2 ** 64), bytes32(dice)));
        if (kind == 8) return abi.encodeCall(I.proximityVerifier, ());
        if (kind == 9) return abi.encodeCall(I.attestedVerifier, ());
        return abi.encodeWithSignature("eip712Domain()");
    }

    // Terms.

    function severalTerms() private returns (I.Terms[] memory terms) {
        terms = new I.Terms[](roll(3));
        for (uint256 i; i < terms.length; ++i) {
            terms[i] = anyTerms();
        }
    }

    function anyTerms() private returns (I.Terms memory t) {
        t = [openTerms(), ticketTerms(), ticketTerms(), attestedTerms()][roll(4)];
        if (oneIn(4)) (t.epochLength, t.graceEpochs) = (0, 0);
        else if (oneIn(3)) (t.epochLength, t.graceEpochs) = (uint24(roll(1000) + 1), uint16(roll(2)));
        t.circle.lat -= int32(uint32(roll(80e6)));
        // The circle that stands in for an area in the second registry.
        if (oneIn(6)) t.circle = I.Circle({lat: 0, lon: 0, radiusSquared: 82, cosScaled: 1_006_739});
        if (oneIn(4)) t.cap = uint32(roll(2) + 1);
        if (oneIn(6)) t.opensAt = uint40(time() + roll(100));
        if (oneIn(6)) t.closesAt = uint40(time() + roll(200));
        if (oneIn(2)) (t.contentDigest, t.name) = (bytes32(dice), VM.toString(dice >> roll(256)));
        while (oneIn(4)) spoil(t);
    }

    /// @dev Puts one term at its limit or just past it.
    function spoil(I.Terms memory t) private {
        (uint64 kind, uint8 past) = (roll(9), oneIn(4) ? 0 : 1);
        if (kind == 0) t.circle.lat = 85e6 + int32(uint32(past));
        if (kind == 1) t.circle.lon = -180e6 - int32(uint32(past));
        if (kind == 2) t.circle.radiusSquared = oneIn(2) ? 80 - past : 8_180_000_000 + past;
        if (kind == 3) t.circle.cosScaled = oneIn(2) ? 87_156 - past : 1_006_739 + past;
        if (kind == 4) (t.opensAt, t.closesAt) = (uint40(time() - 1 + past), uint40(time()));
        if (kind == 5) t.name = string(new bytes(256 + past));
        if (kind == 6) t.presence = I.Presence(roll(3));
        if (kind == 7) (t.epochLength, t.graceEpochs) = (0, past);
        if (kind == 8) t.cap = 1;
    }

    // Claims.

    function severalClaims() private returns (I.Claim[] memory claims) {
        claims = new I.Claim[](roll(5));
        for (uint256 i; i < claims.length; ++i) {
            claims[i] = i > 0 && oneIn(6) ? claims[i - 1] : anyClaim();
        }
    }

    function walletClaim() private view returns (I.Claim memory) {
        return signed(WALLET_OWNER, unsigned(wallet, run(1, 1), address(0)));
    }

    function anyClaim() private returns (I.Claim memory c) {
        (uint64 key, address claimant) = anyClaimant();
        uint64 count = oneIn(3) ? roll(2) + 2 : 1;
        uint64 first = registry.dropCount() + 1 - count - roll(4 - count);
        uint256 ticketKey = TICKET + roll(oneIn(2) ? 2 : 1000);
        c = unsigned(claimant, run(first, count), VM.addr(ticketKey));
        if (!oneIn(12)) c.ticket = anyTicket(claimant, run(first, count), ticketKey);
        if (!oneIn(8)) c.attestation = anyAttestation(claimant);
        while (oneIn(5) && c.proofs.length != 0) spoil(c, c.proofs[roll(c.proofs.length)]);
        return signed(oneIn(20) ? BOB : key, c);
    }

    function spoil(I.Claim memory c, I.DropProof memory p) private {
        uint64 kind = roll(10);
        if (kind == 0) c.expiry = time() - roll(2);
        if (kind == 1) p.drop = anyDrop();
        if (kind == 2) p.policyVersion += 1;
        if (kind == 3) p.circleHash = keccak256(abi.encode(0));
        if (kind == 4) p.epoch += 1;
        if (kind == 5) p.epoch = p.epoch > 11 ? p.epoch - 11 : 0;
        if (kind == 6) p.proof[roll(8)] ^= 1;
        if (kind == 7) c.proofs = new I.DropProof[](oneIn(2) ? 0 : 65);
        if (kind == 8) c.signature = c.attestation = "short";
        // Bytes that do not decode, and are shorter than a pass.
        if (kind == 9) c.ticket = new bytes(roll(89));
    }

    function anyTicket(address claimant, uint64[] memory drops, uint256 key) private returns (bytes memory) {
        I.Ticket memory t = ticketFor(oneIn(12) ? run(oneIn(2) ? 1 : drops[0] + 1, oneIn(2) ? 65 : 1) : drops);
        (t.key, t.reusable) = (VM.addr(key), oneIn(3));
        if (oneIn(12)) t.validFrom += roll(3);
        if (oneIn(12)) t.validUntil = time() - roll(3);
        if (oneIn(6)) t.validUntil = t.validFrom + 3600 + roll(3);
        if (oneIn(30)) t.key = address(0);
        return useOf(t, oneIn(15) ? BOB : ISSUER, key, oneIn(20) ? bob : claimant);
    }

    function anyAttestation(address claimant) private returns (bytes memory) {
        uint64 fixTime = oneIn(3) ? (oneIn(2) ? time() + 60 + roll(3) : time() - 300 - roll(3)) : time();
        return attestation(oneIn(10) ? BOB : ATTESTOR, oneIn(30) ? 1 : COMMITMENT, claimant, fixTime);
    }
}
