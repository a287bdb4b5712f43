// Claims that carry a call, through the package's tarball, a real relayer and OpenZeppelin's forwarder.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import solc from "solc";
import { decodeErrorResult, encodeDeployData, encodeFunctionData } from "viem";
import { RecordingProxy, catchUp, isClaim } from "../proxy.mjs";
import {
  fundedKey, geoclaim, hasClaimed, metresFrom, newSite, place, relayer as withoutCalls, rpc, serve, stopRelayer,
} from "../venue.mjs";
import {
  abis, at, backend, chain, contractWallet, eachKindOfSigner, geoclaimPackage, newKey, transact,
} from "./kit.mjs";

const { CallError, connect } = geoclaimPackage;
const { forwarder } = await geoclaim("deploy", "--forwarder");

function compileVotes() {
  const sources = { Votes: { content: readFileSync(new URL("Votes.sol", import.meta.url), "utf8") } };
  const input = { language: "Solidity", sources, settings: { outputSelection: { Votes: { "*": ["abi", "evm"] } } } };
  const { resolve } = createRequire(import.meta.url);
  const read = (/** @type {string} */ path) => ({ contents: readFileSync(resolve(path), "utf8") });
  return JSON.parse(solc.compile(JSON.stringify(input), { import: read })).contracts.Votes.Votes;
}

const { abi, evm } = compileVotes();
const creation = encodeDeployData({ abi, bytecode: `0x${evm.bytecode.object}`, args: [forwarder] });
const to = (await transact({ data: creation })).contractAddress ?? assert.fail();
/** @type {(choice: number) => import("geoclaim").CallRequest} */
const vote = (choice) => ({ to, data: encodeFunctionData({ abi, args: [choice], functionName: "vote" }) });
/** @type {(voter: string) => Promise<unknown>} */
const choiceOf = (voter) => chain.readContract({ address: to, abi, functionName: "choiceOf", args: [voter] });

const site = newSite();
const [drop, other] = [await place(site, ""), await place(site, "")];
const served = await serve(await fundedKey(), "--database", "calls.db", "--allow-call", to, "--call-gas", "90000");
await catchUp(served.url);
const proxy = await new RecordingProxy().open(served.url);
const relayer = await connect(proxy.url);
const here = { drops: [drop], position: at(site) };

for (const [kind, signer, address] of await eachKindOfSigner()) {
  await test(`${kind} signs a claim and its call, and both are followed to the end`, async () => {
    const { id, call } = await relayer.claim({ ...here, signer, call: vote(2) });
    assert.equal(call?.status, "queued");
    let last;
    for await (const status of relayer.follow(id)) last = status;
    assert.deepEqual([last?.status, last?.call?.status, await choiceOf(address)], ["confirmed", "confirmed", 2]);
    // The second call has the next nonce.
    const second = await relayer.claim({ ...here, drops: [other], signer, call: { ...vote(3), gas: 60_000n } });
    assert.match(String((await relayer.wait(second.id)).call?.tx), /^0x\w{64}$/);
    assert.equal(await choiceOf(address), 3);
  });
}

await test("a revert gives its reason and its data, the claim stands, and a new call lands", async () => {
  const { signer, address } = newKey();
  const { id } = await relayer.claim({ ...here, signer, call: vote(9) });
  const error = await relayer.wait(id).catch((error) => error);
  assert(error instanceof CallError && error.revertData);
  assert.deepEqual([error.code, error.claim, await hasClaimed(drop, address)], ["call_reverted", id, true]);
  const { errorName, args } = decodeErrorResult({ abi, data: error.revertData });
  assert.deepEqual([errorName, args], ["NoSuchChoice", [9]]);

  await relayer.sendCall({ claim: id, signer, call: vote(0) });
  await assert.rejects(relayer.wait(id), { code: "call_reverted", message: /^the claim stands.*choose one/ });
  await assert.rejects(relayer.sendCall({ claim: id, ...newKey(), call: vote(1) }), { code: "call_signature" });
  const reloaded = await connect(proxy.url);
  await assert.rejects(reloaded.sendCall({ claim: id, signer, call: vote(1) }), { message: /give its text/ });
  const text = proxy.sent.findLast(isClaim)?.body ?? "";
  await reloaded.sendCall({ claim: JSON.stringify(JSON.parse(text), null, 2), signer, call: vote(1) });
  await reloaded.wait(id);
  assert.equal(await choiceOf(address), 1);
  await assert.rejects(relayer.sendCall({ claim: id, signer, call: vote(2) }), { code: "call_used" });
});

await test("the relayer learns the claimant only if the position is inside and the call is well formed", async () => {
  const { signer, address } = newKey();
  const outside = relayer.claim({ ...here, position: at(metresFrom(site, 500, 0)), signer, call: vote(1) });
  await assert.rejects(outside, { code: "outside" });
  for (const [wrong, code] of /** @type {[object, string][]} */ ([
    [{ to: "votes.eth" }, "invalid_address"], [{ data: "0x123" }, "invalid"], [{ data: undefined }, "invalid"],
    [{ data: `0x${"00".repeat(4097)}` }, "oversized"], [{ gas: 1.5 }, "invalid"], [{ value: 1n }, "invalid"],
    [{ nonce: 0 }, "invalid"],
  ])) await assert.rejects(relayer.claim({ ...here, signer, call: { ...vote(1), ...wrong } }), { code });
  assert(!JSON.stringify(proxy.sent).toLowerCase().includes(address.slice(2).toLowerCase()));
});

await test("a contract wallet is asked once and told why; a call that is not allowed is never signed", async () => {
  const [signer, posted] = [await contractWallet(), proxy.claims().length];
  const elsewhere = { ...vote(1), to: forwarder };
  await assert.rejects(relayer.claim({ ...here, signer, call: elsewhere }), { code: "call_not_allowed" });
  await assert.rejects(relayer.claim({ ...here, signer, call: { ...vote(1), gas: 90_001 } }), { code: "call_gas" });
  const refusal = { code: "call_signature", message: /contract wallet cannot sign a call/ };
  await assert.rejects(relayer.claim({ ...here, signer, call: vote(1) }), refusal);
  assert.deepEqual([signer.prompts, proxy.claims().length], [1, posted]);
  await relayer.wait((await relayer.claim({ ...here, signer })).id);
});

await test("after a lost reply the same bytes are posted again, and an error names the claim", async () => {
  const [first, second, third] = [newKey(), newKey(), newKey()];
  proxy.sent.length = 0;
  proxy.loses = (sent) => (isClaim(sent) && proxy.claims().length === 1 ? "reply" : null);
  await relayer.wait((await relayer.claim({ ...here, ...first, call: vote(1) })).id);
  const bodies = proxy.sent.filter(isClaim).map(({ body }) => body);
  assert.deepEqual([bodies.length, bodies[1]], [2, bodies[0]]);

  proxy.loses = (sent) => (isClaim(sent) ? "reply" : null);
  const unanswered = await relayer.claim({ ...here, ...second, call: vote(2) }).catch((error) => error);
  proxy.loses = (sent) => (isClaim(sent) ? "request" : null);
  const unsent = await relayer.claim({ ...here, ...third, call: vote(3) }).catch((error) => error);
  proxy.loses = () => null;
  assert.deepEqual([unanswered.code, unsent.code], ["offline", "offline"]);
  await relayer.wait(unanswered.claim);
  await assert.rejects(relayer.wait(unsent.claim), { code: "unknown_claim" });
  assert.deepEqual(await Promise.all([first, second, third].map(({ address }) => choiceOf(address))), [1, 2, 0]);
});

await test("while a claim is pending, another names it; a claim that fails is no CallError", async () => {
  const [{ signer, address }, late] = [newKey(), newKey()];
  const closing = await place(site, "");
  await catchUp(served.url);
  const close = encodeFunctionData({ abi: abis.registryAbi, functionName: "closeDrop", args: [BigInt(closing)] });
  await rpc("evm_setAutomine", false);
  // Its fee puts it first in the block.
  const closed = { from: process.env.OPERATOR, to: relayer.info.registry, data: close, gasPrice: "0xe8d4a51000" };
  await rpc("anvil_impersonateAccount", closed.from);
  await rpc("eth_sendTransaction", closed);
  const doomed = await relayer.claim({ ...here, drops: [closing], ...late, call: vote(1) });
  const { id } = await relayer.claim({ ...here, signer, call: vote(1) });
  const pending = { code: "call_pending", claim: id, temporary: false };
  await assert.rejects(relayer.claim({ ...here, drops: [other], signer, call: vote(2) }), pending);
  await assert.rejects(relayer.sendCall({ claim: id, signer, call: vote(2) }), pending);
  const again = relayer.claim({ ...here, drops: [drop, other], signer, call: vote(2) });
  await assert.rejects(again, { code: /^(already_queued|call_pending)$/, claim: id });
  const stop = new AbortController();
  await assert.rejects(relayer.wait(id, { signal: stop.signal, onStatus: () => stop.abort() }), { name: "AbortError" });
  await rpc("evm_setAutomine", true);
  await rpc("evm_mine");

  await relayer.wait(id);
  const error = await relayer.wait(doomed.id).catch((error) => error);
  assert.deepEqual([error.code, error.drop, error instanceof CallError], ["drop_is_closed", closing, false]);
  assert.deepEqual([await choiceOf(address), await choiceOf(late.address)], [1, 0]);
});

await test("a relayer that takes no calls, or is too old for them, says so", async () => {
  const { signer, address } = newKey();
  const request = { ...here, signer, call: vote(1) };
  await assert.rejects((await connect(withoutCalls)).claim(request), { code: "no_calls" });
  // An older relayer has no such route, and ignores a claim's `call`.
  const older = await connect(withoutCalls, {
    fetch: (url, init) => fetch(url.replace("/calls/", "/none/"), {
      ...init, body: init.body && JSON.stringify({ ...JSON.parse(String(init.body)), call: undefined }),
    }),
  });
  await assert.rejects(older.claim(request), { code: "no_calls", message: /too old/ });
  const error = await older.send(await relayer.signClaim(request)).catch((error) => error);
  assert(error instanceof CallError && error.code === "no_calls");
  await older.wait(error.claim);
  assert.deepEqual([await hasClaimed(drop, address), await choiceOf(address)], [true, 0]);
});

await test("a backend sends a claim and its call itself", async () => {
  const { signer, address } = newKey();
  const contract = { address: forwarder, abi: abis.forwarderAbi };
  const nonce = await chain.readContract({ ...contract, functionName: "nonces", args: [address] });
  const call = { ...vote(3), forwarder, nonce };
  const claim = await (await connect(withoutCalls)).signClaim({ ...here, signer, call });
  await transact(await backend.claimCalldata(claim));
  await transact(await backend.callCalldata(claim));
  assert.deepEqual([await hasClaimed(drop, address), await choiceOf(address)], [true, 3]);
});

proxy.close();
served.stop();
stopRelayer();
