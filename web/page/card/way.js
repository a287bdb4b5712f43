// The visitor's position, which stays in memory, and the way from it to the nearest missing stop.
import { APPROXIMATE_METRES } from "../browser.js";
import { byId, find, setText } from "../dom.js";
import { length } from "../format.js";
import { GeoclaimError } from "../lib/index.js";
import { explain, say } from "./words.js";

/** @import { NearbyDrop, Position, Stop } from "../lib/index.js" */
/** @import { Holding } from "./holding.js" */

const OPTIONS = { enableHighAccuracy: true, maximumAge: 5000, timeout: 20_000 };

/** WebKit keeps a refusal for as long as the document lasts, so only a reload has it ask again. */
let denied = false;
export const wasDenied = () => denied;

/** @type {(outcome: GeolocationPosition | GeolocationPositionError) => Position | GeoclaimError} */
function read(outcome) {
  const isFix = "coords" in outcome;
  denied = !isFix && outcome.code === outcome.PERMISSION_DENIED;
  if (isFix && outcome.coords.accuracy < APPROXIMATE_METRES) {
    return { lat: outcome.coords.latitude, lon: outcome.coords.longitude };
  }
  return new GeoclaimError({ code: isFix ? "approximate" : denied ? "denied" : "no_position", reason: "" });
}

export class Way {
  /** @type {Position | GeoclaimError | null} */
  #here = null;
  /** @type {number | null} */
  #watch = null;
  /** @type {Stop[]} */
  #missing = [];
  #waiting = /** @type {(() => void)[]} */ ([]);

  /**
   * @param {Holding} holding
   * @param {(drop: number) => void} onTap Stamps the stop at which the visitor stands.
   */
  constructor(holding, onTap) {
    this.holding = holding;
    this.onTap = onTap;
    byId("way-start").onclick = () => (denied ? location.reload() : this.#start());
    // A hidden page gets no fixes, and its phone may be far away by the time that it is shown again.
    document.addEventListener("visibilitychange", () => {
      if (this.#watch === null) return;
      this.#here = null;
      if (!document.hidden) this.#start();
    });
    navigator.permissions?.query({ name: "geolocation" }).then((permission) => {
      permission.onchange = () => permission.state === "granted" && this.#start();
      if (permission.state === "granted") this.#start();
    }, () => {});
  }

  /** Where the visitor is now. @type {() => Promise<Position>} */
  async position() {
    if (this.#here instanceof Error || this.#watch === null) this.#start();
    if (this.#here === null) await new Promise((resolve) => this.#waiting.push(() => resolve(null)));
    if (this.#here instanceof Error || this.#here === null) throw this.#here;
    return this.#here;
  }

  #start() {
    if (this.#watch !== null) navigator.geolocation.clearWatch(this.#watch);
    /** @type {(outcome: GeolocationPosition | GeolocationPositionError) => void} */
    const moved = (outcome) => {
      // Someone who stands still gets no new fix, and the last one is right.
      if ("code" in outcome && outcome.code === outcome.TIMEOUT && this.#here && "lat" in this.#here) return;
      this.#here = read(outcome);
      this.#waiting.splice(0).forEach((resolve) => resolve());
      void this.draw(this.#missing);
    };
    [this.#here, this.#watch] = [null, navigator.geolocation.watchPosition(moved, moved, OPTIONS)];
    void this.draw(this.#missing);
  }

  /** @param {Stop[]} missing */
  async draw(missing) {
    this.#missing = missing;
    const here = this.#here;
    const drops = missing.map(({ drop }) => drop);
    const found = here && "lat" in here ? await this.holding.relayer.survey(drops, here).catch(() => []) : [];
    if (here !== this.#here || missing !== this.#missing) return;
    const [next] = found.sort((a, b) => gap(a) - gap(b));
    byId("way").hidden = missing.length === 0;
    byId("way-next").hidden = !next;
    byId("way-go").hidden = !next?.inside;
    byId("way-start").hidden = this.#watch !== null && !denied;
    setText(byId("way-start"), say(denied ? "try_again" : "show_way"));
    const finding = this.#watch !== null && !here ? say("finding") : "";
    setText(byId("way-text"), here instanceof Error ? explain(here) : finding);
    if (!next) return;
    const direction = say("directions").split(",")[Math.round(next.bearing / 45) % 8];
    setText(byId("way-name"), next.name);
    setText(byId("way-distance"), next.inside ? say("here") : say("way", { distance: length(gap(next)), direction }));
    find("way-link", HTMLAnchorElement).href = `#stop-${next.drop}`;
    byId("way-go").onclick = () => this.onTap(next.drop);
    byId("way-arrow").hidden = next.inside;
    byId("way-arrow").style.transform = `rotate(${Math.round(next.bearing)}deg)`;
  }
}

/** How far the edge of the circle is. @type {(drop: NearbyDrop) => number} */
const gap = (drop) => (drop.inside ? drop.distance / 1e6 : Math.max(1, drop.distance - drop.radius));
