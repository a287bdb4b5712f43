// What every staff page has around its own part: the rally's title, the device's name, and what is wrong.
import { html, nothing } from "lit-html";
import { drawPage } from "../view.js";
import { explain } from "./failure.js";
import { session, site, trouble } from "./session.js";

/**
 * Keeps a staff page drawn.
 * @param {object} parts
 * @param {() => unknown} parts.main It shows only while the device is logged in, and so do `overlays` beside it.
 * @param {() => unknown} [parts.overlays]
 * @param {() => unknown} [parts.ended] What shows once the page has stopped for good.
 * @param {() => void} [parts.afterwards]
 */
export function drawStaffPage({ main, overlays, ended, afterwards }) {
  const role = document.title;
  const isPaired = () => session.device !== null && !session.endedBy;
  const page = () => {
    const failure = trouble();
    return html`
      <header>
        <h1><bdi id="title">${site.rally?.title ?? role}</bdi></h1>
        <p id="device" class="aside">${session.device?.label}</p>
      </header>
      <p id="trouble" class="notice" role="alert" ?hidden=${!failure}>${failure && explain(failure)}</p>
      <main id="paired" ?hidden=${!isPaired()}>${isPaired() ? main() : nothing}</main>
      ${isPaired() ? overlays?.() : nothing} ${session.endedBy ? ended?.() : nothing}`;
  };
  drawPage(page, () => {
    const title = site.rally ? `${role}: ${site.rally.title}` : role;
    if (document.title !== title) document.title = title;
    if (isPaired()) afterwards?.();
  });
}
