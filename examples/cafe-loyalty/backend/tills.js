// The only witness of presence. A till prints a code on each receipt, and whoever brings the code gets an attestation
// of that till's position. So this backend knows which café each customer was at, although the chain does not.
import { randomInt } from "node:crypto";
import { readFileSync } from "node:fs";
import { connect } from "geoclaim";
import { attest } from "geoclaim/backend";
import { Hono } from "hono";
import { bearerAuth } from "hono/bearer-auth";
import { getAddress, isAddress } from "viem";
import { signedIn } from "./login.js";

const { ATTESTOR_KEY, RELAYER_URL, STAFF_KEY } = /** @type {Record<string, string>} */ (process.env);
/** The drop takes an attestation for ten minutes. The other five are for the claim to land. */
const RECEIPT_SECONDS = 5 * 60;
/** Without 0, 1, I and O, which are easy to confuse. */
const ALPHABET = "23456789ABCDEFGHJKLMNPQRSTUVWXYZ";

const relayer = await connect(RELAYER_URL);
/** @type {{ properties: { name: string }, geometry: { coordinates: number[] } }[]} */
const cafes = JSON.parse(readFileSync("cafes.geojson", "utf8")).features;

// A real backend keeps these two in its database.
/** @type {Map<string, { position: { lat: number, lon: number }, time: number, account?: string }>} */
const receipts = new Map();
/** Each account's one address. With several, a customer could collect several points a day. */
const addresses = new Map();

/** The registry judges an attestation's age by the chain's clock, and not by this machine's. */
const chainTime = async () => (await relayer.refresh()).now;

export const tills = new Hono();

tills.get("/cafes", (c) => c.json(cafes.map((cafe) => cafe.properties.name)));

tills.post("/cafes/:number/receipts", bearerAuth({ token: STAFF_KEY }), async (c) => {
  const cafe = cafes[Number(c.req.param("number")) - 1];
  if (!cafe) return c.json({ error: `Choose a café from 1 to ${cafes.length}.` }, 404);
  const [lon, lat] = cafe.geometry.coordinates;
  const code = Array.from({ length: 8 }, () => ALPHABET[randomInt(ALPHABET.length)]).join("");
  receipts.set(code, { position: { lat, lon }, time: await chainTime() });
  setTimeout(() => receipts.delete(code), RECEIPT_SECONDS * 1000);
  return c.json({ code });
});

tills.post("/attestations", signedIn, async (c) => {
  const account = c.get("account");
  const body = await c.req.json().catch(() => null);
  if (!isAddress(body?.address)) return c.json({ error: "Give an Ethereum address." }, 400);
  const claimant = getAddress(body.address);
  const now = await chainTime();

  const receipt = receipts.get(String(body.code).replace(/[\s-]/g, "").toUpperCase());
  if (!receipt || now > receipt.time + RECEIPT_SECONDS) {
    return c.json({ error: "That code is wrong, or more than five minutes old." }, 403);
  }
  // The same account may ask again, since the first reply may have been lost.
  if ((receipt.account ?? account) !== account) return c.json({ error: "Someone else has used that code." }, 403);
  if ((addresses.get(account) ?? claimant) !== claimant) {
    return c.json({ error: "Your card is in another browser. Use that one." }, 403);
  }
  receipt.account = account;
  addresses.set(account, claimant);

  const { position, time } = receipt;
  return c.json({ attestation: await attest(relayer, { signer: ATTESTOR_KEY, claimant, position, fixTime: time }) });
});
