// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../../contracts/solidity/Digests.sol";
import {IDropRegistry as I} from "../../contracts/solidity/IDropRegistry.sol";
import {IGroth16Verifier as V} from "../../contracts/solidity/IGroth16Verifier.sol";
import {Plain} from "./Plain.sol";
import {Symbolic} from "./Symbolic.sol";

/// @dev Accepts every call but the one that it is told of.
contract AnyVerifier {
    bytes32 private refused;

    function refuse(bytes calldata call) external {
        refused = keccak256(call);
    }

    fallback(bytes calldata call) external returns (bytes memory) {
        if (bytes4(call) == V.prepare.selector) return abi.encode(keccak256(call), 0);
        return abi.encode(refused == 0 || keccak256(call) != refused);
    }
}

/// @dev One call to the registry, from any state. What one call keeps true, every sequence of calls keeps true.
/// @custom:halmos --loop 3
contract RegistryProofs is Symbolic {
    uint256 private constant CLAIMS_SHIFT = 216;

    I private registry;
    AnyVerifier private verifier;

    function setUp() public {
        verifier = new AnyVerifier();
        registry = I(deploy("DropRegistry", abi.encode(verifier, verifier)));
        SVM.enableSymbolicStorage(address(registry));
    }

    /// @custom:halmos --array-lengths terms.name={0}
    function check_onlyTheCreatorChangesADrop(address sender, uint64 drop, I.Terms memory terms) public {
        VM.assume(sender != address(uint160(slot(drop, 3))));
        assert(!send(sender, address(registry), abi.encodeCall(I.updateDrop, (drop, terms))));
        assert(!send(sender, address(registry), abi.encodeCall(I.rotateEpoch, (drop))));
        assert(!send(sender, address(registry), abi.encodeCall(I.closeDrop, (drop))));
    }

    /// @dev The other proofs rely on these: the flag for limits, the cap, and the point that stands for the circle.
    /// @custom:halmos --array-lengths t.name={0}
    function check_newTermsKeepWhatClaimsRelyOn(address sender, uint64 drop, uint64 other, I.Terms memory t) public {
        VM.assume(t.epochLength != 0 && slot(drop, 8) == 0 && other != drop);
        (uint256 before, bytes32 untouched) = (slot(drop, 0), fingerprint(other));
        if (!send(sender, address(registry), abi.encodeCall(I.updateDrop, (drop, t)))) return;
        uint256 first = slot(drop, 0);
        assert(fingerprint(other) == untouched && first >> CLAIMS_SHIFT == before >> CLAIMS_SHIFT);
        assert(uint32(slot(drop, 1) >> 80) == t.cap);
        assert(t.cap == 0 || (uint8(first >> (CLAIMS_SHIFT - 8)) != 0 && uint32(first >> CLAIMS_SHIFT) <= t.cap));
        assert(slot(drop, 4) == uint256(keccak256(abi.encodeCall(V.prepare, (circleOf(drop))))));
    }

    /// @custom:halmos --array-lengths t.name={0}
    function reach_newTerms(address sender, uint64 drop, I.Terms memory t) public {
        VM.assume(t.epochLength != 0 && slot(drop, 8) == 0);
        assert(!send(sender, address(registry), abi.encodeCall(I.updateDrop, (drop, t))));
    }

    function reach_theCreatorClosingADrop(address sender, uint64 drop) public {
        assert(!send(sender, address(registry), abi.encodeCall(I.closeDrop, (drop))));
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={0,65},c.ticket={0},c.attestation={0}
    function check_aClaimNeedsItsClaimantAndIsRecordedOnceUnderTheCap(address sender, I.Claim memory c, bool batch)
        public
    {
        (uint64 drop, uint64 other, address who) =
            (c.proofs[0].drop, uint64(SVM.createUint(64, "drop")), SVM.createAddress("who"));
        assumeNoCode(c.claimant);
        assumeIssuedEpochs(drop);
        (bool had, bool otherHad, uint256 before) =
            (registry.hasClaimed(drop, c.claimant), registry.hasClaimed(other, who), slot(drop, 0));
        if (!submit(sender, c, batch)) return;

        if (other != drop || who != c.claimant) assert(registry.hasClaimed(other, who) == otherHad);
        bool has = registry.hasClaimed(drop, c.claimant);
        assert(has || !had);
        assert(slot(drop, 0) == before + (has && !had ? 2 ** CLAIMS_SHIFT : 0));
        if (had || !has) return;
        (bool limited, uint32 cap) = (uint8(before >> (CLAIMS_SHIFT - 8)) != 0, uint32(slot(drop, 1) >> 80));
        assert(!limited || cap == 0 || uint32(before >> CLAIMS_SHIFT) < cap);
        assert(sender == c.claimant || (block.timestamp <= c.expiry && signerOf(c) == c.claimant));
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={65},c.ticket={0},c.attestation={0}
    function reach_aRelayedClaim(address sender, I.Claim memory c) public {
        assumeNoCode(c.claimant);
        assumeIssuedEpochs(c.proofs[0].drop);
        assert(sender == c.claimant || !submit(sender, c, false));
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={0},c.ticket={0},c.attestation={0},use.ticket.drops={1},use.issuerSignature={65},use.holderSignature={65}
    function check_aSingleUseTicketHasOneHolder(I.Claim memory c, I.TicketUse memory use, address key) public {
        uint64 drop = c.proofs[0].drop;
        assumeIssuedEpochs(drop);
        c.ticket = abi.encode(use);
        address holder = registry.ticketHolder(key);
        if (!submit(c.claimant, c, false)) return;
        assert(holder == address(0) || registry.ticketHolder(key) == holder);
        bool isSpent = presence(drop) == uint8(I.Presence.Ticket) && !use.ticket.reusable;
        assert(!isSpent || registry.ticketHolder(use.ticket.key) == c.claimant);
    }

    /// @custom:halmos --array-lengths c.proofs={1},c.signature={0},c.ticket={0},c.attestation={0},use.ticket.drops={1},use.issuerSignature={65},use.holderSignature={65}
    function reach_aSpentTicket(I.Claim memory c, I.TicketUse memory use) public {
        assumeIssuedEpochs(c.proofs[0].drop);
        c.ticket = abi.encode(use);
        VM.assume(registry.ticketHolder(use.ticket.key) == address(0) && submit(c.claimant, c, false));
        assert(registry.ticketHolder(use.ticket.key) == address(0));
    }

    /// @dev The verifier refuses only the right call, so a claim that succeeds made another.
    /// @custom:halmos --solver-timeout-branching 50ms --array-lengths c.proofs={1,2},c.signature={0},c.ticket={0},c.attestation={0}
    function check_theVerifierGetsTheStoredDropsSignals(I.Claim memory c) public {
        // Two unknown numbers could share storage as far as the solver sees at once, which multiplies the paths.
        if (c.proofs.length == 2) (c.proofs[0].drop, c.proofs[1].drop) = (7, 300);
        uint256[16][] memory batch = new uint256[16][](c.proofs.length);
        for (uint256 i; i < batch.length; ++i) {
            assumeIssuedEpochs(c.proofs[i].drop);
            batch[batch.length - 1 - i] = entry(c.proofs[i], c.claimant);
        }
        uint256[2] memory prepared = [slot(c.proofs[0].drop, 4), slot(c.proofs[0].drop, 5)];
        uint256[3] memory last = [batch[0][13], batch[0][14], batch[0][15]];
        if (batch.length == 1) verifier.refuse(abi.encodeCall(V.verifyPrepared, (c.proofs[0].proof, prepared, last)));
        else verifier.refuse(abi.encodeCall(V.verifyBatch, (batch)));
        assert(!submit(c.claimant, c, false));
    }

    /// @custom:halmos --array-lengths c.proofs={2},c.signature={0},c.ticket={0},c.attestation={0}
    function reach_aClaimOnTwoDrops(I.Claim memory c) public {
        (c.proofs[0].drop, c.proofs[1].drop) = (7, 300);
        assumeIssuedEpochs(c.proofs[0].drop);
        assumeIssuedEpochs(c.proofs[1].drop);
        assert(!submit(c.claimant, c, false));
    }

    function submit(address sender, I.Claim memory c, bool batch) private returns (bool) {
        I.Claim[] memory claims = new I.Claim[](1);
        claims[0] = c;
        return
            send(
                sender, address(registry), batch ? abi.encodeCall(I.claimBatch, (claims)) : abi.encodeCall(I.claim, (c))
            );
    }

    /// @dev A proof, then the signals of its drop as it is stored.
    function entry(I.DropProof memory p, address claimant) private view returns (uint256[16] memory words) {
        for (uint256 i; i < 8; ++i) {
            words[i] = p.proof[i];
        }
        uint256[5] memory circle = circleOf(p.drop);
        for (uint256 i; i < 5; ++i) {
            words[8 + i] = circle[i];
        }
        (words[13], words[14], words[15]) =
        (slot(p.drop, 6), p.epoch, Plain.nonce(address(registry), claimant, p.epoch, 0));
    }

    function circleOf(uint64 drop) private view returns (uint256[5] memory) {
        uint256 first = slot(drop, 0);
        (uint256 lat, uint256 lon) = (signal(int32(uint32(first))), signal(int32(uint32(first >> 32))));
        return [uint256(1), lat, lon, uint40(first >> 64), uint24(first >> 104)];
    }

    function fingerprint(uint64 drop) private view returns (bytes32 all) {
        for (uint256 i; i < 9; ++i) {
            all = keccak256(abi.encode(all, slot(drop, i)));
        }
    }

    function signal(int256 coordinate) private pure returns (uint256) {
        unchecked {
            return (SCALAR_FIELD + uint256(coordinate)) % SCALAR_FIELD;
        }
    }

    function signerOf(I.Claim memory c) private view returns (address) {
        assert(c.signature.length == 65);
        (bytes32 r, bytes32 s) = abi.decode(c.signature, (bytes32, bytes32));
        bytes32 digest = Plain.typedData(address(registry), Plain.claim(c.claimant, c.proofs, c.expiry));
        return ecrecover(digest, uint8(c.signature[64]), r, s);
    }

    function assumeNoCode(address account) private view {
        VM.assume(account != address(this) && account != address(registry) && account != address(verifier));
        VM.assume(account != address(VM) && account != address(SVM));
    }

    /// @dev With timed epochs a claim writes three numbers in decimal, and each length is a path of its own.
    function assumeIssuedEpochs(uint64 drop) private view {
        VM.assume(uint24(slot(drop, 0) >> 152) == 0);
    }

    function presence(uint64 drop) private view returns (uint8) {
        return uint8(slot(drop, 0) >> 192);
    }

    /// @dev One of a drop's storage slots, as `Drops.Drop` lays them out.
    function slot(uint64 drop, uint256 index) private view returns (uint256) {
        unchecked {
            return uint256(VM.load(address(registry), bytes32(uint256(keccak256(abi.encode(drop, 1))) + index)));
        }
    }
}
