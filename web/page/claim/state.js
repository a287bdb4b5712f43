// The parts of the engine from which the claim page is drawn.
import { Accounts, Claiming, HeldTicket, Holdings, Holdup, Locator, Nearby, Site, Unlocking } from "geoclaim/engine";
import { sentenceFor } from "./sentences.js";

export const site = new Site();
export const locator = new Locator();
export const accounts = new Accounts();
export const ticket = new HeldTicket(site);
export const nearby = new Nearby(site, locator);
export const holdings = new Holdings(site, accounts, nearby);
export const claiming = new Claiming({ site, locator, nearby, accounts, holdings, ticket });
export const unlocking = new Unlocking(site, accounts, holdings);
export const holdup = new Holdup(() => [...holdings.held.values()].some(({ block }) => block === null));

/** One sentence for the claimant. @type {(failure: { code: string }) => string} */
export const explain = ({ code }) => sentenceFor(code, site.relayer?.info.chain_id);
