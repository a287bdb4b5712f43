// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

/// @title What a rally's badge has beyond ERC-721
/// @notice A badge is the organiser's word that its holder finished. It cannot be transferred or burnt (ERC-5192).
/// Its token id is `keccak256(abi.encode(salt, stamps))`, so it shows no stamp until its holder reveals the salt.
interface IRallyBadge {
    /// @notice A claim in the registry.
    struct Stamp {
        uint64 drop;
        address claimant;
    }

    /// @notice ERC-5192. Emitted once for each badge, when it is minted.
    event Locked(uint256 tokenId);
    /// @notice ERC-4906. Emitted when the name or the picture changes.
    event BatchMetadataUpdate(uint256 fromTokenId, uint256 toTokenId);
    event MinterChanged(address minter);

    error NotOrganiser(address organiser);
    error NotSignedByMinter(address minter);
    error LengthMismatch();
    error NotTransferable();

    /// @notice Mints each token to its holder, and skips those that exist. Anyone may pay for it.
    /// @param signature The minter's, on the EIP-712 struct `Mint(address[] holders,uint256[] tokenIds)`.
    /// @return count How many were new.
    function mint(address[] calldata holders, uint256[] calldata tokenIds, bytes calldata signature)
        external
        returns (uint256 count);

    /// @notice Replaces the minter, which voids the old one's signatures. Zero stops minting. For the organiser.
    function setMinter(address newMinter) external;

    /// @notice Replaces the name and the picture's URI. An empty URI gives a drawn rosette. For the organiser.
    function describe(string calldata newName, string calldata newImage) external;

    /// @notice Whether each of these tokens exists.
    function minted(uint256[] calldata tokenIds) external view returns (bool[] memory);

    /// @notice ERC-5192. True for every badge; it reverts for a token that does not exist.
    function locked(uint256 tokenId) external view returns (bool);

    /// @notice Whether the badge is the hash of these stamps, each is a claim in the registry, and each one's claimant
    /// signed it over to the badge's holder. The caller must check that the drops are the rally's, and are enough.
    /// @param stamps At least one, in rising order of drop.
    /// @param signatures Each claimant's, on the EIP-712 struct `Finish(address holder,bytes32 salt,uint64 drop)`.
    function isBackedBy(uint256 tokenId, bytes32 salt, Stamp[] calldata stamps, bytes[] calldata signatures)
        external
        view
        returns (bool);

    /// @notice The address that deployed the contract.
    function organiser() external view returns (address);

    /// @notice Whose signature mints.
    function minter() external view returns (address);

    /// @notice The registry that holds the stamps.
    function registry() external view returns (address);

    /// @notice The rally's title. ERC-721's metadata has the same function.
    function name() external view returns (string memory);

    /// @notice The picture's URI, or nothing for the rosette.
    function image() external view returns (string memory);
}
