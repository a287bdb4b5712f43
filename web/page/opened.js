// Shows a drop's content. The file is untrusted, so only its own bytes decide how.
import { isOverIn, observable } from "geoclaim/engine";
import { html, nothing } from "lit-html";
import { copy } from "./browser.js";
import { hex } from "./format.js";

/** @import { Content } from "geoclaim" */
/** @typedef {{ url: string, kind: "image" } | { text: string, kind: "text" } | { kind: "file" }} Preview */
/** @typedef {{ preview: Preview, url: string, file: string, size: number, shared: File }} Opened */

/** A longer text, or a larger picture, is offered as a file. */
const MAX_SHOWN_BYTES = { text: 100_000, image: 20_000_000 };

/**
 * Raster formats by their first bytes, in hexadecimal. SVG is left out: it is a document.
 * @type {[string, RegExp][]}
 */
const IMAGES = [
  ["image/png", /^89504e470d0a1a0a/],
  ["image/jpeg", /^ffd8ff/],
  ["image/gif", /^474946383[79]61/],
  ["image/webp", /^52494646.{8}57454250/],
];

/** Documents that may be all ASCII, and are not for reading as they are: PDF, PostScript and RTF. */
const SOURCE_TEXT = /^(%PDF-|%!PS|\{\\rtf)/;
const COPIED_MS = 4000;

/** Encodings by their byte-order marks. @type {Record<string, string | undefined>} */
const UTF_16 = { fffe: "utf-16le", feff: "utf-16be" };

/** So that each drawing uses the same URLs. @type {WeakMap<Content, Opened>} */
const prepared = new WeakMap();

/** @type {(drop: number, content: Content) => Opened} */
export function opened(drop, content) {
  const result = prepared.get(content) ?? prepare(drop, content);
  prepared.set(content, result);
  return result;
}

/** @type {(drop: number, content: Content) => Opened} */
function prepare(drop, { name, bytes }) {
  const [file, shown] = [fileName(name) || `drop-${drop}`, preview(bytes)];
  // A browser only ever saves this type. With its real type, a page or an SVG would run with this site's rights.
  const blob = new Blob([bytes], { type: "application/octet-stream" });
  const type = imageType(bytes) ?? (shown.kind === "text" ? "text/plain" : blob.type);
  const shared = new File([blob], file, { type });
  return { preview: shown, url: URL.createObjectURL(blob), file, size: bytes.length, shared };
}

/** @type {{ last: { content: Opened, worked: boolean, isOld: () => boolean } | null }} */
const copies = observable({ last: null });

/** What came of copying this content, just after that. @type {(content?: Opened) => boolean | null} */
export const wasCopied = (content) =>
  (copies.last && copies.last.content === content && !copies.last.isOld() ? copies.last.worked : null);

/**
 * A button that shares the file or copies its text. In a browser inside an app, saving often fails with no message.
 * @type {(content: Opened, labels: Record<"copy" | "share" | "copied" | "notCopied", string>) => unknown}
 */
export function shareButton(content, labels) {
  const { preview } = content;
  const data = { files: [content.shared] };
  /** @type {(label: string, work: () => Promise<unknown>) => unknown} */
  const button = (label, work) => html`<button class="link" @click=${() => work().catch(() => {})}>${label}</button>`;
  if (navigator.canShare?.(data)) return button(labels.share, () => navigator.share(data));
  if (preview.kind !== "text") return nothing;
  const copyText = async () => {
    copies.last = { content, worked: await copy(preview.text), isOld: isOverIn(COPIED_MS) };
  };
  const worked = wasCopied(content);
  const outcome = worked === null ? "" : labels[worked ? "copied" : "notCopied"];
  return html`<div>${button(labels.copy, copyText)} <span class="aside" role="status">${outcome}</span></div>`;
}

/** @type {(bytes: Uint8Array) => string | undefined} */
const imageType = (bytes) => IMAGES.find(([, start]) => start.test(hex(bytes.subarray(0, 12))))?.[0];

/** @type {(bytes: Uint8Array<ArrayBuffer>) => Preview} */
function preview(bytes) {
  const type = imageType(bytes);
  if (type && bytes.length <= MAX_SHOWN_BYTES.image) {
    return { kind: "image", url: URL.createObjectURL(new Blob([bytes], { type })) };
  }
  const text = bytes.length <= MAX_SHOWN_BYTES.text ? readText(bytes) : null;
  return text === null ? { kind: "file" } : { kind: "text", text };
}

/**
 * UTF-8, or UTF-16 with a byte-order mark, as Windows writes it; or `null` for anything else. `TextDecoder` strips the
 * mark, but does not choose the encoding by it.
 * @type {(bytes: Uint8Array) => string | null}
 */
function readText(bytes) {
  try {
    const text = new TextDecoder(UTF_16[hex(bytes.subarray(0, 2))], { fatal: true }).decode(bytes);
    return /[^\P{Cc}\t\r\n]/u.test(text) || SOURCE_TEXT.test(text) ? null : text;
  } catch {
    return null;
  }
}

/** Without folders, and without the invisible marks that can disguise an extension. @type {(name: string) => string} */
const fileName = (name) => name.replace(/^.*[/\\]/su, "").replace(/[\p{Cc}\p{Cf}]/gu, "").replace(/^[.\s]+/, "");
