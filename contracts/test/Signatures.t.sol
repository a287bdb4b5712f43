// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {IDropRegistry as I} from "../solidity/IDropRegistry.sol";
import {Fixture} from "./support/Fixture.sol";
import {VM} from "./support/Vm.sol";

/// @dev An ERC-1271 wallet that approves one digest with one signature, or misbehaves.
contract Wallet {
    enum Mood {
        Honest,
        Slow,
        RevertsWithTheMagicValue,
        AnswersFourBytes,
        AnswersWithDirtyPadding,
        BurnsGas,
        FloodsReturnData,
        Writes
    }

    Mood private mood;
    bytes32 private approved;

    function set(Mood newMood, bytes32 digest) external {
        (mood, approved) = (newMood, digest);
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external returns (bytes32 answer) {
        uint256 start = gasleft();
        if (digest == approved && keccak256(signature) == keccak256("agreed")) answer = this.isValidSignature.selector;
        Mood m = mood;
        if (m == Mood.Slow) while (start - gasleft() < 490_000) {}
        if (m == Mood.BurnsGas) while (true) {}
        if (m == Mood.Writes) approved = 0;
        if (m == Mood.AnswersWithDirtyPadding) return answer | bytes32(uint256(1));
        bool reverts = m == Mood.RevertsWithTheMagicValue;
        uint256 size = m == Mood.AnswersFourBytes ? 4 : m == Mood.FloodsReturnData ? 450_000 : 32;
        assembly {
            mstore(0, answer)
            if reverts { revert(0, 32) }
            return(0, size)
        }
    }
}

contract SignaturesTest is Fixture {
    uint256 private constant SECP256K1_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141;
    Wallet private wallet = new Wallet();

    function setUp() public override {
        super.setUp();
        registry.createDrop(openTerms());
        registry.createDrop(openTerms());
    }

    function unauthorised(I.Claim memory c) private {
        refused(c, abi.encodeWithSelector(I.InvalidSignature.selector, c.claimant));
    }

    function walletClaim(Wallet.Mood mood) private returns (I.Claim memory c) {
        c = unsigned(address(wallet), run(1, 1), address(0));
        c.signature = "agreed";
        wallet.set(mood, digestOf(c));
    }

    function test_aClaimantWhoSendsNeedsNoSignatureOrExpiry() public {
        I.Claim memory c = unsigned(alice, run(1, 1), address(0));
        unauthorised(c);
        c.expiry = 0;
        VM.startPrank(alice);
        accepted(c);
    }

    function test_nobodyCanPutAnotherAddressAtAPlace() public {
        unauthorised(signed(BOB, claimOf(ALICE, 1)));
    }

    function test_aFailedRecoveryIsNotTheZeroAddressesSignature() public {
        I.Claim memory c = unsigned(address(0), run(1, 1), address(0));
        c.signature = new bytes(65);
        unauthorised(c);
    }

    /// @dev The identity precompile would echo the selector, which is also ERC-1271's magic value.
    function test_aPrecompileIsNotAWallet() public {
        unauthorised(unsigned(address(4), run(1, 1), address(0)));
    }

    function test_aSignatureLastsToItsExpiry() public {
        I.Claim memory c = claimOf(ALICE, 1);
        c.expiry = START - 1;
        refused(signed(ALICE, c), abi.encodeWithSelector(I.SignatureExpired.selector, START - 1));
        c.expiry = START;
        accepted(signed(ALICE, c));
    }

    function test_aSignatureCoversEveryField() public {
        for (uint256 i; i < 5; ++i) {
            I.Claim memory c = claimOf(ALICE, 1);
            if (i == 0) c.expiry += 1;
            if (i == 1) c.proofs[0].drop += 1;
            if (i == 2) c.proofs[0].policyVersion += 1;
            if (i == 3) c.proofs[0].epoch -= 1;
            if (i == 4) c.proofs[0].circleHash = 0;
            unauthorised(c);
        }
        I.Claim memory part = claimOf(ALICE, 1);
        part.signature = claimOf(ALICE, run(1, 2)).signature;
        unauthorised(part);
    }

    function test_onlyTheCanonicalFormOfASignatureCounts() public {
        I.Claim memory c = claimOf(ALICE, 1);
        (uint8 v, bytes32 r, bytes32 s) = VM.sign(ALICE, digestOf(c));
        bytes[4] memory forms = [
            abi.encodePacked(r, SECP256K1_ORDER - uint256(s), 55 - v),
            abi.encodePacked(r, uint256(s) | uint256(v - 27) << 255),
            abi.encodePacked(r, s, v - 27),
            abi.encodePacked(r, s, v, hex"00")
        ];
        for (uint256 i; i < forms.length; ++i) {
            c.signature = forms[i];
            unauthorised(c);
        }
    }

    function test_anAccountWithCodeCanStillSignWithItsKey() public {
        VM.etch(alice, address(wallet).code);
        accepted(claimOf(ALICE, 1));
    }

    function test_aWalletCanClaim() public {
        I.Claim memory c = walletClaim(Wallet.Mood.Honest);
        c.signature = "not agreed";
        unauthorised(c);
        accepted(walletClaim(Wallet.Mood.Honest));
    }

    function test_aWithdrawnSignatureIsSkippedAndTheRestLand() public {
        I.Claim[] memory claims = batch(walletClaim(Wallet.Mood.Honest), claimOf(BOB, 1));
        wallet.set(Wallet.Mood.Honest, 0);
        unauthorised(claims[0]);
        VM.assertEq(registry.claimBatch(claims), 1);
        VM.assertTrue(registry.hasClaimed(1, bob));
    }

    function test_aWalletThatMisbehavesIsRefused() public {
        unauthorised(walletClaim(Wallet.Mood.RevertsWithTheMagicValue));
        unauthorised(walletClaim(Wallet.Mood.AnswersFourBytes));
        unauthorised(walletClaim(Wallet.Mood.AnswersWithDirtyPadding));
        unauthorised(walletClaim(Wallet.Mood.BurnsGas));
        unauthorised(walletClaim(Wallet.Mood.Writes));
    }

    function costBeside(Wallet.Mood mood, uint256 recorded) private returns (uint256 used) {
        uint256 state = VM.snapshotState();
        I.Claim[] memory claims = batch(walletClaim(mood), claimOf(BOB, 1));
        used = gasleft();
        VM.assertEq(registry.claimBatch(claims), recorded);
        used -= gasleft();
        VM.revertToState(state);
    }

    function test_aWalletCostsABatchNoMoreThanItsAllowance() public {
        uint256 honest = costBeside(Wallet.Mood.Honest, 2);
        VM.assertLe(costBeside(Wallet.Mood.BurnsGas, 1), honest + 500_000);
        VM.assertLe(costBeside(Wallet.Mood.FloodsReturnData, 2), honest + 500_000);
    }

    function test_aSenderCannotStarveAWalletIntoASkip() public {
        bytes memory data = abi.encodeCall(I.claimBatch, (batch(walletClaim(Wallet.Mood.Slow))));
        (bool success, bytes memory answer) = address(registry).call{gas: 500_000}(data);
        VM.assertEq(answer, abi.encodeWithSelector(I.InsufficientGas.selector, 517_936));
        for (uint256 limit = 500_000; !success && limit < 900_000; limit += 4999) {
            (success, answer) = address(registry).call{gas: limit}(data);
        }
        VM.assertEq(answer, abi.encode(1));
    }
}
