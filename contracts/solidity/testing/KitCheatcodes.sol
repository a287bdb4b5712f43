// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

/// @dev The cheatcodes that the kit uses. They are not called `Vm`, so that a test can also import forge-std.
interface KitCheatcodes {
    function isContext(uint8 context) external view returns (bool);
    function addr(uint256 key) external pure returns (address);
    function sign(uint256 key, bytes32 digest) external pure returns (uint8 v, bytes32 r, bytes32 s);
    function label(address account, string calldata name) external;
    function mockCall(address callee, bytes calldata data, bytes calldata answer) external;
    function warp(uint256 timestamp) external;
}

KitCheatcodes constant KIT_CHEATCODES = KitCheatcodes(address(uint160(uint256(keccak256("hevm cheat code")))));
