// What differs between browsers.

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

/** Whether this is the browser inside LINE. @type {() => boolean} */
export const isInLine = () => /\bLine\//.test(navigator.userAgent);

/**
 * A link for the visitor's own browser. LINE leaves its own for one with this query.
 * @type {(link: string) => string}
 */
export function forOwnBrowser(link) {
  const url = new URL(link, location.href);
  if (isInLine()) url.searchParams.set("openExternalBrowser", "1");
  return url.href;
}

/**
 * Copies to the clipboard, and tells whether that worked. Many browsers inside apps have only `execCommand`.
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
