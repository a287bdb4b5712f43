// The kinds of signer, behind one interface.
import { failure } from "./errors.js";
import { type Key, type Unsigned, call } from "./prover.js";

/** An ethers signer. */
interface EthersSigner {
  getAddress(): Promise<string>;
  signTypedData(domain: never, types: never, message: never): Promise<string>;
}
/** A viem account, or a wallet client that has one. */
type ViemSigner = { signTypedData(data: never): Promise<string> }
  & ({ address: string } | { account: { address: string } });
/** An EIP-1193 wallet. It signs with its first account. */
interface Provider {
  request(call: never): Promise<unknown>;
}

/** A string is a private key in hexadecimal. */
export type Signer = string | EthersSigner | ViemSigner | Provider;

export interface Account {
  address: string;
  /** The message's JSON, signed. */
  sign(unsigned: Unsigned): Promise<string>;
  /** The signature alone; or `null` if the address's own private key did not make it, as with a contract wallet. */
  keySignature(unsigned: Unsigned): Promise<string | null>;
}

/** EIP-1193's and ethers's codes for a refusal by the user, and EIP-3326's for a chain that the wallet lacks. */
const [DECLINED, UNKNOWN_CHAIN] = [[4001, "ACTION_REJECTED"] as unknown[], 4902];

/** Checks a private key, or with none makes one. */
export const privateKey = (secret?: string): Promise<Key> => call("key", { secret });

/** The message stays text, since parsing would round its 64-bit numbers. Its other signatures are never empty. */
export const withSignature = ({ message }: Unsigned, signature: string): string =>
  message.replace('"signature":"0x"', `"signature":"${signature}"`);

export async function accountOf(signer: Signer): Promise<Account> {
  if (!signer) throw failure("invalid", "there is no `signer`; give a private key, an account or a wallet");
  const address = typeof signer === "string"
    ? (await privateKey(signer)).address
    : await withWalletErrors(addressOf(signer));
  const signatureOf = async ({ hash, typed_data }: Unsigned): Promise<string> => {
    const chain = JSON.parse(typed_data).domain.chainId;
    const made = typeof signer === "string"
      ? { secret: signer }
      : { signature: await withWalletErrors(signTypedData(signer, address, typed_data), chain) };
    return call("sign", { hash, claimant: address, signer: made });
  };
  return {
    address,
    sign: async (unsigned) => withSignature(unsigned, await signatureOf(unsigned)),
    keySignature: async (unsigned) =>
      call("key_signature", { hash: unsigned.hash, signer: address, signature: await signatureOf(unsigned) }),
  };
}

async function addressOf(signer: Exclude<Signer, string>): Promise<string> {
  let address: unknown;
  if ("getAddress" in signer) address = await signer.getAddress();
  else if ("signTypedData" in signer) address = "address" in signer ? signer.address : signer.account?.address;
  else address = ((await ask(signer, "eth_requestAccounts")) as unknown[] | null)?.[0];
  if (!/^0x[0-9a-f]{40}$/i.test(String(address))) throw new Error("it gave no address; unlock it");
  return String(address);
}

async function signTypedData(signer: Exclude<Signer, string>, address: string, text: string): Promise<string> {
  const data = JSON.parse(text);
  let signature: unknown;
  if ("getAddress" in signer) {
    delete data.types.EIP712Domain;
    signature = await signer.signTypedData(data.domain as never, data.types as never, data.message as never);
  } else if ("signTypedData" in signer) {
    signature = await signer.signTypedData(data as never);
  } else {
    // Wallets sign only for the chain that they are on.
    if (Number(await ask(signer, "eth_chainId")) !== data.domain.chainId) {
      await ask(signer, "wallet_switchEthereumChain", { chainId: `0x${data.domain.chainId.toString(16)}` });
    }
    signature = await ask(signer, "eth_signTypedData_v4", address, text);
  }
  if (!/^0x([0-9a-f]{2})+$/i.test(String(signature))) throw new Error("it gave no signature");
  return String(signature);
}

const ask = (wallet: Provider, method: string, ...params: unknown[]): Promise<unknown> =>
  wallet.request({ method, params } as never);

/** An error's code, and those of the errors that it wraps: mobile wallets and libraries each wrap in their own way. */
function codesIn(error: unknown, depth = 4): unknown[] {
  if (typeof error !== "object" || error === null || depth === 0) return [];
  const fields = error as Record<string, unknown>;
  const wrappers = ["data", "originalError", "cause", "error"];
  return [fields.code, ...wrappers.flatMap((key) => codesIn(fields[key], depth - 1))];
}

function withWalletErrors<Result>(answer: Promise<Result>, chain?: number): Promise<Result> {
  return answer.catch((error) => {
    const codes = codesIn(error);
    if (codes.some((code) => DECLINED.includes(code))) {
      throw failure("declined", "you declined in your wallet, so nothing was sent");
    }
    if (codes.includes(UNKNOWN_CHAIN)) {
      throw failure("unknown_chain", `your wallet does not know chain ${chain}; add the chain there`);
    }
    throw failure("wallet", `your wallet refused (${String(error?.message).slice(0, 200)}); try again`);
  });
}
