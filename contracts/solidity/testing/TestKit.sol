// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry, IDropRegistryV2} from "../IDropRegistry.sol";
import {InsecureTestVerifier} from "./InsecureTestVerifier.sol";
import {KIT_CHEATCODES} from "./KitCheatcodes.sol";
import {KitClaims} from "./KitClaims.sol";
import {REGISTRY_CREATION_CODE} from "./RegistryCode.sol";

/// @notice What a claim on one of the kit's drops shows beside its proof. A drop that asks for nothing is open.
enum Evidence {
    None,
    Pass,
    Attestation
}

/// @title The real registry in a Forge test, with drops to place and claims to make
/// @notice Only the verifiers are stand-ins. `new TestKit()` reverts outside a Forge test.
/// @dev The kit is a contract of its own and not a base, so that it shares no name with a test, and so that each of
/// its functions is one call for `vm.expectRevert` and `vm.prank`.
contract TestKit {
    /// @notice Tells Forge that this is test code, which `forge build --sizes` leaves out.
    bool public constant IS_TEST = true;

    /// @notice The second registry, from the bytes that `geoclaim deploy` deploys.
    IDropRegistryV2 public registry;
    /// @notice The creator of the drops that the kit places. Prank it to update or close one.
    address public creator = address(this);
    /// @notice The issuer and the attestor. The kit can claim any drop in its registry that is open or names this one.
    address public authority;

    mapping(address claimant => uint256) private keys;

    /// @notice The kit can sign only for an address from `newClaimant`.
    error NotFromNewClaimant(address claimant);
    error RegistryNotDeployed();

    constructor() {
        bytes memory verifiers =
            abi.encode(new InsecureTestVerifier(), new InsecureTestVerifier(), new InsecureTestVerifier());
        bytes memory code = bytes.concat(REGISTRY_CREATION_CODE, verifiers);
        address deployed;
        assembly ("memory-safe") {
            deployed := create(0, add(code, 32), mload(code))
        }
        if (deployed == address(0)) revert RegistryNotDeployed();
        KIT_CHEATCODES.label(deployed, "DropRegistryV2");
        registry = IDropRegistryV2(deployed);
        authority = KIT_CHEATCODES.addr(KitClaims.AUTHORITY_KEY);
    }

    /// @notice An address that the kit can sign for. It is the one that forge-std's `makeAddr` gives for this name.
    function newClaimant(string calldata name) external returns (address claimant) {
        uint256 key = uint256(keccak256(bytes(name)));
        claimant = KIT_CHEATCODES.addr(key);
        keys[claimant] = key;
        KIT_CHEATCODES.label(claimant, name);
    }

    /// @notice Places a drop on a circle.
    /// @param period The seconds in each of which a claimant can visit once, in whole minutes, such as `1 days`.
    /// Periods count from Unix time zero. With a period of zero, each claimant can claim only once.
    function placeCircle(Evidence evidence, uint32 period) external returns (uint64 drop) {
        return registry.createDropWith(terms(evidence), IDropRegistryV2.Extras({area: 0, period: period, offset: 0}));
    }

    /// @notice Places a drop on an area of its own, whose root is a made-up number. Otherwise as `placeCircle`.
    function placeArea(Evidence evidence, uint32 period) external returns (uint64 drop) {
        IDropRegistry.Terms memory onArea = terms(evidence);
        onArea.circle = IDropRegistry.Circle({lat: 0, lon: 0, radiusSquared: 82, cosScaled: 1_006_739});
        // The shift keeps the root in the scalar field.
        uint256 root = uint256(keccak256(abi.encode(registry.dropCount()))) >> 8;
        return registry.createDropWith(onArea, IDropRegistryV2.Extras({area: root, period: period, offset: 0}));
    }

    /// @notice The terms that `placeCircle` uses, to change and give to the registry yourself: 50 m around Times
    /// Square, with epochs of a minute and ten of grace. An attestation counts for five minutes.
    function terms(Evidence evidence) public view returns (IDropRegistry.Terms memory chosen) {
        chosen.circle =
            IDropRegistry.Circle({lat: 40_758_000, lon: -73_985_500, radiusSquared: 201_601, cosScaled: 757_474});
        chosen.epochLength = 1 minutes;
        chosen.graceEpochs = 10;
        if (evidence != Evidence.None) chosen.authority = authority;
        if (evidence == Evidence.Pass) chosen.presence = IDropRegistry.Presence.Ticket;
        if (evidence == Evidence.Attestation) {
            chosen.presence = IDropRegistry.Presence.Attested;
            chosen.maxFixAge = 5 minutes;
        }
    }

    /// @notice Has any address claim a drop, with a pass or attestation dated now if the drop asks for one. If the
    /// registry refuses the claim, this reverts with the registry's error.
    function claim(uint64 drop, address claimant) external {
        claimSeenAt(drop, claimant, _now());
    }

    /// @notice `claim`, with a pass or attestation dated `seenAt`.
    function claimSeenAt(uint64 drop, address claimant, uint64 seenAt) public {
        IDropRegistry.Claim memory request = KitClaims.unsigned(registry, drop, claimant, seenAt);
        uint256 key = keys[claimant];
        request.signature =
            key == 0 ? KitClaims.mockSignature(registry, request) : KitClaims.signature(registry, request, key);
        registry.claim(request);
    }

    /// @notice A claim that anyone can land, as a gate's `_land` does. This does not land it. Its epoch expires after
    /// ten minutes, and its attestation after five.
    /// @param claimant An address from `newClaimant`.
    function signedClaim(uint64 drop, address claimant) external view returns (IDropRegistry.Claim memory request) {
        if (keys[claimant] == 0) revert NotFromNewClaimant(claimant);
        request = KitClaims.unsigned(registry, drop, claimant, _now());
        request.signature = KitClaims.signature(registry, request, keys[claimant]);
    }

    /// @notice Moves the block's time forward.
    function skip(uint256 duration) external {
        KIT_CHEATCODES.warp(block.timestamp + duration);
    }

    function _now() private view returns (uint64) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint64(block.timestamp);
    }
}
