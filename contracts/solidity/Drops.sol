// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {Digests, SCALAR_FIELD} from "./Digests.sol";
import {IDropRegistry, IDropRegistryV2} from "./IDropRegistry.sol";
import {IGroth16Verifier} from "./IGroth16Verifier.sol";

/// @title The half of the registry that creators use: placing, changing and reading drops
abstract contract Drops is IDropRegistryV2 {
    /// @dev Laid out by who reads what: a batched claim on an open, timed drop with no limits reads slot 0 alone.
    struct Drop {
        // Slot 0. A policy version of zero means that there is no such drop.
        int32 lat;
        int32 lon;
        uint40 radiusSquared;
        uint24 cosScaled;
        uint24 policyVersion;
        uint24 epochLength;
        uint16 graceEpochs;
        Presence presence;
        bool closed;
        bool limited; // Whether any of `opensAt`, `closesAt`, `cap` and `period` is set.
        bool hasArea; // Whether `area` is set. If so, the circle is the stand-in, and no proof is about it.
        uint32 claims;
        // Slot 1.
        uint40 opensAt;
        uint40 closesAt;
        uint32 cap;
        uint64 issuedEpoch;
        uint32 period;
        uint32 offset;
        // Slot 2.
        address authority;
        uint32 maxFixAge;
        // Slots 3 to 9.
        address creator;
        uint256[2] prepared; // The first five signals' share of the verifier's input sum.
        uint256 contextDigest;
        bytes32 contentDigest;
        string name;
        uint256 area;
    }

    // The circuits' range checks hold only within these limits: 85 degrees, and 1 m to 10 km in both earth models.
    int32 private constant MAX_LAT = 85e6;
    int32 private constant MAX_LON = 180e6;
    uint40 private constant MIN_RADIUS_SQUARED = 80;
    uint40 private constant MAX_RADIUS_SQUARED = 8_180_000_000;
    uint24 private constant MIN_COS = 87_156;
    uint24 private constant MAX_COS = 1_006_739;
    uint256 private constant MAX_NAME_BYTES = 256;
    /// @dev A repeat needs a later epoch, unless the terms have changed, so a visitor can have to wait this long.
    uint24 private constant MAX_REPEATING_EPOCH = 5 minutes;
    /// @dev An area drop's circle is 1 m at 0,0, for readers that know no areas: a zero circle would break them.
    uint40 private constant STAND_IN_RADIUS_SQUARED = 82;

    address private immutable PROXIMITY_VERIFIER;
    address private immutable ATTESTED_VERIFIER;
    address private immutable AREA_VERIFIER;

    /// @inheritdoc IDropRegistry
    uint64 public dropCount;
    mapping(uint64 drop => Drop) internal _drops;

    constructor(address proximity, address attested, address area) {
        PROXIMITY_VERIFIER = proximity;
        ATTESTED_VERIFIER = attested;
        AREA_VERIFIER = area;
    }

    /// @inheritdoc IDropRegistry
    function createDrop(Terms calldata terms) public returns (uint64 drop) {
        Extras memory none;
        return createDropWith(terms, none);
    }

    /// @inheritdoc IDropRegistryV2
    function createDropWith(Terms calldata terms, Extras memory extras) public returns (uint64 drop) {
        drop = ++dropCount;
        Drop storage d = _drops[drop];
        d.creator = msg.sender;
        _setTerms(d, terms, extras);
        emit DropCreated(drop, msg.sender, terms);
        _announce(drop, d, extras);
    }

    /// @inheritdoc IDropRegistry
    function createDrops(Terms[] calldata terms) external returns (uint64 first) {
        first = dropCount + 1;
        for (uint256 i; i < terms.length; ++i) {
            createDrop(terms[i]);
        }
    }

    /// @inheritdoc IDropRegistryV2
    function createDropsWith(Terms[] calldata terms, Extras[] calldata extras) external returns (uint64 first) {
        if (terms.length != extras.length) revert LengthsDiffer(terms.length, extras.length);
        first = dropCount + 1;
        for (uint256 i; i < terms.length; ++i) {
            createDropWith(terms[i], extras[i]);
        }
    }

    /// @inheritdoc IDropRegistry
    function updateDrop(uint64 drop, Terms calldata terms) external {
        Extras memory extras = _extras(_drops[drop]);
        if (extras.area != 0 && !_isStandIn(terms.circle)) extras.area = 0;
        updateDropWith(drop, terms, extras);
    }

    /// @inheritdoc IDropRegistryV2
    function updateDropWith(uint64 drop, Terms calldata terms, Extras memory extras) public {
        Drop storage d = _changeable(drop);
        if (extras.period != d.period || extras.offset != d.offset) revert RepeatTermsAreFixed();
        if (extras.period != 0 && (terms.epochLength != d.epochLength || terms.presence != d.presence)) {
            revert RepeatTermsAreFixed();
        }
        _setTerms(d, terms, extras);
        emit DropUpdated(drop, d.policyVersion, terms);
        _announce(drop, d, extras);
    }

    /// @inheritdoc IDropRegistry
    function rotateEpoch(uint64 drop) external returns (uint64 epoch) {
        Drop storage d = _changeable(drop);
        if (d.epochLength != 0) revert EpochsAreTimed(drop);
        epoch = d.issuedEpoch + 1;
        _issue(drop, d, epoch);
    }

    /// @inheritdoc IDropRegistry
    function closeDrop(uint64 drop) external {
        Drop storage d = _changeable(drop);
        d.closed = true;
        emit DropClosed(drop, ++d.policyVersion);
    }

    /// @inheritdoc IDropRegistry
    function getDrop(uint64 drop) public view returns (DropState memory state) {
        Drop storage d = _existing(drop);
        state.creator = d.creator;
        state.policyVersion = d.policyVersion;
        state.claims = d.claims;
        state.closed = d.closed;
        state.issuedEpoch = d.issuedEpoch;
        state.contextDigest = d.contextDigest;

        Terms memory terms = state.terms;
        terms.circle = Circle({lat: d.lat, lon: d.lon, radiusSquared: d.radiusSquared, cosScaled: d.cosScaled});
        terms.presence = d.presence;
        terms.authority = d.authority;
        terms.maxFixAge = d.maxFixAge;
        terms.epochLength = d.epochLength;
        terms.graceEpochs = d.graceEpochs;
        terms.opensAt = d.opensAt;
        terms.closesAt = d.closesAt;
        terms.cap = d.cap;
        terms.contentDigest = d.contentDigest;
        terms.name = d.name;
    }

    /// @inheritdoc IDropRegistry
    function getDrops(uint64 first, uint64 count) public view returns (DropState[] memory states) {
        if (first == 0) revert UnknownDrop(0);
        uint64 left = first > dropCount ? 0 : dropCount - first + 1;
        states = new DropState[](count < left ? count : left);
        for (uint64 i; i < states.length; ++i) {
            states[i] = getDrop(first + i);
        }
    }

    /// @inheritdoc IDropRegistryV2
    function getDropsWith(uint64 first, uint64 count)
        external
        view
        returns (DropState[] memory states, Extras[] memory extras)
    {
        states = getDrops(first, count);
        extras = new Extras[](states.length);
        for (uint64 i; i < states.length; ++i) {
            extras[i] = _extras(_drops[first + i]);
        }
    }

    /// @inheritdoc IDropRegistryV2
    function creatorOf(uint64 drop) external view returns (address) {
        return _existing(drop).creator;
    }

    /// @inheritdoc IDropRegistry
    function currentEpoch(uint64 drop) external view returns (uint64) {
        Drop storage d = _existing(drop);
        // forge-lint: disable-next-line(unsafe-typecast)
        return d.epochLength == 0 ? d.issuedEpoch : uint64(block.timestamp / d.epochLength); // Time has 64 bits.
    }

    /// @inheritdoc IDropRegistry
    function contextDigest(uint64 drop, uint24 policyVersion, uint64 epoch) external view returns (uint256) {
        return Digests.context(drop, policyVersion, epoch);
    }

    /// @inheritdoc IDropRegistry
    function proximityVerifier() external view returns (address) {
        return PROXIMITY_VERIFIER;
    }

    /// @inheritdoc IDropRegistry
    function attestedVerifier() external view returns (address) {
        return ATTESTED_VERIFIER;
    }

    /// @inheritdoc IDropRegistryV2
    function areaVerifier() external view returns (address) {
        return AREA_VERIFIER;
    }

    function _verifier(bool hasArea, Presence presence) internal view returns (IGroth16Verifier) {
        if (hasArea) return IGroth16Verifier(AREA_VERIFIER);
        return IGroth16Verifier(presence == Presence.Attested ? ATTESTED_VERIFIER : PROXIMITY_VERIFIER);
    }

    /// @dev A coordinate as a public signal: `-x` is the field element `p - x`.
    function _signal(int256 coordinate) internal pure returns (uint256) {
        unchecked {
            // forge-lint: disable-next-line(unsafe-typecast)
            return uint256(int256(SCALAR_FIELD) + coordinate) % SCALAR_FIELD;
        }
    }

    function _existing(uint64 drop) internal view returns (Drop storage d) {
        d = _drops[drop];
        if (d.policyVersion == 0) revert UnknownDrop(drop);
    }

    function _changeable(uint64 drop) private view returns (Drop storage d) {
        d = _existing(drop);
        if (msg.sender != d.creator) revert NotCreator(drop, d.creator);
        if (d.closed) revert DropIsClosed(drop);
    }

    function _extras(Drop storage d) private view returns (Extras memory) {
        return Extras({area: d.hasArea ? d.area : 0, period: d.period, offset: d.offset});
    }

    /// @dev The only writer of terms, so none changes without the policy version and the prepared point.
    function _setTerms(Drop storage d, Terms calldata terms, Extras memory extras) private {
        Circle memory circle = terms.circle;
        bool hasArea = extras.area != 0;
        IGroth16Verifier verifier = _verifier(hasArea, terms.presence);
        if (hasArea) _checkArea(extras.area, circle, verifier);
        _checkCircle(circle);
        _checkRules(terms, d.claims, verifier);
        _checkPeriod(extras.period, extras.offset, terms.epochLength);
        d.prepared = verifier.prepare(
            hasArea
                ? [1, extras.area, terms.presence == Presence.Attested ? 1 : 0, 0, 0]
                : [1, _signal(circle.lat), _signal(circle.lon), circle.radiusSquared, circle.cosScaled]
        );

        d.lat = circle.lat;
        d.lon = circle.lon;
        d.radiusSquared = circle.radiusSquared;
        d.cosScaled = circle.cosScaled;
        d.policyVersion += 1;
        d.epochLength = terms.epochLength;
        d.graceEpochs = terms.graceEpochs;
        d.presence = terms.presence;
        d.limited = terms.opensAt != 0 || terms.closesAt != 0 || terms.cap != 0 || extras.period != 0;
        if (hasArea || d.hasArea) d.area = extras.area;
        d.hasArea = hasArea;
        d.opensAt = terms.opensAt;
        d.closesAt = terms.closesAt;
        d.cap = terms.cap;
        d.period = extras.period;
        d.offset = extras.offset;
        d.authority = terms.authority;
        d.maxFixAge = terms.maxFixAge;
        d.contentDigest = terms.contentDigest;
        d.name = terms.name;
    }

    function _isStandIn(Circle memory c) private pure returns (bool) {
        return c.lat == 0 && c.lon == 0 && c.radiusSquared == STAND_IN_RADIUS_SQUARED && c.cosScaled == MAX_COS;
    }

    function _checkArea(uint256 area, Circle memory circle, IGroth16Verifier verifier) private pure {
        if (address(verifier) == address(0)) revert NoAreaVerifier();
        if (area >= SCALAR_FIELD) revert AreaOutOfRange(area);
        if (!_isStandIn(circle)) revert AreaNeedsStandInCircle();
    }

    function _checkCircle(Circle memory c) private pure {
        if (c.lat < -MAX_LAT || c.lat > MAX_LAT) revert LatitudeOutOfRange(c.lat, MAX_LAT);
        if (c.lon < -MAX_LON || c.lon > MAX_LON) revert LongitudeOutOfRange(c.lon, MAX_LON);
        if (c.radiusSquared < MIN_RADIUS_SQUARED || c.radiusSquared > MAX_RADIUS_SQUARED) {
            revert RadiusOutOfRange(c.radiusSquared, MIN_RADIUS_SQUARED, MAX_RADIUS_SQUARED);
        }
        if (c.cosScaled < MIN_COS || c.cosScaled > MAX_COS) revert CosineOutOfRange(c.cosScaled, MIN_COS, MAX_COS);
    }

    function _checkRules(Terms calldata t, uint32 claims, IGroth16Verifier verifier) private pure {
        if (t.closesAt != 0 && t.closesAt <= t.opensAt) revert ClosesBeforeOpening(t.opensAt, t.closesAt);
        if (bytes(t.name).length > MAX_NAME_BYTES) revert NameTooLong(bytes(t.name).length, MAX_NAME_BYTES);
        if (t.cap != 0 && t.cap < claims) revert CapBelowClaims(t.cap, claims);
        // A failed recovery yields the zero address, so an issuer or attestor must never be zero.
        if ((t.authority == address(0)) != (t.presence == Presence.Open)) revert InvalidPresenceTerms(t.presence);
        if ((t.maxFixAge != 0) != (t.presence == Presence.Attested)) revert InvalidPresenceTerms(t.presence);
        if (address(verifier) == address(0)) revert NoVerifier(t.presence);
        if (t.epochLength == 0 && t.graceEpochs != 0) revert GraceNeedsTimedEpochs();
    }

    /// @dev No epoch lies across two periods, so a new period always brings a new epoch.
    function _checkPeriod(uint32 period, uint32 offset, uint24 epochLength) private pure {
        if (offset != 0 && offset >= period) revert OffsetOutOfRange(offset, period);
        if (period == 0) return;
        bool isShort = epochLength != 0 && epochLength <= MAX_REPEATING_EPOCH;
        if (!isShort || period % epochLength != 0 || offset % epochLength != 0) {
            revert EpochsDoNotFitPeriod(epochLength, MAX_REPEATING_EPOCH);
        }
    }

    /// @dev What follows every change of terms: the extras, and a new stored digest, since that covers the policy
    /// version.
    function _announce(uint64 drop, Drop storage d, Extras memory extras) private {
        if (extras.area != 0 || extras.period != 0) emit ExtrasSet(drop, extras);
        if (d.epochLength != 0) delete d.contextDigest;
        else _issue(drop, d, d.issuedEpoch == 0 ? 1 : d.issuedEpoch);
    }

    function _issue(uint64 drop, Drop storage d, uint64 epoch) private {
        uint256 digest = Digests.context(drop, d.policyVersion, epoch);
        d.issuedEpoch = epoch;
        d.contextDigest = digest;
        emit EpochIssued(drop, epoch, digest);
    }
}
