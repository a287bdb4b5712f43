// Who is signed in, and their key. Both are read from storage at each use, so that all tabs agree.
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";

/** @returns {{ account: string, token: string } | null} */
export const session = () => JSON.parse(localStorage.getItem("session") ?? "null");

export const authorization = () => ({ authorization: `Bearer ${session()?.token}` });

/** @param {string} name */
export async function signIn(name) {
  localStorage.setItem("session", JSON.stringify(await post("login", { name })));
}

export const signOut = () => localStorage.removeItem("session");

/**
 * The account's key, which never holds ether. It exists only in this browser, and is lost with the browser's storage.
 * A real application would use the user's wallet, or one that its login provider keeps.
 * @param {string} account
 */
export function signerOf(account) {
  const key = localStorage.getItem(`key/${account}`) ?? generatePrivateKey();
  localStorage.setItem(`key/${account}`, key);
  return privateKeyToAccount(/** @type {`0x${string}`} */ (key));
}

/** Posts to the backend, and throws its refusal. @param {string} route @param {object} body */
export async function post(route, body) {
  const request = { method: "POST", headers: authorization(), body: JSON.stringify(body) };
  const response = await fetch(`api/${route}`, request).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (response?.status === 401) signOut();
  if (!response?.ok || !answer) throw new Error(answer?.error ?? "There was no answer. Try again.");
  return answer;
}
