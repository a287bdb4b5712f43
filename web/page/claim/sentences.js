// What the claim page says for each kind of failure.
import { kindOf } from "../refusals.js";

const NEW_TICKET = "Get a new one on site.";
const OWN_KEY = "Or switch to this device's key in your account.";

/** @type {Record<string, string | undefined>} */
export const SENTENCES = {
  fault: "Something is wrong at the organiser's end. Try again, and tell them if it goes on.",
  temporary: "The organiser's server is busy. Try again in a moment.",
  offline: "The connection was lost. Try again once it is back.",
  interrupted: "The connection was lost, so that may not have been done. Try it again.",
  no_wasm: "This browser cannot make claims. Use another, or leave Lockdown Mode for this site.",
  crashed: "The page has stopped working, perhaps short of memory. Reload it.",

  outside: "Too far away: you are no longer inside it.",
  other_circle: "Its place has just changed. Look, and claim again.",
  unknown_area: "The map of its area is missing or damaged, so it cannot be claimed. Tell the organiser.",
  policy_changed: "The drop changed before your claim landed. Claim it again.",
  sold_out: "Sold out: someone else took the last one.",
  drop_is_closed: "It has closed.",
  not_open_yet: "It has not opened yet.",
  not_sponsored: "The organiser no longer offers this drop.",
  already_claimed: "You have claimed it already.",
  total_budget: "The organiser's budget for today is spent. Try again tomorrow, or tell them.",
  login_required: "The organiser takes claims only from people who are signed in. Claim in the organiser's own app.",
  login_quota: "Your account has used all of today's claims. Try again tomorrow.",
  skip_budget: "The organiser takes no more claims from this kind of wallet today. Claim with this device's key.",
  signature_expired: "The claim expired before it landed. Claim it again.",
  unknown_claim: "The organiser's server could not land the claim. Claim it again.",
  attestation_required: "An attestor must now vouch for your position. Ask the organiser.",

  bad_ticket: "Its code is damaged or cut short. Scan it again.",
  other_registry: "It is for another event's drops. Scan it again, and open the link that it gives.",
  ticket_required: "It now needs a ticket. Scan one on site.",
  ticket_already_spent: `Someone else has used this ticket. ${NEW_TICKET}`,
  ticket_not_from_issuer: `Your ticket does not work for this drop. ${NEW_TICKET}`,
  ticket_expired: `Your ticket has expired. ${NEW_TICKET}`,
  ticket_not_valid_yet: "Your ticket does not count yet. Try again later.",

  invalid_key: "That is not a private key. Paste all of it: 64 digits and letters from a to f, with or without 0x.",
  declined: "You declined in your wallet, so nothing was sent.",
  wallet: `Your wallet did not sign. Unlock it, and try again. ${OWN_KEY}`,
  unknown_chain: `Your wallet does not know chain {chain}. Add it there. ${OWN_KEY}`,
  wallet_not_deployed: `Your wallet is not set up on chain {chain} yet. Set it up there. ${OWN_KEY}`,
  content_missing: "Its content cannot be opened now. Try again later, or tell the organiser.",
};

/** @type {(code: string, chain?: number) => string} */
export const sentenceFor = (code, chain) =>
  String(SENTENCES[kindOf(code)] ?? SENTENCES.fault).replace("{chain}", String(chain));
