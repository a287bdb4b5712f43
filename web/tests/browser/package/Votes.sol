// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";

/// @dev The contract that calls.mjs calls through the forwarder.
contract Votes is ERC2771Context {
    error NoSuchChoice(uint8 choice);

    mapping(address voter => uint8) public choiceOf;

    constructor(address forwarder) ERC2771Context(forwarder) {}

    function vote(uint8 choice) external {
        require(choice != 0, "choose one");
        if (choice > 3) revert NoSuchChoice(choice);
        choiceOf[_msgSender()] = choice;
    }
}
