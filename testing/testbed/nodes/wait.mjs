import { setTimeout } from "node:timers/promises";

const POLL_MS = 100;

/**
 * The first truthy answer of `check`. An error from it ends the wait.
 *
 * @template T
 * @param {string} what
 * @param {number} seconds
 * @param {() => T | Promise<T>} check
 * @returns {Promise<NonNullable<T>>}
 */
export async function until(what, seconds, check) {
  const deadline = performance.now() + seconds * 1000;
  for (;;) {
    const answer = await check();
    if (answer) return answer;
    if (performance.now() > deadline) throw new Error(`waited ${seconds} s for ${what}`);
    await setTimeout(POLL_MS);
  }
}
