// The call that a claim can carry: an ERC-2771 request, which the claimant signs beside the claim.
import type { Connection } from "./connection.js";
import { GeoclaimError, failure } from "./errors.js";
import { type Unsigned, call } from "./prover.js";
import { type Account, withSignature } from "./signers.js";

/** A call from the claimant to a contract, which reads them from `_msgSender()`. It carries no ether. */
export interface CallRequest {
  /** The contract. It must trust the deployment's forwarder, and the relayer must allow it. */
  to: string;
  /** The calldata in hexadecimal, of at most 4,096 bytes. */
  data: string;
  /** The most gas that the contract may use. By default, all that the relayer allows. */
  gas?: number | bigint;
  /** For a call that you send yourself. With `forwarder` and the claimant's `nonce` there, the relayer is not asked. */
  forwarder?: string;
  nonce?: number | bigint;
}

/** `GET /v1/calls/{claimant}`. */
interface NextCall {
  forwarder: string;
  nonce: number;
  contracts: string[];
  max_gas: number;
  now: number;
}

/** As in client/src/call.rs. */
const MAX_DATA_BYTES = 4096;
/** A claim's `call`, with one of the commas around it. A call holds no object, and a claim no free text. */
const CALL_FIELD = /"call"\s*:\s*\{[^{}]*\}\s*,|,\s*"call"\s*:\s*\{[^{}]*\}/;

const isAddress = (text: unknown): boolean => /^0x[0-9a-f]{40}$/i.test(String(text));
const isWhole = (value: unknown, least: number): boolean =>
  ["number", "bigint"].includes(typeof value) && Number.isSafeInteger(Number(value)) && Number(value) >= least;

/** Checks what can be checked before any proof or request. */
export function checkCall(request: CallRequest): void {
  const { to, data, gas, forwarder, nonce } = request;
  if (!isAddress(to)) throw failure("invalid_address", "a call's `to` is an address: 0x and 40 hexadecimal digits");
  if (typeof data !== "string" || data.length % 2 !== 0 || !/^0x[0-9a-f]*$/i.test(data)) {
    throw failure("invalid", "a call's `data` is 0x and pairs of hexadecimal digits, as `encodeFunctionData` gives");
  }
  if (data.length > 2 + 2 * MAX_DATA_BYTES) {
    throw failure("oversized", `a call has at most ${MAX_DATA_BYTES} bytes of data; pass less`);
  }
  if (gas !== undefined && !isWhole(gas, 1)) throw failure("invalid", "a call's `gas` is a whole number, from 1");
  if ("value" in request && Number(request.value ?? 0) !== 0) {
    throw failure("invalid", "a call carries no ether; leave out `value`");
  }
  if ((forwarder ?? nonce) !== undefined && !(isAddress(forwarder) && isWhole(nonce, 0))) {
    throw failure("invalid", "give a call both the address `forwarder` and a whole number `nonce`, or neither");
  }
}

/** Asks the relayer for the claimant's nonce, and fails if it would refuse the call. The request names the claimant. */
async function askRelayer(connection: Connection, claimant: string, { to, gas }: CallRequest): Promise<NextCall> {
  const next = await connection.json<NextCall>(`calls/${claimant}`).catch((error) => {
    if (!(error instanceof GeoclaimError && error.code === "not_found")) throw error;
    throw failure("no_calls", "this relayer is too old to take calls; its operator must upgrade it");
  });
  if (!next.contracts.some((contract) => contract.toLowerCase() === to.toLowerCase())) {
    throw failure("call_not_allowed", `this relayer takes no calls to ${to}; its operator must allow that contract`);
  }
  if (gas !== undefined && gas > next.max_gas) {
    throw failure("call_gas", `this relayer allows a call ${next.max_gas} gas, not ${gas}; state less`);
  }
  return next;
}

export async function unsignedCall(connection: Connection, claimant: string, request: CallRequest): Promise<Unsigned> {
  const { forwarder, nonce, now, max_gas } = request.forwarder
    ? { forwarder: request.forwarder, nonce: Number(request.nonce), now: connection.now(), max_gas: undefined }
    : await askRelayer(connection, claimant, request);
  const gas = request.gas === undefined ? max_gas : Number(request.gas);
  const { to, data } = request;
  return call("call", { chain_id: connection.info.chain_id, claimant, forwarder, nonce, to, data, gas, now });
}

/** Signs a call, or the claim that is to carry one, so that a contract wallet is found out at its first signature. */
export async function signWithKey(account: Account, unsigned: Unsigned): Promise<string> {
  const signature = await account.keySignature(unsigned);
  if (signature) return withSignature(unsigned, signature);
  const cause = `the key of ${account.address} did not sign, and a contract wallet cannot sign a call`;
  throw failure("call_signature", `${cause}; claim without \`call\`, and have the wallet call the contract itself`);
}

export const hasCall = (claim: string): boolean => CALL_FIELD.test(claim);

export const withoutCall = (claim: string): string => claim.replace(CALL_FIELD, "");

/** Works on the JSON's text, since parsing would round a claim's 64-bit numbers. */
export const withCall = (claim: string, signed: string): string =>
  `${withoutCall(claim).trimEnd().slice(0, -1)},"call":${signed}}`;
