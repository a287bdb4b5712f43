// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

interface Vm {
    function assume(bool condition) external pure;
    function getCode(string calldata artifact) external view returns (bytes memory);
    function load(address account, bytes32 slot) external view returns (bytes32);
    function prank(address sender) external;
    function warp(uint256 time) external;
}

interface Svm {
    function createAddress(string calldata name) external pure returns (address);
    function createUint(uint256 bits, string calldata name) external pure returns (uint256);
    function enableSymbolicStorage(address account) external;
}

/// @dev halmos requires each `check_` to hold, and `scripts/verify` each `reach_` to fail, so that none holds vacuously.
abstract contract Symbolic {
    Vm internal constant VM = Vm(address(uint160(uint256(keccak256("hevm cheat code")))));
    Svm internal constant SVM = Svm(address(uint160(uint256(keccak256("svm cheat code")))));

    /// @dev Deploys the bytes that ship.
    function deploy(string memory name, bytes memory arguments) internal returns (address deployed) {
        bytes memory code = bytes.concat(VM.getCode(string.concat("target/verify/", name, ".json")), arguments);
        assembly ("memory-safe") {
            deployed := create(0, add(code, 32), mload(code))
        }
        require(deployed != address(0));
    }

    /// @dev Whether the call succeeds, at any time.
    function send(address sender, address target, bytes memory data) internal returns (bool success) {
        VM.warp(SVM.createUint(64, "time"));
        VM.prank(sender);
        (success,) = target.call(data);
    }
}
