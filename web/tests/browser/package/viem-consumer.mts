// A viem application that backend.mjs type-checks against the installed tarball. It is never run.
// If an ABI lost its literal types, the lines under `@ts-expect-error` would compile, and that fails the check.
import { CallError, connect } from "geoclaim";
import { badgeAbi, forwarderAbi, registryAbi } from "geoclaim/abi";
import { claimCalldata, issuePass } from "geoclaim/backend";
import {
  type Address, type Log, createPublicClient, createWalletClient, decodeErrorResult, http, parseEventLogs,
} from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { foundry } from "viem/chains";

declare const address: Address;
declare const logs: Log[];
const client = createPublicClient({ transport: http() });
const wallet = createWalletClient({ chain: foundry, transport: http(), account: privateKeyToAccount("0x") });
const registry = { address, abi: registryAbi };

(await client.readContract({ ...registry, functionName: "hasClaimed", args: [1n, address] })) satisfies boolean;
(await client.readContract({ ...registry, functionName: "lastVisit", args: [1n, address] })).count satisfies number;
(await client.readContract({ address, abi: badgeAbi, functionName: "ownerOf", args: [1n] })) satisfies Address;
(await client.readContract({ address, abi: forwarderAbi, functionName: "nonces", args: [address] })) satisfies bigint;
parseEventLogs({ abi: registryAbi, logs, eventName: "Claimed" })[0].args.claimant satisfies Address;
parseEventLogs({ abi: forwarderAbi, logs, eventName: "ExecutedForwardRequest" })[0].args.success satisfies boolean;

// @ts-expect-error The registry has no such function.
await client.readContract({ ...registry, functionName: "hasClaim", args: [1n, address] });
// @ts-expect-error A drop is a bigint.
await client.readContract({ ...registry, functionName: "hasClaimed", args: ["1", address] });
// @ts-expect-error A token is a bigint.
await client.readContract({ address, abi: badgeAbi, functionName: "ownerOf", args: [address] });
// @ts-expect-error The forwarder has no such event.
parseEventLogs({ abi: forwarderAbi, logs, eventName: "Claimed" });

const relayer = await connect("https://relayer.example", { fetch, headers: async () => ({ authorization: "" }) });
const pass = await issuePass(relayer, { signer: wallet, drop: 1, claimant: address });
const claim = await relayer.signClaim({ drops: [1], signer: wallet.account, pass, call: { to: address, data: "0x" } });
await wallet.sendTransaction(await claimCalldata(claim));
await relayer.wait("0x").catch((error: unknown) => {
  if (!(error instanceof CallError) || !error.revertData) return;
  const decoded = decodeErrorResult({ abi: registryAbi, data: error.revertData });
  if (decoded.errorName === "AlreadyClaimed") decoded.args satisfies readonly [bigint, Address];
  // @ts-expect-error The registry has no such error.
  if (decoded.errorName === "NoSuchError") return;
});
