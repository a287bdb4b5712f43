// Types the requests of web/src/backend.rs.
import type { WasmFile } from "../modules.js";
import { type TicketTerms, type Unsigned, runIn } from "../prover.js";
import type { Domain } from "../types.js";

export type Kind = "pass" | "ticket" | "attestation";

/** What viem's and ethers's `sendTransaction` take. */
export interface Calldata {
  to: `0x${string}`;
  data: `0x${string}`;
}

/** Each request's arguments and answer. */
interface Calls {
  pass: [{ domain: Domain; claimant: string; drop: number; valid_from: number; valid_until: number }, Unsigned];
  ticket: [{ domain: Domain; terms: TicketTerms }, Unsigned];
  attestation: [{ domain: Domain; claimant: string; at: [lat: number, lon: number]; fix_time: number }, Unsigned];
  signed: [{ kind: Kind; text: string; signature: string }, string];
  claim_calldata: [{ claim: string }, Calldata];
  batch_calldata: [{ claims: string[] }, Calldata];
  call_calldata: [{ claim: string }, Calldata];
}

const BACKEND: WasmFile = { file: "backend.wasm", url: () => new URL("../../backend.wasm", import.meta.url) };

export async function call<Name extends keyof Calls>(
  request: Name,
  parameters: Calls[Name][0],
): Promise<Calls[Name][1]> {
  return (await runIn<Calls[Name][1]>(BACKEND, "", { [request]: parameters }, new Uint8Array()))[0];
}
