// The console's chart of stamps over time.
import { html, svg } from "lit-html";
import { count, time } from "../format.js";

/** @import { Summary } from "./summary.js" */

const PERIOD_SECONDS = 600;
const LEAST_PERIODS = 12;
const CHART = { width: 300, height: 80 };

/** @type {(timeline: Summary["timeline"]) => unknown} */
export function timelineChart(timeline) {
  const first = timeline[0]?.[0] ?? 0;
  const last = timeline.at(-1)?.[0] ?? 0;
  const periods = Math.max(LEAST_PERIODS, (last - first) / PERIOD_SECONDS + 1);
  const most = Math.max(...timeline.map(([, stamps]) => stamps), 0);
  const step = CHART.width / periods;
  const bars = timeline.map(([start, stamps]) => {
    const height = Math.max(1, (CHART.height * stamps) / most);
    const x = ((start - first) / PERIOD_SECONDS) * step;
    return svg`<rect x="${x}" y="${CHART.height - height}" width="${step * 0.85}" height="${height}"/>`;
  });
  const scale = `Each bar is ten minutes. The tallest has ${count(most, "stamp")}.`;
  return html`
    <svg id="timeline" viewBox="0 0 ${CHART.width} ${CHART.height}" preserveAspectRatio="none" role="img"
      aria-labelledby="timeline-text">${bars}</svg>
    <p class="ends aside">
      <span id="timeline-from">${most ? time(first) : ""}</span>
      <span id="timeline-to">${most ? time(first + periods * PERIOD_SECONDS) : ""}</span>
    </p>
    <p id="timeline-text" class="aside">${most ? scale : "No stamp has landed yet."}</p>`;
}
