// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../../solidity/IDropRegistry.sol";
import {Groth16Verifier as AreaVerifier} from "../generated/AreaVerifier.sol";
import {Groth16Verifier as AttestedVerifier} from "../generated/AttestedVerifier.sol";
import {Groth16Verifier as ProximityVerifier} from "../generated/ProximityVerifier.sol";
import {R, Trapdoor} from "./Trapdoor.sol";
import {VM, Vm} from "./Vm.sol";

/// @dev A registry, and claims built from the protocol's description with none of the registry's own code.
abstract contract Fixture {
    uint64 internal constant START = 1_800_000_000;
    uint256 internal constant ALICE = 0xa11ce;
    uint256 internal constant BOB = 0xb0b;
    uint256 internal constant ISSUER = 0x155;
    uint256 internal constant ATTESTOR = 0xa77;
    uint256 internal constant TICKET = 0x71c;
    uint256 internal constant COMMITMENT = R - 12345;

    I internal registry;
    address internal proximity;
    address internal attested;
    address internal areaVerifier;
    address internal alice = VM.addr(ALICE);
    address internal bob = VM.addr(BOB);

    function setUp() public virtual {
        VM.warp(START);
        proximity = address(new ProximityVerifier());
        attested = address(new AttestedVerifier());
        areaVerifier = address(new AreaVerifier());
        registry = deploy(proximity, attested);
    }

    function deploy(address proximityVerifier, address attestedVerifier) internal returns (I) {
        return deployArtifact("DropRegistryV2", abi.encode(proximityVerifier, attestedVerifier, areaVerifier));
    }

    function deployArtifact(string memory name, bytes memory arguments) internal returns (I deployed) {
        string memory artifact = VM.readFile(string.concat("contracts/artifacts/", name, ".json"));
        bytes memory code = bytes.concat(VM.parseJsonBytes(artifact, ".creation"), arguments);
        assembly ("memory-safe") {
            deployed := create(0, add(code, 32), mload(code))
        }
        require(address(deployed) != address(0), "the registry did not deploy");
    }

    function time() internal view returns (uint64) {
        return uint64(VM.getBlockTimestamp());
    }

    // Drops.

    /// @dev 50 m around Times Square, with the default epochs.
    function openTerms() internal pure returns (I.Terms memory terms) {
        terms.circle = I.Circle({lat: 40_758_000, lon: -73_985_500, radiusSquared: 201_601, cosScaled: 757_474});
        terms.epochLength = 60;
        terms.graceEpochs = 10;
    }

    function issuedTerms() internal pure returns (I.Terms memory terms) {
        terms.circle = openTerms().circle;
    }

    function ticketTerms() internal pure returns (I.Terms memory terms) {
        terms = openTerms();
        terms.presence = I.Presence.Ticket;
        terms.authority = VM.addr(ISSUER);
    }

    function attestedTerms() internal pure returns (I.Terms memory terms) {
        terms = openTerms();
        terms.presence = I.Presence.Attested;
        terms.authority = VM.addr(ATTESTOR);
        terms.maxFixAge = 300;
    }

    // Statements and proofs.

    function field(string memory text) private pure returns (string memory) {
        uint256 length = bytes(text).length;
        return string.concat(length < 10 ? "000" : "00", VM.toString(length), text);
    }

    function context(uint64 drop, uint24 policyVersion, uint64 epoch) internal pure returns (uint256) {
        string memory id = field(string.concat("drop-", VM.toString(drop)));
        return uint256(sha256(abi.encodePacked(id, field(VM.toString(policyVersion)), field(VM.toString(epoch))))) % R;
    }

    function nonce(address claimant, uint64 epoch, address ticketKey) internal view returns (uint256) {
        bytes32 tag = keccak256("geoclaim.nonce.v1");
        return uint256(sha256(abi.encode(tag, block.chainid, registry, claimant, epoch, ticketKey))) % R;
    }

    function element(int256 value) private pure returns (uint256) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint256(int256(R) + value) % R;
    }

    function proofOf(string memory key, uint64 drop, uint64 epoch, uint256 n)
        internal
        view
        returns (I.DropProof memory p)
    {
        I.DropState memory state = registry.getDrop(drop);
        I.Circle memory c = state.terms.circle;
        (p.drop, p.policyVersion, p.epoch) = (drop, state.policyVersion, epoch);
        p.circleHash = keccak256(abi.encode(c));
        uint256 digest = context(drop, p.policyVersion, epoch);
        p.proof =
            Trapdoor.prove(key, [1, element(c.lat), element(c.lon), c.radiusSquared, c.cosScaled, digest, epoch, n]);
    }

    // Claims.

    /// @dev A claim at the current epochs, with the proof that each drop's mode calls for and no signature.
    function unsigned(address claimant, uint64[] memory drops, address ticketKey)
        internal
        view
        returns (I.Claim memory c)
    {
        (c.claimant, c.expiry, c.proofs) = (claimant, time() + 1 days, new I.DropProof[](drops.length));
        for (uint256 i; i < drops.length; ++i) {
            uint64 epoch = registry.currentEpoch(drops[i]);
            I.Presence presence = registry.getDrop(drops[i]).terms.presence;
            uint256 n = nonce(claimant, epoch, presence == I.Presence.Ticket ? ticketKey : address(0));
            c.proofs[i] = presence == I.Presence.Attested
                ? proofOf("attested", drops[i], epoch, COMMITMENT)
                : proofOf("proximity", drops[i], epoch, n);
        }
    }

    function claimOf(uint256 key, uint64[] memory drops) internal view returns (I.Claim memory) {
        return signed(key, unsigned(VM.addr(key), drops, address(0)));
    }

    function claimOf(uint256 key, uint64 drop) internal view returns (I.Claim memory) {
        return claimOf(key, run(drop, 1));
    }

    function ticketFor(uint64[] memory drops) internal view returns (I.Ticket memory) {
        address key = VM.addr(TICKET);
        return I.Ticket({key: key, drops: drops, validFrom: time(), validUntil: time() + 300, reusable: false});
    }

    function useOf(I.Ticket memory ticket, uint256 issuer, uint256 ticketKey, address claimant)
        internal
        view
        returns (bytes memory)
    {
        string memory schema = "Ticket(address key,uint64[] drops,uint64 validFrom,uint64 validUntil,bool reusable)";
        return abi.encode(
            I.TicketUse({
                ticket: ticket,
                issuerSignature: signature(issuer, typed(schema, abi.encode(ticket))),
                holderSignature: signature(ticketKey, typed("TicketHolder(address claimant)", abi.encode(claimant)))
            })
        );
    }

    function ticketClaim(uint256 key, uint64[] memory drops, I.Ticket memory ticket)
        internal
        view
        returns (I.Claim memory c)
    {
        c = signed(key, unsigned(VM.addr(key), drops, ticket.key));
        c.ticket = useOf(ticket, ISSUER, TICKET, c.claimant);
    }

    function attestation(uint256 attestor, uint256 commitment, address claimant, uint64 fixTime)
        internal
        view
        returns (bytes memory)
    {
        string memory schema = "Attestation(uint256 commitment,address claimant,uint64 fixTime)";
        bytes memory word = signature(attestor, typed(schema, abi.encode(commitment, claimant, fixTime)));
        return abi.encode(I.SignedAttestation({commitment: commitment, fixTime: fixTime, signature: word}));
    }

    function attestedClaim(uint256 key, uint64[] memory drops) internal view returns (I.Claim memory c) {
        c = claimOf(key, drops);
        c.attestation = attestation(ATTESTOR, COMMITMENT, c.claimant, time());
    }

    // Signatures, hashed by Forge's own EIP-712 encoder.

    struct Target {
        uint64 drop;
        uint24 policyVersion;
        uint64 epoch;
        bytes32 circleHash;
    }

    struct Consent {
        address claimant;
        Target[] targets;
        uint64 expiry;
    }

    function digestOf(I.Claim memory c) internal view returns (bytes32) {
        Target[] memory targets = new Target[](c.proofs.length);
        for (uint256 i; i < targets.length; ++i) {
            I.DropProof memory p = c.proofs[i];
            targets[i] =
                Target({drop: p.drop, policyVersion: p.policyVersion, epoch: p.epoch, circleHash: p.circleHash});
        }
        return typed(
            "Claim(address claimant,Target[] targets,uint64 expiry)"
            "Target(uint64 drop,uint24 policyVersion,uint64 epoch,bytes32 circleHash)",
            abi.encode(Consent({claimant: c.claimant, targets: targets, expiry: c.expiry}))
        );
    }

    function signed(uint256 key, I.Claim memory c) internal view returns (I.Claim memory) {
        c.signature = signature(key, digestOf(c));
        return c;
    }

    function typed(string memory schema, bytes memory encoded) internal view returns (bytes32) {
        bytes32 kind = keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
        bytes32 domain = keccak256(abi.encode(kind, keccak256("geoclaim"), keccak256("1"), block.chainid, registry));
        return keccak256(abi.encodePacked(hex"1901", domain, VM.eip712HashStruct(schema, encoded)));
    }

    function signature(uint256 key, bytes32 digest) internal pure returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = VM.sign(key, digest);
        return abi.encodePacked(r, s, v);
    }

    // Lists.

    function run(uint64 first, uint64 count) internal pure returns (uint64[] memory drops) {
        drops = new uint64[](count);
        for (uint64 i; i < count; ++i) {
            drops[i] = first + i;
        }
    }

    function batch(I.Claim memory only) internal pure returns (I.Claim[] memory claims) {
        claims = new I.Claim[](1);
        claims[0] = only;
    }

    function batch(I.Claim memory first, I.Claim memory second) internal pure returns (I.Claim[] memory claims) {
        claims = new I.Claim[](2);
        (claims[0], claims[1]) = (first, second);
    }

    // Outcomes. Each holds the dry run, the single claim and the batch to the same answer.

    function accepted(I.Claim memory c) internal {
        bytes[] memory reasons = registry.checkClaim(c);
        VM.assertEq(reasons.length, c.proofs.length);
        for (uint256 i; i < reasons.length; ++i) {
            VM.assertEq(reasons[i], "");
            VM.assertFalse(registry.hasClaimed(c.proofs[i].drop, c.claimant));
        }
        uint256 before = VM.snapshotState();
        registry.claim(c);
        holdsAll(c);
        VM.revertToState(before);
        VM.assertEq(registry.claimBatch(batch(c)), reasons.length);
        holdsAll(c);
    }

    function holdsAll(I.Claim memory c) internal view {
        for (uint256 i; i < c.proofs.length; ++i) {
            VM.assertTrue(registry.hasClaimed(c.proofs[i].drop, c.claimant));
        }
    }

    /// @dev For a claim on one drop that a batch skips.
    function refused(I.Claim memory c, bytes memory reason) internal {
        uint64 drop = c.proofs[0].drop;
        bool held = registry.hasClaimed(drop, c.claimant);
        VM.assertEq(registry.checkClaim(c)[0], reason);
        VM.expectRevert(reason);
        registry.claim(c);

        VM.recordLogs();
        VM.assertEq(registry.claimBatch(batch(c)), 0);
        Vm.Log[] memory logs = VM.getRecordedLogs();
        VM.assertEq(logs.length, 1);
        VM.assertEq(abi.encodePacked(logs[0].topics), abi.encode(I.ClaimSkipped.selector, drop, c.claimant));
        VM.assertEq(logs[0].data, abi.encode(reason));
        VM.assertEq(registry.hasClaimed(drop, c.claimant), held);
    }

    /// @dev For a claim whose first proof is bad, and nothing else.
    function invalid(I.Claim memory c) internal {
        bytes memory reason = abi.encodeWithSelector(I.InvalidProof.selector);
        VM.assertEq(registry.checkClaim(c)[0], reason);
        VM.expectRevert(reason);
        registry.claim(c);
        VM.expectRevert(reason);
        registry.claimBatch(batch(c));
    }
}
