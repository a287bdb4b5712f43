// Shows a drop's content. The file is untrusted, so only its own bytes decide how.
import { make } from "./dom.js";
import { hex } from "./format.js";

/** @import { Content } from "./lib/index.js" */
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

/** @type {(drop: number, content: Content) => Opened} */
export function opened(drop, { name, bytes }) {
  const [file, shown] = [fileName(name) || `drop-${drop}`, preview(bytes)];
  // This type is only ever saved. Under its own, a page or an SVG would run with this site's rights.
  const blob = new Blob([bytes], { type: "application/octet-stream" });
  const type = imageType(bytes) ?? (shown.kind === "text" ? "text/plain" : blob.type);
  const shared = new File([blob], file, { type });
  return { preview: shown, url: URL.createObjectURL(blob), file, size: bytes.length, shared };
}

/**
 * Buttons that get a file out of a browser inside an app, where saving often fails without a word.
 * @type {(content: Opened, labels: { copy: string, share: string }) => HTMLElement[]}
 */
export function waysOut({ preview, shared }, { copy, share }) {
  const data = { files: [shared] };
  /** @type {(label: string, work: () => Promise<void>) => HTMLElement} */
  const button = (label, work) => make("button", { className: "link", onclick: () => work().catch(() => {}) }, label);
  if (navigator.canShare?.(data)) return [button(share, () => navigator.share(data))];
  return preview.kind === "text" ? [button(copy, async () => navigator.clipboard.writeText(preview.text))] : [];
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

/** UTF-8, or UTF-16 with a byte-order mark, as Windows writes it. @type {(bytes: Uint8Array) => string | null} */
function readText(bytes) {
  const mark = (bytes[0] << 8) | bytes[1];
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return /[^\P{Cc}\t\r\n]/u.test(text) ? null : text;
  } catch {
    return null;
  }
}

/** Without folders, and without the invisible marks that can disguise an extension. @type {(name: string) => string} */
const fileName = (name) => name.replace(/^.*[/\\]/su, "").replace(/[\p{Cc}\p{Cf}]/gu, "").replace(/^[.\s]+/, "");
