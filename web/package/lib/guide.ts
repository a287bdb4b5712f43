// A guide's own track, scored on its device.
import { call } from "./prover.js";
import type { Drop, Position } from "./types.js";

export const guide = {
  /** Adds a fix, as a browser's geolocation gives it. */
  async observe({ coords: { latitude, longitude, accuracy, speed }, timestamp }: GeolocationPosition): Promise<void> {
    await call("track", { fix: { time_ms: Math.floor(timestamp), at: [latitude, longitude], accuracy, speed } });
  },

  /** Forgets the track. */
  async restart(): Promise<void> {
    await call("track", { fix: null });
  },

  /**
   * Commits to the latest fix, which a new random `blind` hides. The attestor signs `commitment`, and the rest goes
   * only to the visitor.
   * It fails with `no_fix`, `unsure`, `tripped` or `outside`.
   */
  vouch(stop: Drop): Promise<Position & { blind: string; commitment: string }> {
    return call("vouch", { stop, now: Math.floor(Date.now() / 1000) });
  },
};
