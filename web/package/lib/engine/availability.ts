// Whether a drop takes claims from anyone. The registry checks this again.
import type { Drop } from "../types.js";

export type Unavailable = "drop_is_closed" | "sold_out" | "not_open_yet";

/** Why `drop` takes no claim at the chain's time `now`, if it takes none. */
export function whyUnavailable({ closed, closes_at, opens_at, cap, claims }: Drop, now: number): Unavailable | null {
  if (closed || (closes_at !== null && now >= closes_at)) return "drop_is_closed";
  if (cap !== null && claims >= cap) return "sold_out";
  return opens_at !== null && now < opens_at ? "not_open_yet" : null;
}
