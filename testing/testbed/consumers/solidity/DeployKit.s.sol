// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {InsecureTestVerifier, TestKit} from "geoclaim-contracts/testing/TestKit.sol";

interface Broadcaster {
    function startBroadcast() external;
}

/// @dev The mistake of putting the kit, or its verifier, in a deployment script.
contract DeployKit {
    bool public constant IS_SCRIPT = true;
    Broadcaster private constant VM = Broadcaster(address(uint160(uint256(keccak256("hevm cheat code")))));

    function kit() external {
        VM.startBroadcast();
        new TestKit();
    }

    function verifier() external {
        VM.startBroadcast();
        new InsecureTestVerifier();
    }
}
