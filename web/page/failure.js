// What went wrong, and how the page says it.
import { GeoclaimError as Failure } from "./lib/index.js";

export { Failure };

/** @type {(error: unknown) => Failure} */
export function asFailure(error) {
  if (error instanceof Failure) return error;
  return new Failure({ code: "unexpected", reason: `the page failed (${String(error)}); reload it` });
}

/** Where the SDK's own sentence is written for a terminal. @type {Map<string, string>} */
const SENTENCES = new Map([
  ["sold_out", "Sold out: someone else took the last one."],
  ["outside", "Too far away: you are no longer inside its circle."],
  ["ticket_already_spent", "Someone else has used this ticket. Get a new one on site."],
  ["ticket_not_from_issuer", "Your ticket is not from this drop's issuer. Get a new one on site."],
  ["no_funds", "The relayer has run out of funds. Tell the organiser, and try again later."],
]);

/** One sentence for the claimant. @type {(failure: Failure) => string} */
export function explain({ code, message }) {
  if (code === "unknown_chain") message += ", or switch to this device's key in your account";
  return SENTENCES.get(code) ?? `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}
