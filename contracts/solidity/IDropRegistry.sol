// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

/// @title The geoclaim drop registry
/// @notice Holds drops, verifies zero-knowledge claims on them and records who claimed what.
/// @dev Immutable, with no owner and no funds. It calls no hooks: other contracts read `hasClaimed`.
interface IDropRegistry {
    /// @notice What a claim must show beside its proof.
    enum Presence {
        Open,
        Ticket,
        Attested
    }

    /// @notice The four geometric signals of the statement.
    /// @param lat The centre's latitude in microdegrees, within 85 degrees of the equator.
    /// @param lon The centre's longitude in microdegrees.
    /// @param radiusSquared The squared radius, in microdegrees of latitude.
    /// @param cosScaled A degree of longitude over a degree of latitude at the centre, times a million.
    struct Circle {
        int32 lat;
        int32 lon;
        uint40 radiusSquared;
        uint24 cosScaled;
    }

    /// @notice All that a creator chooses. Any change raises the policy version.
    /// @param authority The issuer of a ticket drop or the attestor of an attested one; zero for an open drop.
    /// @param maxFixAge Seconds for which an attestation counts after its fix; zero unless attested.
    /// @param epochLength Seconds in a timed epoch, or zero if the creator issues epochs.
    /// @param graceEpochs Timed epochs for which a proof stays good after its own; zero if epochs are issued.
    /// @param opensAt The first second at which claims count, or zero.
    /// @param closesAt The first second at which they no longer do, or zero for never.
    /// @param cap The most claims, or zero for no limit.
    /// @param contentDigest The digest of the drop's sealed content, or zero.
    /// @param name At most 256 bytes. Untrusted, and not necessarily UTF-8.
    struct Terms {
        Circle circle;
        Presence presence;
        address authority;
        uint32 maxFixAge;
        uint24 epochLength;
        uint16 graceEpochs;
        uint40 opensAt;
        uint40 closesAt;
        uint32 cap;
        bytes32 contentDigest;
        string name;
    }

    /// @notice A drop as it stands.
    /// @param issuedEpoch The last epoch issued, counted from 1; zero if the drop never had issued epochs.
    /// @param contextDigest The stored digest of the issued epoch; zero while epochs are timed.
    struct DropState {
        address creator;
        uint24 policyVersion;
        uint32 claims;
        bool closed;
        uint64 issuedEpoch;
        uint256 contextDigest;
        Terms terms;
    }

    /// @notice One drop's part of a claim.
    /// @param circleHash `keccak256(abi.encode(circle))`, of the `Circle` that the claimant was shown. It is signed, so
    /// that nobody can pass off a drop elsewhere as one nearby. The statement is built from the registry's own circle.
    /// @param proof A.x, A.y, B.x.c1, B.x.c0, B.y.c1, B.y.c0, C.x, C.y: the order of EIP-197.
    struct DropProof {
        uint64 drop;
        uint24 policyVersion;
        uint64 epoch;
        bytes32 circleHash;
        uint256[8] proof;
    }

    /// @notice One claimant's claim on 1 to 64 drops, in rising order of drop.
    /// @dev Unless the claimant is the sender, `signature` is theirs (ECDSA or ERC-1271) on the EIP-712 struct
    /// `Claim(address claimant,Target[] targets,uint64 expiry)`, with
    /// `Target(uint64 drop,uint24 policyVersion,uint64 epoch,bytes32 circleHash)`.
    /// The domain is named "geoclaim", version "1", with the chain id and this registry.
    /// @param expiry The last second at which the signature counts.
    /// @param ticket `abi.encode(TicketUse)`, or empty. Bytes that do not decode revert the call, with no reason.
    /// @param attestation `abi.encode(SignedAttestation)`, or empty. Likewise.
    struct Claim {
        address claimant;
        uint64 expiry;
        DropProof[] proofs;
        bytes signature;
        bytes ticket;
        bytes attestation;
    }

    /// @notice What an issuer signs, as an EIP-712 struct of this name and these fields.
    /// @param key The address of the ticket's own key pair.
    /// @param drops The 1 to 64 drops that it covers.
    /// @param validFrom The first second at which it counts.
    /// @param validUntil The last second at which it counts.
    /// @param reusable If false, the first claimant to use it becomes its only holder. If true, anyone who has
    /// its key may use it, and it may last an hour at most.
    struct Ticket {
        address key;
        uint64[] drops;
        uint64 validFrom;
        uint64 validUntil;
        bool reusable;
    }

    /// @notice A ticket, put to one claimant's use.
    /// @param holderSignature The ticket key's, on the EIP-712 struct `TicketHolder(address claimant)`.
    struct TicketUse {
        Ticket ticket;
        bytes issuerSignature;
        bytes holderSignature;
    }

    /// @notice An attestor's word that `commitment` hides the claimant's position at `fixTime`.
    /// @param signature The attestor's, on the EIP-712 struct
    /// `Attestation(uint256 commitment,address claimant,uint64 fixTime)`.
    struct SignedAttestation {
        uint256 commitment;
        uint64 fixTime;
        bytes signature;
    }

    /// @notice A drop was placed, at policy version 1.
    event DropCreated(uint64 indexed drop, address indexed creator, Terms terms);
    /// @notice A drop's terms were replaced.
    event DropUpdated(uint64 indexed drop, uint24 policyVersion, Terms terms);
    /// @notice The stored epoch or its digest changed. Follows `DropCreated` and `DropUpdated` if epochs are issued.
    event EpochIssued(uint64 indexed drop, uint64 epoch, uint256 contextDigest);
    /// @notice A drop was closed for good.
    event DropClosed(uint64 indexed drop, uint24 policyVersion);
    /// @notice A claim was recorded.
    event Claimed(
        uint64 indexed drop, address indexed claimant, uint24 policyVersion, uint64 epoch, uint256 contextDigest
    );
    /// @notice A batch left out one drop of one claim. `reason` is one of this interface's errors, ABI-encoded.
    /// @dev Anyone can cause this event for any claimant. Trust it only in your own transactions.
    event ClaimSkipped(uint64 indexed drop, address indexed claimant, bytes reason);
    /// @notice A single-use ticket got its holder.
    event TicketSpent(address indexed ticket, address indexed claimant);

    // Managing drops.
    error UnknownDrop(uint64 drop);
    error NotCreator(uint64 drop, address creator);
    error LatitudeOutOfRange(int32 lat, int32 limit);
    error LongitudeOutOfRange(int32 lon, int32 limit);
    error RadiusOutOfRange(uint40 radiusSquared, uint40 min, uint40 max);
    error CosineOutOfRange(uint24 cosScaled, uint24 min, uint24 max);
    error ClosesBeforeOpening(uint40 opensAt, uint40 closesAt);
    error NameTooLong(uint256 length, uint256 limit);
    error CapBelowClaims(uint32 cap, uint32 claims);
    error InvalidPresenceTerms(Presence presence);
    error NoVerifier(Presence presence);
    error EpochsAreTimed(uint64 drop);
    error GraceNeedsTimedEpochs();

    // A claim that could never be valid. These revert a batch.
    error ProofCountOutOfRange(uint256 count, uint256 limit);
    error DropsNotRising(uint64 drop);
    error InvalidProof();
    error InsufficientGas(uint256 needed);

    // A claim that is not valid now, in the order of the checks (after `UnknownDrop`). A batch skips it.
    error SignatureExpired(uint64 expiry);
    error InvalidSignature(address claimant);
    error DropIsClosed(uint64 drop);
    error NotOpenYet(uint40 opensAt);
    error PastClosingTime(uint40 closesAt);
    error PolicyChanged(uint24 policyVersion, uint24 current);
    error OtherCircle(uint64 drop);
    error EpochInFuture(uint64 epoch, uint64 current);
    error EpochExpired(uint64 epoch, uint64 oldest);
    error AlreadyClaimed(uint64 drop, address claimant);
    error SoldOut(uint32 cap);
    error TicketRequired(address issuer);
    error TicketNotFromIssuer(address issuer);
    error TicketNotForClaimant(address claimant);
    error TicketNotForDrop(uint64 drop);
    error TicketLastsTooLong(uint64 limit);
    error TicketNotValidYet(uint64 validFrom);
    error TicketExpired(uint64 validUntil);
    error TicketAlreadySpent(address holder);
    error AttestationRequired(address attestor);
    error AttestationNotFromAttestor(address attestor);
    error AttestationInFuture(uint64 fixTime, uint64 latest);
    error AttestationStale(uint64 fixTime, uint64 oldest);

    /// @notice Places a drop that belongs to the sender.
    function createDrop(Terms calldata terms) external returns (uint64 drop);

    /// @notice Places several drops, numbered one after another from `first`.
    function createDrops(Terms[] calldata terms) external returns (uint64 first);

    /// @notice Replaces a drop's terms and raises its policy version, which voids all earlier proofs.
    function updateDrop(uint64 drop, Terms calldata terms) external;

    /// @notice Issues the next epoch, which voids all earlier proofs.
    function rotateEpoch(uint64 drop) external returns (uint64 epoch);

    /// @notice Ends a drop for good. Its claims stay.
    function closeDrop(uint64 drop) external;

    /// @notice Records every drop of one claim, or reverts with the first reason against it.
    function claim(Claim calldata request) external;

    /// @notice Records what it can, and skips the rest with `ClaimSkipped`. An invalid proof reverts it all.
    /// @return recorded The number of `Claimed` events.
    function claimBatch(Claim[] calldata requests) external returns (uint256 recorded);

    /// @notice A dry run of a claim from the caller, proofs included. Reverts if the claim is misshapen.
    /// @return reasons For each drop, the ABI-encoded error that stands against it, or nothing.
    function checkClaim(Claim calldata request) external view returns (bytes[] memory reasons);

    /// @notice Whether `claimant` holds a claim on `drop`. Once true, always true.
    function hasClaimed(uint64 drop, address claimant) external view returns (bool);

    /// @notice The claimant who spent a single-use ticket, or zero.
    function ticketHolder(address ticket) external view returns (address);

    /// @notice The number of drops, and so the newest drop's number.
    function dropCount() external view returns (uint64);

    /// @notice One drop. Reverts with `UnknownDrop`.
    function getDrop(uint64 drop) external view returns (DropState memory);

    /// @notice Up to `count` drops from `first`, fewer at the end of the registry. Reverts if `first` is zero.
    function getDrops(uint64 first, uint64 count) external view returns (DropState[] memory);

    /// @notice The epoch that a proof made now should name.
    function currentEpoch(uint64 drop) external view returns (uint64);

    /// @notice C = H(LP("drop-<drop>", policyVersion, epoch)).
    function contextDigest(uint64 drop, uint24 policyVersion, uint64 epoch) external view returns (uint256);

    /// @notice N = H(abi.encode(keccak256("geoclaim.nonce.v1"), chainId, registry, claimant, epoch, challenge)).
    /// @param challenge Zero for an open drop; the ticket's key, padded on the left, for a ticket drop.
    function nonceDigest(address claimant, uint64 epoch, bytes32 challenge) external view returns (uint256);

    /// @notice The verifier for open and ticket drops, or zero if this registry has none.
    function proximityVerifier() external view returns (address);

    /// @notice The verifier for attested drops, or zero if this registry has none.
    function attestedVerifier() external view returns (address);
}

/// @title The second registry, which adds area drops, passes and repeat visits
/// @dev What `IDropRegistry` says is of the first registry. Here it holds for circles that are claimed once, with no
/// pass. A claim is still refused only with that interface's errors.
///
/// Areas. A claim's `circleHash` is `keccak256(abi.encode(area))`, and any other gives `OtherCircle`.
///
/// Passes. A `ticket` of 89 bytes is a pass: `abi.encodePacked(drop, validFrom, validUntil, signature)`. The
/// signature has 65 bytes, and is the drop's issuer's on the EIP-712 struct
/// `Pass(address claimant,uint64 drop,uint64 validFrom,uint64 validUntil)`. It counts from its first second to its
/// last, however far apart, and whatever updates the drop has had. The challenge in N is zero, and the errors are a
/// ticket's. Whoever sends a claim can put any of the claimant's valid passes in it, so keep passes short.
///
/// Visits. A repeat gets `AlreadyClaimed` unless both of these hold. The first is checked before the pass or the
/// attestation, and the second after it.
///
/// 1. Its `(policyVersion, epoch)` is above the last visit's, compared in that order.
/// 2. Its time is in a later period than the last visit's. That time is `seenAt`, or on an open drop the start of its
///    epoch. It is not when the claim lands: a long grace lets an open drop's past periods be claimed together.
///
/// So a visit that lands voids any earlier one that has not. A drop that repeats refuses every bearer ticket, with
/// `TicketNotForDrop`.
interface IDropRegistryV2 is IDropRegistry {
    /// @notice The terms that the first registry lacks. All zero for a circle that each claimant claims once.
    /// @param area An area's Merkle root, or zero for a circle. With an area, the terms' circle must be the stand-in,
    /// `Circle(0, 0, 82, 1006739)`, which is 1 m at 0,0.
    /// @param period The seconds in each of which a claimant can visit once, or zero if the drop does not repeat.
    /// It never changes. A drop that repeats has timed epochs of at most five minutes, which divide the period and the
    /// offset, and their length and its presence mode are fixed too. Its cap and its count of claims count claimants.
    /// @param offset Periods start at the Unix times `offset + k * period`. Below the period, or zero if there is none.
    struct Extras {
        uint256 area;
        uint32 period;
        uint32 offset;
    }

    /// @notice A claim on a drop that repeats.
    /// @param claimedAt When the claim landed.
    /// @param seenAt A pass's `validFrom`, an attestation's `fixTime`, or zero on an open drop. Only this dates a
    /// visit, since a year of proofs and signatures can be made at one sitting. It can be a minute after `claimedAt`.
    /// @param count The claimant's visits to the drop, this one included.
    struct Visit {
        uint40 claimedAt;
        uint40 seenAt;
        uint24 policyVersion;
        uint64 epoch;
        uint32 count;
    }

    /// @notice Directly follows `DropCreated` or `DropUpdated`, unless the drop's extras are now all zero. So an update
    /// without it has removed any area.
    event ExtrasSet(uint64 indexed drop, Extras extras);
    /// @notice Directly follows each `Claimed` on a drop that repeats.
    event Visited(uint64 indexed drop, address indexed claimant, Visit visit);

    error LengthsDiffer(uint256 terms, uint256 extras);
    error NoAreaVerifier();
    error AreaOutOfRange(uint256 area);
    error AreaNeedsStandInCircle();
    error OffsetOutOfRange(uint32 offset, uint32 period);
    error EpochsDoNotFitPeriod(uint24 epochLength, uint24 limit);
    error RepeatTermsAreFixed();
    error KeepsNoVisits(uint64 drop);

    /// @notice `createDrop`, with extras.
    function createDropWith(IDropRegistry.Terms calldata terms, Extras calldata extras) external returns (uint64 drop);

    /// @notice `createDrops`, with extras for each.
    function createDropsWith(IDropRegistry.Terms[] calldata terms, Extras[] calldata extras)
        external
        returns (uint64 first);

    /// @notice `updateDrop`, with extras. `updateDrop` itself keeps the period and the offset, and keeps the area for
    /// as long as the circle is the stand-in, so that a program which knows no extras can change the other terms.
    function updateDropWith(uint64 drop, IDropRegistry.Terms calldata terms, Extras calldata extras) external;

    /// @notice `getDrops`, with the extras of each.
    function getDropsWith(uint64 first, uint64 count)
        external
        view
        returns (IDropRegistry.DropState[] memory states, Extras[] memory extras);

    /// @notice The claimant's latest visit, or all zero if they have none. Reverts with `UnknownDrop`, or with
    /// `KeepsNoVisits` if the drop does not repeat.
    function lastVisit(uint64 drop, address claimant) external view returns (Visit memory);

    /// @notice The only address that can change a drop. Reverts with `UnknownDrop`.
    function creatorOf(uint64 drop) external view returns (address);

    /// @notice The verifier for area drops, attested or not, or zero if this registry has none.
    function areaVerifier() external view returns (address);
}
