// The only witness of presence. A screen in the park shows a code, and whoever brings the code gets a pass. So this
// backend knows which account was in the park, when, and with which address, and thus how that account voted.
import { randomInt } from "node:crypto";
import { connect } from "geoclaim";
import { issuePass } from "geoclaim/backend";
import { Hono } from "hono";
import { bearerAuth } from "hono/bearer-auth";
import { getAddress, isAddress } from "viem";
import { signedIn } from "./login.js";

const { DROP, ISSUER_KEY, RELAYER_URL, STAFF_KEY } = /** @type {Record<string, string>} */ (process.env);
/** The screen shows a code for one minute. The second minute is for typing it in. */
const CODE_SECONDS = 2 * 60;
/** Without 0, 1, I and O, which are easy to confuse. */
const ALPHABET = "23456789ABCDEFGHJKLMNPQRSTUVWXYZ";

const relayer = await connect(RELAYER_URL);

// A real backend keeps these two in its database.
/** When each code was first shown. @type {Map<string, number>} */
const codes = new Map();
/** Each account's one address. The contract counts a vote for each address, so this makes it one for each account. */
const addresses = new Map();

/** The contract judges a visit's age by the chain's clock, and not by this machine's. */
const chainTime = async () => (await relayer.refresh()).now;

export const passes = new Hono();

passes.post("/codes", bearerAuth({ token: STAFF_KEY }), async (c) => {
  const code = Array.from({ length: 8 }, () => ALPHABET[randomInt(ALPHABET.length)]).join("");
  codes.set(code, await chainTime());
  setTimeout(() => codes.delete(code), CODE_SECONDS * 1000);
  return c.json({ code });
});

passes.post("/passes", signedIn, async (c) => {
  const account = c.get("account");
  const body = await c.req.json().catch(() => null);
  if (!isAddress(body?.address)) return c.json({ error: "Give an Ethereum address." }, 400);
  const claimant = getAddress(body.address);
  const now = await chainTime();

  const shownAt = codes.get(String(body.code).replace(/[\s-]/g, "").toUpperCase());
  if (shownAt === undefined || now > shownAt + CODE_SECONDS) {
    return c.json({ error: "That code is wrong or old. Type the one that is on the screen now." }, 403);
  }
  if ((addresses.get(account) ?? claimant) !== claimant) {
    return c.json({ error: "Your ballot is in another browser. Use that one." }, 403);
  }
  addresses.set(account, claimant);

  // The registry records `validFrom` as when the visitor was seen, and the contract counts the hour from then.
  const pass = await issuePass(relayer, { signer: ISSUER_KEY, drop: Number(DROP), claimant, validFrom: now });
  return c.json({ pass });
});
