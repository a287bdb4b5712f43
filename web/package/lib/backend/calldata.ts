// Turns signed claims into transactions, for an application that pays for them without a relayer.
import { type Calldata, call } from "./wasm.js";

/** The registry's `claim`, for the text that `signClaim` gave. It reverts unless every drop can be claimed. */
export const claimCalldata = (claim: string): Promise<Calldata> => call("claim_calldata", { claim });

/** The registry's `claimBatch`. It skips each drop that cannot be claimed, and records the others. */
export const claimBatchCalldata = (claims: string[]): Promise<Calldata> => call("batch_calldata", { claims });

/** The forwarder's `execute`, for the call that a claim carries. Send it only once the claim is on chain. */
export const callCalldata = (claim: string): Promise<Calldata> => call("call_calldata", { claim });
