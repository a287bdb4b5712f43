// Keeping a card's secret with a passkey.
//
// A passkey's PRF gives the same 32 bytes on every device that has it. HKDF makes a name and an AES-GCM key of
// them, and the relayer stores the encrypted secret under that name.
import { type Bytes, concat, fromHex, fromText, randomBytes, sha256, toHex, toText } from "./bytes.js";
import type { Connection } from "./connection.js";
import { failure } from "./errors.js";

const VERSION = 1;
const NONCE_BYTES = 12;
const TAG = "geoclaim.card.backup.v1";
const PRF = { prf: { eval: { first: fromText(TAG) } } };
/** ES256 and RS256. No signature is checked, so any would do. */
const ALGORITHMS = [-7, -257].map((alg) => ({ type: "public-key" as const, alg }));

async function requireCredential(ask: () => Promise<Credential | null>): Promise<PublicKeyCredential> {
  try {
    return ((await ask()) ?? (await Promise.reject())) as PublicKeyCredential;
  } catch {
    throw failure("passkey", "no passkey was given; try again, or copy the card instead");
  }
}

/** With no `id`, the visitor chooses among this site's passkeys. */
function assertion(id?: ArrayBuffer): Promise<PublicKeyCredential> {
  const allowCredentials = id ? [{ type: "public-key" as const, id }] : [];
  const publicKey = { challenge: randomBytes(32), allowCredentials, extensions: PRF };
  const options = { publicKey: { ...publicKey, userVerification: "required" as const } };
  return requireCredential(() => navigator.credentials.get(options));
}

async function derive(credential: PublicKeyCredential): Promise<{ id: string; key: CryptoKey }> {
  const output = credential.getClientExtensionResults().prf?.results?.first;
  if (!output) throw failure("no_prf", "this passkey cannot keep a secret; copy the card instead");
  const material = await crypto.subtle.importKey("raw", output, "HKDF", false, ["deriveBits"]);
  const hkdf = { name: "HKDF", hash: "SHA-256", salt: new Uint8Array(), info: fromText(TAG) };
  const bits = new Uint8Array(await crypto.subtle.deriveBits(hkdf, material, 512));
  const key = await crypto.subtle.importKey("raw", bits.slice(32), "AES-GCM", false, ["encrypt", "decrypt"]);
  return { id: toHex(bits.slice(0, 32)), key };
}

const backup = async (connection: Connection, id: string, data?: Bytes): Promise<Bytes> => {
  const body = JSON.stringify({ id, data: data && toHex(data) });
  return fromHex((await connection.json<{ data: string }>("rally/backups", { body })).data);
};

export async function keepWithPasskey(connection: Connection, secret: string, name: string): Promise<void> {
  const created = await requireCredential(async () => navigator.credentials.create({
    publicKey: {
      rp: { name },
      // A new id, so that no earlier passkey is replaced before this one's backup is stored.
      user: { id: await sha256(toHex(randomBytes(32))), name, displayName: name },
      challenge: randomBytes(32),
      pubKeyCredParams: ALGORITHMS,
      authenticatorSelection: { residentKey: "required", userVerification: "required" },
      extensions: PRF,
    },
  }));
  // Some authenticators give their PRF only in an assertion.
  const { enabled, results } = created.getClientExtensionResults().prf ?? {};
  const { id, key } = await derive(enabled && !results ? await assertion(created.rawId) : created);
  const iv = randomBytes(NONCE_BYTES);
  const sealed = new Uint8Array(await crypto.subtle.encrypt({ name: "AES-GCM", iv }, key, fromText(secret)));
  await backup(connection, id, concat([Uint8Array.of(VERSION), iv, sealed]));
}

export async function secretFromPasskey(connection: Connection): Promise<string> {
  const { id, key } = await derive(await assertion());
  const data = await backup(connection, id);
  if (data[0] !== VERSION) throw failure("invalid", `the backup is of format ${data[0]}; upgrade geoclaim to read it`);
  const cipher = { name: "AES-GCM", iv: data.slice(1, 1 + NONCE_BYTES) };
  const opened = await crypto.subtle.decrypt(cipher, key, data.slice(1 + NONCE_BYTES)).catch(() => null);
  if (!opened) throw failure("no_backup", "the relayer's backup is damaged; use a copy of the card");
  return toText(new Uint8Array(opened));
}
