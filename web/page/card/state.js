// The parts of the engine from which the card is drawn, beside the card itself, which main.js opens.
import { Locator, Problems, Site } from "geoclaim/engine";

export const site = new Site();
export const locator = new Locator();
/** By the part of the page that shows them. @type {Problems<"page" | "scan" | "keep" | "finish">} */
export const problems = new Problems(site);

/**
 * Runs what a visitor asked for. If it fails, `part` of the page says why.
 * @type {(part: "page" | "keep" | "finish", work: () => Promise<unknown>) => Promise<void>}
 */
export async function attempt(part, work) {
  problems.delete(part);
  await work().catch((error) => problems.setForAction(part, error));
}
