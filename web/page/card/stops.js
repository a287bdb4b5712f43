// The stops: each has a slot on the card, and an entry in the list.
import { mayBeInside } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import { repeat } from "lit-html/directives/repeat.js";
import { isInApp } from "../browser.js";
import { opened, shareButton, wasCopied } from "../opened.js";
import { tapStop } from "./actions.js";
import { areaFigure, here, howFar, mapView } from "./areas.js";
import { locator, site } from "./state.js";
import { explain, say, sayCode, time, words } from "./words.js";

/** @import { Area, Stop } from "geoclaim" */
/** @import { Stamping } from "geoclaim/engine" */

/** A card with more stops than this has only its list. */
const MAX_SLOTS = 60;

/** Why the stop gives nobody a stamp now, or an empty text. @type {(stamping: Stamping, stop: Stop) => string} */
function whyShut(stamping, stop) {
  const obstacle = stamping.obstacle(stop);
  if (obstacle === "not_open_yet") return say("opens", { time: time(Number(stop.drop.opens_at)) });
  return obstacle ? sayCode(obstacle) : "";
}

/** Why the stop's last tap gave no stamp, if it gave none. @type {(stamping: Stamping, drop: number) => string} */
function whyRefused(stamping, drop) {
  const problem = stamping.problems.get(drop);
  const measured = problem?.code === "outside" && stamping.nearest.find((it) => it.drop === drop);
  return measured && mayBeInside(measured, locator.fix) ? say("poor_position") : explain(problem);
}

/** @type {(stamping: Stamping, stop: Stop) => [tone: "good" | "waiting" | "bad" | "", text: string]} */
function statusOf(stamping, stop) {
  const { drop } = stop.drop;
  const stamp = stamping.stamps.get(drop);
  const busy = stamping.busy.get(drop);
  if (stamping.counts(stop)) return ["good", say("stamped", { time: stamp?.time ? time(stamp.time) : "" })];
  if (busy?.step === "downloading" && stop.drop.area) {
    return ["", `${say(busy.step)} ${howFar(stamping.areas.state(stop.drop) ?? stamping.areas.keyState)}`];
  }
  if (busy) return ["", say(busy.step)];
  if (stamp?.stage === "accepted") return ["waiting", say("racing")];
  const shut = whyShut(stamping, stop);
  if (stamp?.stage === "waiting") {
    return ["waiting", `${say("waiting", { time: time(Number(stamp.goodUntil)) })} ${shut}`];
  }
  const refused = shut ? "" : whyRefused(stamping, drop);
  if (refused) return ["bad", refused];
  if (stamp) return ["bad", say("failed", { reason: shut || sayCode(String(stamp.code)) })];
  if (shut) return ["bad", shut];
  return ["", stop.presence !== "open" && stamping.ticket(drop) ? say("scanned") : ""];
}

/** @type {(stop: Stop) => unknown} */
const picture = ({ picture }) => (picture ? html`<img loading="lazy" alt="" src=${picture}>` : nothing);

/** @type {(stamping: Stamping) => unknown} */
export function slots(stamping) {
  const stops = stamping.stops.length <= MAX_SLOTS ? stamping.stops : [];
  const items = repeat(stops, ({ drop }) => drop.drop, (stop) => {
    const { drop, name } = stop.drop;
    const [tone] = statusOf(stamping, stop);
    const label = tone === "good" ? "slot_stamped" : tone === "waiting" ? "slot_waiting" : "slot_missing";
    return html`<li>
      <a href="#stop-${drop}" data-tone=${tone} aria-label=${say(label, { stop: name })}>
        <span class="face">${picture(stop)}</span><bdi lang=${site.rally?.language}>${name}</bdi>
      </a>
    </li>`;
  });
  return html`<nav aria-label=${say("stamps")}><ul id="marks">${items}</ul></nav>`;
}

/** @type {(stamping: Stamping, stop: Stop) => unknown} */
function contentOf(stamping, stop) {
  const content = stamping.content(stop);
  if (!content) return nothing;
  if (content === "opening") {
    return html`
      <span class="aside">${say("opening")}</span>
      <button class="link cancel" @click=${() => stamping.cancelOpening(stop)}>${say("cancel")}</button>`;
  }
  if (content === "sealed" || content instanceof Error) {
    return html`
      <p>${content === "sealed" ? "" : explain(content)}</p>
      <button class="quiet" @click=${() => stamping.openContent(stop)}>${say("open_file")}</button>`;
  }
  const file = opened(stop.drop.drop, content);
  const { preview } = file;
  const labels = { copy: say("copy_text"), share: say("share"), copied: say("copied"), notCopied: say("not_copied") };
  return html`
    ${preview.kind === "text" ? html`<pre dir="auto" tabindex="0">${preview.text}</pre>` : nothing}
    ${preview.kind === "image" ? html`<img src=${preview.url} alt=${file.file}>` : nothing}
    <a href=${file.url} download=${file.file}>${say("save", { file: file.file })}</a>
    ${shareButton(file, labels)}
    ${isInApp() ? html`<span class="aside">${say("save_in_app")}</span>` : nothing}`;
}

/**
 * An area's drop has no position, so it has no link until the area has loaded.
 * @type {(stop: Stop, area?: Area) => unknown}
 */
function mapLink({ drop }, area) {
  if (drop.area && !area) return nothing;
  const { lat, lon, zoom } = area ? mapView(area) : { ...drop, zoom: 17 };
  return html`
    <a class="aside" href="https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}&zoom=${zoom}" target="_blank"
      rel="noreferrer">${say("map")}</a>`;
}

/**
 * The button uses `aria-disabled`, since one that is truly disabled drops the keyboard's focus.
 * @type {(stamping: Stamping, stop: Stop) => unknown}
 */
function entry(stamping, stop) {
  const { drop, name } = stop.drop;
  const lang = site.rally?.language;
  const [tone, text] = statusOf(stamping, stop);
  const action = stop.presence === "open" || stamping.ticket(drop) ? "stamp" : stop.presence;
  const label = action === "stamp" && stamping.problems.get(drop) && locator.error === "denied" ? "try_again" : action;
  const busy = stamping.busy.get(drop);
  const isMissing = stamping.isMissing(stop);
  const content = stamping.content(stop);
  const copied = typeof content === "object" && "bytes" in content && wasCopied(opened(drop, content));
  const area = stamping.areas.get(stop.drop);
  // A rally can have thousands of stops, so an entry is drawn only when one of these has changed.
  const shown = [stop, tone, text, label, busy, isMissing, content, copied, area, area && here(), words.strings];
  return guard(shown, () => html`
    <li class="stop" id="stop-${drop}" data-tone=${tone}>
      ${picture(stop)}
      <div class="heading">
        <h3 id="name-${drop}" lang=${lang}>${name}</h3>
        ${mapLink(stop, area)}
      </div>
      <p class="description" lang=${lang} dir="auto">${stop.description}</p>
      ${stop.drop.area ? areaFigure(area, name) : nothing}
      <p class="status" role="status" tabindex="-1">${text}</p>
      <button class="primary" aria-describedby="name-${drop}" aria-disabled=${Boolean(busy)} ?hidden=${!isMissing}
        @click=${() => tapStop(stamping, stop)}>${say(label)}</button>
      ${busy?.cancel ? html`<button class="link cancel" @click=${busy.cancel}>${say("cancel")}</button>` : nothing}
      <div class="content">${contentOf(stamping, stop)}</div>
    </li>`);
}

/** @type {(stamping: Stamping) => unknown} */
export const stopList = (stamping) => html`
  <h2>${say("stops")}</h2>
  <ul id="stops" class="cards">${repeat(stamping.stops, ({ drop }) => drop.drop, (it) => entry(stamping, it))}</ul>`;
