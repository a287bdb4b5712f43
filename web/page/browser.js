// What differs between browsers.

/** A fix that is worse than this is the approximate location that a phone gives without "precise" allowed. */
export const APPROXIMATE_METRES = 1000;

/** @type {(ms: number) => Promise<void>} */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Whether this looks like a browser inside another app, whose storage the visitor's own browser does not share.
 * iOS's Code Scanner cannot be told from Safari.
 * @type {() => boolean}
 */
export function isInApp() {
  const agent = navigator.userAgent;
  const bareWebKit = /iPhone|iPad/.test(agent) && !/Safari\//.test(agent)
    && !matchMedia("(display-mode: standalone)").matches;
  return bareWebKit
    || /; wv\)|FBAN|FBAV|Instagram|Line\/|MicroMessenger|KAKAOTALK|Snapchat|musical_ly|GSA\//.test(agent);
}

/**
 * Whether it worked. Many browsers inside apps have only the old command.
 * @type {(text: string) => Promise<boolean>}
 */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    const field = Object.assign(document.createElement("textarea"), { value: text, className: "unseen" });
    (document.querySelector("dialog[open]") ?? document.body).append(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    return copied;
  }
}
