// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {IDropRegistry as I} from "../../../contracts/solidity/IDropRegistry.sol";
import {Plain} from "./Plain.sol";
import {AnyRegistry} from "./Registry.sol";

/// @dev Returns or reverts with any bytes to one question, and reverts to every other.
contract AnyWallet {
    bytes32 private question;
    bytes private answer;
    bool private reverts;

    function expect(bytes calldata question_, bytes calldata answer_, bool reverts_) external {
        (question, answer, reverts) = (keccak256(question_), answer_, reverts_);
    }

    fallback(bytes calldata call) external returns (bytes memory) {
        require(keccak256(call) == question);
        if (reverts) LowLevelCall.bubbleRevert(answer);
        return answer;
    }
}

/// @dev The registry's call to a contract wallet (ERC-1271) equals its plain form.
/// @custom:halmos --loop 3
contract WalletProofs is AnyRegistry {
    /// @custom:halmos --array-lengths c.proofs={1},c.signature={0,64,100},answer={0,4,31,32,64} --default-bytes-lengths 0
    function check_aWalletSignsOnlyByReturningTheMagicValue(I.Claim memory c, bytes memory answer, bool reverts)
        public
    {
        bool accepts = !reverts && answer.length >= 32 && bytes32(answer) == IERC1271.isValidSignature.selector;
        bytes4 reason = refusal(c, answer, reverts);
        assert(
            reason == I.InsufficientGas.selector
                || reason == (accepts ? I.DropIsClosed.selector : I.InvalidSignature.selector)
        );
    }

    /// @custom:halmos --array-lengths c.proofs={1},answer={32} --default-bytes-lengths 0
    function reach_aWalletThatSigns(I.Claim memory c, bytes memory answer) public {
        assert(refusal(c, answer, false) != I.DropIsClosed.selector);
    }

    /// @dev Claims a closed drop for a wallet. Whether a drop is closed is the next check after the signature.
    function refusal(I.Claim memory c, bytes memory answer, bool reverts) private returns (bytes4) {
        AnyWallet wallet = new AnyWallet();
        c.claimant = address(wallet);
        uint256 first = slot(c.proofs[0].drop, 0);
        VM.assume(uint24(first >> 128) != 0 && uint8(first >> 200) == 1 && block.timestamp <= c.expiry);
        bytes32 digest = Plain.typedData(address(registry), Plain.claim(c.claimant, c.proofs, c.expiry));
        wallet.expect(abi.encodeCall(IERC1271.isValidSignature, (digest, c.signature)), answer, reverts);
        (bool success, bytes memory reason) = address(registry).call(abi.encodeCall(I.claim, (c)));
        return success ? bytes4(0) : bytes4(reason);
    }
}
