// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IERC721Errors} from "@openzeppelin/contracts/interfaces/draft-IERC6093.sol";
import {Base64} from "@openzeppelin/contracts/utils/Base64.sol";
import {IRallyBadge as B} from "../solidity/IRallyBadge.sol";
import {RallyBadge} from "../solidity/RallyBadge.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM, Vm} from "./support/Vm.sol";

uint256 constant MINTER = 0x6d696e74;
uint256 constant TOKENS = 8;
uint160 constant HOLDERS = 4;

/// @dev Deploys the bytes that ship, with the caller as the organiser.
function deployBadge(address registry, string memory name) returns (RallyBadge badge) {
    bytes memory code = abi.encodePacked(
        VM.parseJsonBytes(VM.readFile("contracts/artifacts/RallyBadge.json"), ".creation"),
        abi.encode(registry, VM.addr(MINTER), name, "")
    );
    assembly ("memory-safe") {
        badge := create(0, add(code, 32), mload(code))
    }
}

function signFor(RallyBadge badge, uint256 key, bytes32 structHash) view returns (bytes memory) {
    bytes32 domain = VM.eip712HashStruct(
        "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)",
        abi.encode(Domain("geoclaim badge", "1", block.chainid, address(badge)))
    );
    (uint8 v, bytes32 r, bytes32 s) = VM.sign(key, keccak256(abi.encodePacked("\x19\x01", domain, structHash)));
    return abi.encodePacked(r, s, v);
}

function signMint(RallyBadge badge, uint256 key, Mint memory order) view returns (bytes memory) {
    return signFor(badge, key, VM.eip712HashStruct("Mint(address[] holders,uint256[] tokenIds)", abi.encode(order)));
}

function one(address holder, uint256 tokenId) pure returns (Mint memory order) {
    order = Mint(new address[](1), new uint256[](1));
    order.holders[0] = holder;
    order.tokenIds[0] = tokenId;
}

struct Domain {
    string name;
    string version;
    uint256 chainId;
    address verifyingContract;
}

struct Mint {
    address[] holders;
    uint256[] tokenIds;
}

contract RallyBadgeTest is Fixture {
    RallyBadge private badge;

    function setUp() public override {
        super.setUp();
        badge = deployBadge(address(registry), "Harbour \"walk\"\n\\");
    }

    function mint(Mint memory order) private returns (uint256) {
        return badge.mint(order.holders, order.tokenIds, signMint(badge, MINTER, order));
    }

    function expectRefused(Mint memory order, bytes memory signature) private {
        VM.expectRevert(abi.encodeWithSelector(B.NotSignedByMinter.selector, badge.minter()));
        badge.mint(order.holders, order.tokenIds, signature);
    }

    function testFuzz_aTokenIsMintedOnceAndLocked(address holder, address other, uint256 tokenId) public {
        VM.assume(holder != address(0) && other != address(0));
        VM.assertFalse(badge.minted(one(holder, tokenId).tokenIds)[0]);
        VM.assertEq(mint(one(holder, tokenId)), 1);
        VM.assertEq(mint(one(other, tokenId)), 0);
        VM.assertEq(badge.ownerOf(tokenId), holder);
        VM.assertEq(badge.balanceOf(holder), 1);
        VM.assertTrue(badge.locked(tokenId) && badge.minted(one(holder, tokenId).tokenIds)[0]);
    }

    function testFuzz_onlyTheMintersSignatureOnThisOrderMints(uint128 key, uint256 tokenId, bytes memory noise) public {
        VM.assume(key != 0 && key != MINTER);
        Mint memory order = one(alice, tokenId);
        bytes memory signature = signMint(badge, MINTER, order);
        expectRefused(order, signMint(badge, key, order));
        expectRefused(order, noise);
        expectRefused(one(bob, tokenId), signature);
        expectRefused(one(alice, ~tokenId), signature);
        expectRefused(order, signMint(RallyBadge(bob), MINTER, order));
        VM.chainId(5);
        expectRefused(order, signature);
    }

    function testFuzz_nobodyMovesOrApprovesABadge(address caller, address to) public {
        mint(one(alice, 7));
        bytes[5] memory calls = [
            abi.encodeCall(badge.transferFrom, (alice, to, 7)),
            abi.encodeWithSignature("safeTransferFrom(address,address,uint256)", alice, to, 7),
            abi.encodeWithSignature("safeTransferFrom(address,address,uint256,bytes)", alice, to, 7, ""),
            abi.encodeCall(badge.approve, (to, 7)),
            abi.encodeCall(badge.setApprovalForAll, (to, true))
        ];
        for (uint256 i; i < 2 * calls.length; ++i) {
            VM.prank(i % 2 == 0 ? alice : caller);
            (bool success, bytes memory reason) = address(badge).call(calls[i / 2]);
            VM.assertTrue(!success);
            VM.assertEq(reason, abi.encodeWithSelector(B.NotTransferable.selector));
        }
    }

    function testFuzz_onlyTheOrganiserChangesIt(address caller) public {
        VM.assume(caller != address(this));
        VM.startPrank(caller);
        VM.expectRevert(abi.encodeWithSelector(B.NotOrganiser.selector, address(this)));
        badge.setMinter(caller);
        VM.expectRevert(abi.encodeWithSelector(B.NotOrganiser.selector, address(this)));
        badge.describe("", "");
    }

    function test_aNewMinterVoidsTheOldOnesOrdersAndZeroStopsMinting() public {
        Mint memory order = one(alice, 7);
        badge.setMinter(address(0));
        expectRefused(order, new bytes(65));
        badge.setMinter(bob);
        expectRefused(order, signMint(badge, MINTER, order));
        VM.assertEq(badge.mint(order.holders, order.tokenIds, signMint(badge, BOB, order)), 1);
    }

    function test_aHolderThatIsAContractCannotBlockABatch() public {
        VM.assertEq(mint(one(address(registry), 7)), 1);
    }

    function test_listsOfUnequalLengthAreRefused() public {
        VM.expectRevert(abi.encodeWithSelector(B.LengthMismatch.selector));
        badge.mint(new address[](2), new uint256[](1), "");
    }

    function test_walletsGetTheNameAndAPictureAsJson() public {
        mint(one(alice, 7));
        VM.assertEq(bytes(metadata(".name")), "Harbour \"walk\"\n\\");
        VM.assertTrue(bytes26(bytes(metadata(".image"))) == "data:image/svg+xml;base64,");
        badge.describe(unicode"港", "https://example.org/\"");
        VM.assertEq(bytes(metadata(".name")), bytes(badge.name()));
        VM.assertEq(bytes(metadata(".image")), "https://example.org/\"");
        for (uint256 i; i < 4; ++i) {
            VM.assertTrue(badge.supportsInterface([bytes4(0x80ac58cd), 0x5b5e139f, 0xb45a3c0e, 0x49064906][i]));
        }
        VM.expectRevert(abi.encodeWithSelector(IERC721Errors.ERC721NonexistentToken.selector, 8));
        badge.locked(8);
    }

    function metadata(string memory key) private view returns (string memory) {
        string memory encoded = VM.replace(badge.tokenURI(7), "data:application/json;base64,", "");
        return VM.parseJsonString(string(Base64.decode(encoded)), key);
    }

    /// @dev Mints to `holder` the token of stamps that their claimants signed over to Alice, and opens it.
    function opens(address holder, uint64[2] memory drops, uint256[2] memory keys) private returns (bool) {
        bytes32 salt = keccak256(abi.encode(holder));
        B.Stamp[] memory stamps = new B.Stamp[](2);
        bytes[] memory signatures = new bytes[](2);
        for (uint256 i; i < 2; ++i) {
            stamps[i] = B.Stamp(drops[i], VM.addr(keys[i]));
            string memory finish = "Finish(address holder,bytes32 salt,uint64 drop)";
            signatures[i] = signFor(badge, keys[i], VM.eip712HashStruct(finish, abi.encode(alice, salt, drops[i])));
        }
        uint256 tokenId = uint256(keccak256(abi.encode(salt, stamps)));
        mint(one(holder, tokenId));
        mint(one(holder, 7));
        VM.assertFalse(badge.isBackedBy(7, salt, stamps, signatures));
        return badge.isBackedBy(tokenId, salt, stamps, signatures);
    }

    function test_aBadgeOpensOnlyToDistinctClaimsThatWereSignedOverToItsHolder() public {
        registry.claim(claimOf(ALICE, registry.createDrop(openTerms())));
        registry.claim(claimOf(BOB, registry.createDrop(openTerms())));
        VM.assertTrue(opens(alice, [uint64(1), 2], [ALICE, BOB]));
        VM.assertFalse(opens(bob, [uint64(1), 2], [ALICE, BOB]));
        VM.assertFalse(opens(alice, [uint64(1), 2], [ALICE, ALICE]));
        VM.assertFalse(opens(alice, [uint64(1), 1], [ALICE, ALICE]));
    }
}

/// @dev The organiser, two minters and the holders act at random. What is known of each token comes from events.
contract BadgeCrowd {
    RallyBadge public immutable BADGE = deployBadge(address(0), "");
    mapping(uint256 tokenId => address) public firstHolder;
    mapping(uint256 tokenId => uint256) public transfers;
    mapping(uint256 tokenId => uint256) public locks;
    uint256 public mintsByOthers;

    function mint(uint8[3] calldata holders, uint8[3] calldata tokenIds, bool second) external {
        Mint memory order = Mint(new address[](3), new uint256[](3));
        for (uint256 i; i < 3; ++i) {
            order.holders[i] = address(holders[i] % HOLDERS + 1);
            order.tokenIds[i] = tokenIds[i] % TOKENS;
        }
        uint256 key = second ? MINTER + 1 : MINTER;
        bytes memory data = abi.encodeCall(B.mint, (order.holders, order.tokenIds, signMint(BADGE, key, order)));
        if (attempt(address(this), data) && VM.addr(key) != BADGE.minter()) mintsByOthers += 1;
    }

    function setMinter(bool second) external {
        BADGE.setMinter(VM.addr(second ? MINTER + 1 : MINTER));
    }

    function move(uint8 tokenSeed, uint8 to, bool byOrganiser) external {
        address holder = firstHolder[tokenSeed % TOKENS];
        attempt(holder, abi.encodeCall(BADGE.setApprovalForAll, (address(this), true)));
        bytes memory data = abi.encodeCall(BADGE.transferFrom, (holder, address(to % HOLDERS), tokenSeed % TOKENS));
        attempt(byOrganiser ? address(this) : holder, data);
    }

    function attempt(address sender, bytes memory data) private returns (bool success) {
        VM.recordLogs();
        VM.prank(sender);
        (success,) = address(BADGE).call(data);
        Vm.Log[] memory logs = VM.getRecordedLogs();
        for (uint256 i; success && i < logs.length; ++i) {
            bytes32[] memory topics = logs[i].topics;
            if (topics[0] == B.Locked.selector) {
                locks[abi.decode(logs[i].data, (uint256))] += 1;
            } else if (transfers[uint256(topics[3])]++ == 0) {
                firstHolder[uint256(topics[3])] = abi.decode(abi.encode(topics[2]), (address));
            }
        }
    }
}

contract RallyBadgeInvariants {
    BadgeCrowd private crowd;

    function setUp() public {
        crowd = new BadgeCrowd();
    }

    function targetContracts() external view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(crowd);
    }

    function invariant_aTokenIsMintedOnceByTheMinterAndStaysWithItsFirstHolder() public view {
        RallyBadge badge = crowd.BADGE();
        uint256[HOLDERS + 1] memory held;
        for (uint256 tokenId; tokenId < TOKENS; ++tokenId) {
            bool exists = badge.minted(one(address(0), tokenId).tokenIds)[0];
            VM.assertEq(crowd.transfers(tokenId), exists ? 1 : 0);
            VM.assertEq(crowd.locks(tokenId), exists ? 1 : 0);
            if (exists) VM.assertEq(badge.ownerOf(tokenId), crowd.firstHolder(tokenId));
            held[uint160(crowd.firstHolder(tokenId))] += 1;
        }
        for (uint160 holder = 1; holder <= HOLDERS; ++holder) {
            VM.assertEq(badge.balanceOf(address(holder)), held[holder]);
        }
        VM.assertEq(crowd.mintsByOthers(), 0);
    }
}
