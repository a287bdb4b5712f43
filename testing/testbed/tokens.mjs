// Keys and login tokens as jose makes them, for the Rust tests. Each task reads its input as JSON from stdin.
//
//   node testing/testbed/tokens.mjs key     "ES256" gives { private, public }, as JWKs
//   node testing/testbed/tokens.mjs sign    { key, header, payloads } gives a token for each payload
import { json } from "node:stream/consumers";
import { SignJWT, exportJWK, generateKeyPair, importJWK } from "jose";

/** @param {string} algorithm */
async function key(algorithm) {
  const pair = await generateKeyPair(algorithm, { extractable: true });
  return { private: await exportJWK(pair.privateKey), public: await exportJWK(pair.publicKey) };
}

/**
 * @param {object} request
 * @param {import("jose").JWK | string} request.key A private key, or a shared secret.
 * @param {import("jose").JWTHeaderParameters} request.header
 * @param {import("jose").JWTPayload[]} request.payloads
 */
async function sign({ key, header, payloads }) {
  const signer = typeof key === "string" ? new TextEncoder().encode(key) : await importJWK(key, header.alg);
  return Promise.all(payloads.map((payload) => new SignJWT(payload).setProtectedHeader(header).sign(signer)));
}

/** @type {Record<string, (input: any) => Promise<unknown>>} */
const tasks = { key, sign };
console.log(JSON.stringify(await tasks[process.argv[2]](await json(process.stdin))));
