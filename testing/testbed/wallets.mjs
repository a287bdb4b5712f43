// Signatures and keystores as viem, its library ox, and ethers make them, for the Rust tests.
//
//   node testing/testbed/wallets.mjs signatures KEY TYPED_DATA
//   node testing/testbed/wallets.mjs keystores KEY PASSWORD
import * as ethers from "ethers";
import { Keystore } from "ox";
import * as viem from "viem";
import { privateKeyToAccount } from "viem/accounts";

/** @param {`0x${string}`} key @param {string} text */
async function signatures(key, text) {
  const typed = JSON.parse(text);
  const standard = await privateKeyToAccount(key).signTypedData(typed);
  const parts = viem.parseSignature(standard);
  const types = Object.fromEntries(Object.entries(typed.types).filter(([name]) => name !== "EIP712Domain"));
  const own = ethers.Signature.from(await new ethers.Wallet(key).signTypedData(typed.domain, types, typed.message));
  const factory = viem.getAddress(`0x${"fa".repeat(20)}`);
  return {
    viemCompact: viem.serializeCompactSignature(viem.signatureToCompactSignature(parts)),
    viemParity: viem.concat([parts.r, parts.s, viem.toHex(parts.yParity, { size: 1 })]),
    viemWrapped: viem.serializeErc6492Signature({ address: factory, data: "0x1234", signature: standard }),
    ethersCompact: own.compactSerialized,
    ethersParity: ethers.concat([own.r, own.s, ethers.toBeHex(own.yParity, 1)]),
  };
}

/** Both use little work, so that the tests are quick. @param {`0x${string}`} key @param {string} password */
function keystores(key, password) {
  const account = { address: ethers.computeAddress(key), privateKey: key };
  const [derived, options] = Keystore.pbkdf2({ password, iterations: 1024 });
  return {
    ethers: ethers.encryptKeystoreJsonSync(account, password, { scrypt: { N: 1024 } }),
    ox: JSON.stringify(Keystore.encrypt(key, derived, options)),
  };
}

const [task, key, argument] = process.argv.slice(2);
const make = task === "signatures" ? signatures : keystores;
console.log(JSON.stringify(await make(/** @type {`0x${string}`} */ (key), argument)));
