// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {IRallyBadge} from "../../../contracts/solidity/IRallyBadge.sol";
import {Symbolic} from "./Symbolic.sol";

/// @dev One call to the badge, from any state.
/// @custom:halmos --loop 5
contract BadgeProofs is Symbolic {
    address private badge;

    function setUp() public {
        badge = deploy("RallyBadge", abi.encode(address(1), address(2), "", ""));
        SVM.enableSymbolicStorage(badge);
    }

    function check_noTransferOrApprovalSucceeds(address sender, address from, address to, uint256 token, bool all)
        public
    {
        assert(!send(sender, badge, abi.encodeCall(IERC721.transferFrom, (from, to, token))));
        assert(
            !send(sender, badge, abi.encodeWithSignature("safeTransferFrom(address,address,uint256)", from, to, token))
        );
        string memory withData = "safeTransferFrom(address,address,uint256,bytes)";
        assert(!send(sender, badge, abi.encodeWithSignature(withData, from, to, token, abi.encode(from))));
        assert(!send(sender, badge, abi.encodeCall(IERC721.approve, (to, token))));
        assert(!send(sender, badge, abi.encodeCall(IERC721.setApprovalForAll, (to, all))));
    }

    /// @custom:halmos --array-lengths holders={1,2},tokens={1,2},signature={65}
    function check_aMintLeavesEveryHolder(
        address[] memory holders,
        uint256[] memory tokens,
        bytes memory signature,
        uint256 token
    ) public {
        address holder = IERC721(badge).ownerOf(token);
        send(SVM.createAddress("sender"), badge, abi.encodeCall(IRallyBadge.mint, (holders, tokens, signature)));
        assert(holderOf(token) == holder);
    }

    /// @custom:halmos --array-lengths holders={2},tokens={2},signature={65}
    function check_aTokenTwiceInOneMintGoesToTheFirst(
        address[] memory holders,
        uint256[] memory tokens,
        bytes memory signature
    ) public {
        VM.assume(tokens[0] == tokens[1] && holderOf(tokens[0]) == address(0));
        assert(IRallyBadge(badge).mint(holders, tokens, signature) == 1 && holderOf(tokens[0]) == holders[0]);
    }

    /// @custom:halmos --array-lengths holders={2},tokens={2},signature={65}
    function reach_aMint(address[] memory holders, uint256[] memory tokens, bytes memory signature) public {
        assert(IRallyBadge(badge).mint(holders, tokens, signature) != 2);
    }

    function holderOf(uint256 token) private view returns (address) {
        (bool exists, bytes memory holder) = badge.staticcall(abi.encodeCall(IERC721.ownerOf, (token)));
        return exists ? abi.decode(holder, (address)) : address(0);
    }
}
