// The panel that leads the visitor to the nearest missing stop.
import { distanceToEdge } from "geoclaim/engine";
import { html } from "lit-html";
import { length } from "../format.js";
import { scrollToStop, tapStop } from "./actions.js";
import { locator, site } from "./state.js";
import { say, sayCode } from "./words.js";

/** @import { NearbyDrop } from "geoclaim" */
/** @import { Stamping } from "geoclaim/engine" */

/** @type {(drop: NearbyDrop) => string} */
function distanceAndDirection(drop) {
  if (drop.inside) return say("here");
  const direction = say("directions").split(",")[Math.round(drop.bearing / 45) % 8];
  return say("way", { distance: length(distanceToEdge(drop)), direction });
}

/** @type {(stamping: Stamping) => unknown} */
export function directions(stamping) {
  const next = stamping.nearest;
  const isDenied = locator.error === "denied";
  const finding = locator.isOn && !locator.isCurrent(locator.fix) ? say("finding") : "";
  // Only a reload makes WebKit ask for location again.
  const start = () => (isDenied ? location.reload() : locator.start());
  const stampHere = () => {
    const stop = next && site.stop(next.drop);
    if (!stop) return;
    scrollToStop(next.drop);
    void tapStop(stamping, stop);
  };
  // The style is set as a property, since the content policy allows no `style` attribute.
  const turn = `transform: rotate(${Math.round(next?.bearing ?? 0)}deg)`;
  return html`
    <div id="way" class="panel" ?hidden=${stamping.missing.length === 0}>
      <div id="way-next" ?hidden=${!next}>
        <span id="way-arrow" ?hidden=${next?.inside} .style=${turn}>
          <svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="M12 20V4M6 10l6-6 6 6"/></svg>
        </span>
        <p>
          <span class="aside">${say("next")}</span>
          <a id="way-link" href="#stop-${next?.drop}"><bdi id="way-name">${next?.name}</bdi></a>
          <span id="way-distance">${next && distanceAndDirection(next)}</span>
        </p>
      </div>
      <p id="way-text" class="aside" role="status">${locator.obstacle ? sayCode(locator.obstacle) : finding}</p>
      <button id="way-go" class="primary" ?hidden=${!next?.inside} @click=${stampHere}>${say("stamp_here")}</button>
      <button id="way-start" class="quiet" ?hidden=${locator.isOn} @click=${start}>
        ${say(isDenied ? "try_again" : "show_way")}
      </button>
    </div>`;
}
