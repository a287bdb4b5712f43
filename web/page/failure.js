// How the claim page and the staff's pages say what went wrong.

/** For codes whose own sentence is written for a terminal. @type {Map<string, string>} */
const SENTENCES = new Map([
  ["sold_out", "Sold out: someone else took the last one."],
  ["outside", "Too far away: you are no longer inside its circle."],
  ["ticket_already_spent", "Someone else has used this ticket. Get a new one on site."],
  ["ticket_not_from_issuer", "Your ticket is not from this drop's issuer. Get a new one on site."],
  ["no_funds", "The relayer has run out of funds. Tell the organiser, and try again later."],
]);

/** One sentence for the page's user. @type {(failure: { code: string, message: string }) => string} */
export function explain({ code, message }) {
  if (code === "unknown_chain") message += ", or switch to this device's key in your account";
  return SENTENCES.get(code) ?? `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}
