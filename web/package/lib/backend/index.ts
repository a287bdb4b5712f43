// `geoclaim/backend`: what an application's server or till needs. Only this entry loads backend.wasm.
export { callCalldata, claimBatchCalldata, claimCalldata } from "./calldata.js";
export { attest, issuePass, issueTicket } from "./evidence.js";
export type { AttestationRequest, Deployment, PassRequest, TicketRequest, Validity } from "./evidence.js";
export type { Calldata } from "./wasm.js";
