// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";
import {IDropRegistryV2, VisitGate} from "geoclaim-contracts/VisitGate.sol";

/// @title One point for each day on which a customer was at any of the cafés
contract CafeLoyalty is VisitGate, ERC2771Context {
    /// @notice The drop whose area holds all the cafés. It takes one visit a day from each customer.
    uint64 public immutable CAFES;
    mapping(address customer => uint256) public points;

    event PointCollected(address indexed customer, uint256 total);

    constructor(IDropRegistryV2 registry, address creator, uint64 cafes, address forwarder)
        VisitGate(registry, creator)
        ERC2771Context(forwarder)
    {
        CAFES = cafes;
    }

    /// @notice Turns the caller's latest visit into a point, once.
    function collect() external {
        // In a call through the forwarder, this is the customer who signed it, and not the relayer who paid.
        address customer = _msgSender();
        _spendVisit(CAFES, customer);
        points[customer] += 1;
        emit PointCollected(customer, points[customer]);
    }
}
