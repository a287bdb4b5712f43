// A guide's own track, scored on its device.
import type { Area } from "./area.js";
import { failure } from "./errors.js";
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
   * If the stop is an area, give that too, from `relayer.area(stop)`.
   * It fails with `no_fix`, `unsure`, `tripped` or `outside`.
   */
  async vouch(stop: Drop, area?: Area): Promise<Position & { blind: string; commitment: string }> {
    if (stop.area && area?.root !== stop.area) throw failure("invalid", "the stop is an area; give relayer.area(stop)");
    const vouched = await call("vouch", { stop, now: Math.floor(Date.now() / 1000) });
    if (!stop.area || (await area?.contains(vouched))) return vouched;
    throw failure("outside", "the position is outside the stop's area");
  },
};
