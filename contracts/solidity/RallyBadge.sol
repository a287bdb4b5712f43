// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";
import {Base64} from "@openzeppelin/contracts/utils/Base64.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {IDropRegistry} from "./IDropRegistry.sol";
import {IRallyBadge} from "./IRallyBadge.sol";

/// @title A rally's badge
contract RallyBadge is IRallyBadge, ERC721, EIP712 {
    bytes32 private constant MINT = keccak256("Mint(address[] holders,uint256[] tokenIds)");
    bytes32 private constant FINISH = keccak256("Finish(address holder,bytes32 salt,uint64 drop)");
    bytes4 private constant ERC_4906 = 0x49064906;
    bytes4 private constant ERC_5192 = 0xb45a3c0e;
    /// @dev It holds none of the organiser's text, so it needs no escaping.
    string private constant ROSETTE = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 96 96' fill='#0b7053'>"
        "<path fill='#f6f5f0' d='M0 0h96v96H0'/><path fill='#e0a030' d='M33 56l-7 32 22-11 22 11-7-32'/>"
        "<circle cx='48' cy='40' r='27' stroke='#0b7053' stroke-width='8' stroke-linecap='round' "
        "stroke-dasharray='0 9.425'/><path fill='none' stroke='#fff' stroke-width='6' d='M35 40l9 9 17-18'/></svg>";

    address private immutable ORGANISER;
    IDropRegistry private immutable REGISTRY;
    /// @inheritdoc IRallyBadge
    address public minter;
    /// @inheritdoc IRallyBadge
    string public image;
    string private title;

    constructor(IDropRegistry registry_, address minter_, string memory name_, string memory image_)
        ERC721("", "BADGE")
        EIP712("geoclaim badge", "1")
    {
        ORGANISER = msg.sender;
        REGISTRY = registry_;
        minter = minter_;
        title = name_;
        image = image_;
        emit MinterChanged(minter_);
    }

    /// @inheritdoc IRallyBadge
    function mint(address[] calldata holders, uint256[] calldata tokenIds, bytes calldata signature)
        external
        returns (uint256 count)
    {
        if (holders.length != tokenIds.length) revert LengthMismatch();
        bytes memory message =
            abi.encode(MINT, keccak256(abi.encodePacked(holders)), keccak256(abi.encodePacked(tokenIds)));
        if (!isSigned(message, signature, minter)) revert NotSignedByMinter(minter);
        for (uint256 i; i < tokenIds.length; ++i) {
            if (_ownerOf(tokenIds[i]) != address(0)) continue;
            // `_safeMint` would call the holder, who could then make the whole batch revert.
            _mint(holders[i], tokenIds[i]);
            emit Locked(tokenIds[i]);
            ++count;
        }
    }

    /// @inheritdoc IRallyBadge
    function setMinter(address newMinter) external {
        if (msg.sender != ORGANISER) revert NotOrganiser(ORGANISER);
        minter = newMinter;
        emit MinterChanged(newMinter);
    }

    /// @inheritdoc IRallyBadge
    function describe(string calldata newName, string calldata newImage) external {
        if (msg.sender != ORGANISER) revert NotOrganiser(ORGANISER);
        title = newName;
        image = newImage;
        emit BatchMetadataUpdate(0, type(uint256).max);
    }

    /// @inheritdoc IRallyBadge
    function minted(uint256[] calldata tokenIds) external view returns (bool[] memory exist) {
        exist = new bool[](tokenIds.length);
        for (uint256 i; i < tokenIds.length; ++i) {
            exist[i] = _ownerOf(tokenIds[i]) != address(0);
        }
    }

    /// @inheritdoc IRallyBadge
    function locked(uint256 tokenId) public view returns (bool) {
        _requireOwned(tokenId);
        return true;
    }

    /// @inheritdoc IRallyBadge
    function isBackedBy(uint256 tokenId, bytes32 salt, Stamp[] calldata stamps, bytes[] calldata signatures)
        external
        view
        returns (bool)
    {
        address holder = _requireOwned(tokenId);
        if (stamps.length != signatures.length) revert LengthMismatch();
        if (stamps.length == 0 || tokenId != uint256(keccak256(abi.encode(salt, stamps)))) return false;
        for (uint256 i; i < stamps.length; ++i) {
            Stamp calldata stamp = stamps[i];
            if (i > 0 && stamp.drop <= stamps[i - 1].drop) return false;
            if (!isSigned(abi.encode(FINISH, holder, salt, stamp.drop), signatures[i], stamp.claimant)) return false;
            if (!REGISTRY.hasClaimed(stamp.drop, stamp.claimant)) return false;
        }
        return true;
    }

    /// @inheritdoc IRallyBadge
    function organiser() external view returns (address) {
        return ORGANISER;
    }

    /// @inheritdoc IRallyBadge
    function registry() external view returns (address) {
        return address(REGISTRY);
    }

    /// @inheritdoc IRallyBadge
    function name() public view override(IRallyBadge, ERC721) returns (string memory) {
        return title;
    }

    /// @notice The name and the picture as a `data:` URI, which needs no server.
    function tokenURI(uint256 tokenId) public view override returns (string memory) {
        _requireOwned(tokenId);
        string memory json = string.concat(
            '{"name":"',
            Strings.escapeJSON(title),
            '","description":"The organiser\'s word that the holder finished this rally.","image":"',
            bytes(image).length == 0 ? dataUri("image/svg+xml", ROSETTE) : Strings.escapeJSON(image),
            '"}'
        );
        return dataUri("application/json", json);
    }

    /// @notice ERC-721 with its metadata, ERC-4906 and ERC-5192.
    function supportsInterface(bytes4 id) public view override returns (bool) {
        return id == ERC_4906 || id == ERC_5192 || super.supportsInterface(id);
    }

    /// @notice Always reverts, since `locked` is true or reverts. Both forms of `safeTransferFrom` call it.
    function transferFrom(address, address, uint256 tokenId) public view override {
        // A bare `revert` would have solc warn of unreachable code in ERC721.
        if (locked(tokenId)) revert NotTransferable();
    }

    /// @notice Always reverts.
    function approve(address, uint256) public pure override {
        revert NotTransferable();
    }

    /// @notice Always reverts.
    function setApprovalForAll(address, bool) public pure override {
        revert NotTransferable();
    }

    /// @dev `message` is an encoded EIP-712 struct. A failed recovery gives zero, which is nobody's signature.
    function isSigned(bytes memory message, bytes calldata signature, address signer) private view returns (bool) {
        (address recovered,,) = ECDSA.tryRecoverCalldata(_hashTypedDataV4(keccak256(message)), signature);
        return recovered != address(0) && recovered == signer;
    }

    function dataUri(string memory mediaType, string memory text) private pure returns (string memory) {
        return string.concat("data:", mediaType, ";base64,", Base64.encode(bytes(text)));
    }
}
