// The panel that leads the visitor to the nearest missing stop.
import { distanceToEdge, isPoor, mayBeInside } from "geoclaim/engine";
import { html } from "lit-html";
import { length } from "../format.js";
import { oneTap } from "../view.js";
import { scrollToStop, tapStop } from "./actions.js";
import { locator, site } from "./state.js";
import { say, sayCode } from "./words.js";

/** @import { NearbyDrop } from "geoclaim" */
/** @import { Stamping } from "geoclaim/engine" */

/** How many further stops are listed under the nearest. */
const ALSO_NEAR = 2;

/** @type {(drop: NearbyDrop) => string} */
function distanceAndDirection(drop) {
  if (drop.inside) return say("here");
  if (mayBeInside(drop, locator.fix)) return say("maybe_here");
  const direction = say("directions").split(",")[Math.round(drop.bearing / 45) % 8];
  const way = say("way", { distance: length(distanceToEdge(drop)), direction });
  return isPoor(locator.fix, []) ? say("roughly", { way, error: length(Number(locator.fix?.accuracy)) }) : way;
}

/** What is wrong with the position, or an empty text. @type {(next?: NearbyDrop) => string} */
function aboutPosition(next) {
  if (locator.obstacle) return sayCode(locator.obstacle);
  if (locator.isOn && !locator.isCurrent(locator.fix)) return say("locating");
  return next && !next.inside && isPoor(locator.fix, [next]) ? say("poor_position") : "";
}

/** @type {(drop: NearbyDrop) => unknown} */
const alsoNear = (drop) => html`
  <li>
    <a href="#stop-${drop.drop}"><bdi>${drop.name}</bdi><span class="aside">${distanceAndDirection(drop)}</span></a>
  </li>`;

/** @type {(stamping: Stamping) => unknown} */
export function directions(stamping) {
  const [next, ...others] = stamping.nearest;
  const isSure = next && !next.inside && !mayBeInside(next, locator.fix);
  const isDenied = locator.error === "denied";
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
        <span id="way-arrow" ?hidden=${!isSure} .style=${turn}>
          <svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="M12 20V4M6 10l6-6 6 6"/></svg>
        </span>
        <p>
          <span class="aside">${say("next")}</span>
          <a id="way-link" href="#stop-${next?.drop}"><bdi id="way-name">${next?.name}</bdi></a>
          <span id="way-distance">${next && distanceAndDirection(next)}</span>
        </p>
      </div>
      <p id="way-text" class="aside" role="status">${aboutPosition(next)}</p>
      <button id="way-go" class="primary" ?hidden=${!next?.inside} @click=${oneTap(stampHere)}>
        ${say("stamp_here")}
      </button>
      <ul id="way-others" ?hidden=${others.length === 0}>${others.slice(0, ALSO_NEAR).map(alsoNear)}</ul>
      <button id="way-start" class="quiet" ?hidden=${locator.isOn} @click=${start}>
        ${say(isDenied ? "try_again" : "show_way")}
      </button>
    </div>`;
}
