// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

import {SCALAR_FIELD} from "../solidity/Digests.sol";
import {InsecureTestVerifier} from "../solidity/testing/InsecureTestVerifier.sol";
import {VM} from "./support/Vm.sol";

/// @dev That it fails in a script and on a chain is tested in testing/testbed/consumers/forge.mjs.
contract InsecureTestVerifierTest {
    InsecureTestVerifier private verifier = new InsecureTestVerifier();

    function statement() private pure returns (uint256[8] memory) {
        return [uint256(1), 2, 3, 4, 5, 6, 7, SCALAR_FIELD - 1];
    }

    function entry(uint256[8] memory proof, uint256[8] memory signals) private pure returns (uint256[16] memory) {
        return abi.decode(abi.encode(proof, signals), (uint256[16]));
    }

    function expectUnprepared(bool valid, uint256[8] memory p, uint256[8] memory s) private view {
        VM.assertEq(verifier.verifyProof([p[0], p[1]], [[p[2], p[3]], [p[4], p[5]]], [p[6], p[7]], s), valid);
        for (uint256 place; place < 2; ++place) {
            uint256[16][] memory batch = new uint256[16][](2);
            batch[place] = entry(p, s);
            batch[1 - place] = entry(verifier.prove(statement()), statement());
            VM.assertEq(verifier.verifyBatch(batch), valid);
        }
    }

    function expectEverywhere(bool valid, uint256[8] memory p, uint256[8] memory s) private view {
        expectUnprepared(valid, p, s);
        uint256[2] memory point = verifier.prepare([s[0], s[1], s[2], s[3], s[4]]);
        VM.assertEq(verifier.verifyPrepared(p, point, [s[5], s[6], s[7]]), valid);
    }

    function test_itsKeyIdSaysWhatItIs() public view {
        VM.assertTrue(verifier.keyId() == "INSECURE: FOR FORGE TESTS ONLY");
    }

    function test_aProofIsBoundToEachSignalAndEachOfItsWords() public view {
        expectEverywhere(true, verifier.prove(statement()), statement());
        for (uint256 i; i < 8; ++i) {
            uint256[8] memory proof = verifier.prove(statement());
            uint256[8] memory other = statement();
            other[i] -= 1;
            expectEverywhere(false, proof, other);
            proof[i] ^= 1;
            expectEverywhere(false, proof, statement());
        }
    }

    function test_anotherVerifiersProofFails() public {
        expectEverywhere(false, new InsecureTestVerifier().prove(statement()), statement());
    }

    function test_aSignalThatIsNotReducedFails() public {
        for (uint256 i; i < 8; ++i) {
            uint256[8] memory s = statement();
            s[i] = SCALAR_FIELD;
            if (i >= 5) {
                expectEverywhere(false, verifier.prove(s), s);
                continue;
            }
            expectUnprepared(false, verifier.prove(s), s);
            VM.expectRevert(abi.encodeWithSelector(InsecureTestVerifier.SignalNotReduced.selector, SCALAR_FIELD));
            verifier.prepare([s[0], s[1], s[2], s[3], s[4]]);
        }
    }

    function test_anEmptyBatchFails() public view {
        VM.assertFalse(verifier.verifyBatch(new uint256[16][](0)));
    }
}
