// Fetches one drop's content. The file is untrusted, so only its own bytes decide how it is shown.
import { call, exchange } from "./calls.js";
import { hex } from "./format.js";
import { postUnlock } from "./relayer.js";
import { now } from "./state.js";

/** @import { Domain, Signing } from "./calls.js" */
/** @import { Opened, Preview } from "./state.js" */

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

/**
 * The worker holds one request's key at a time, so wait for one call before the next.
 * @param {{ domain: Domain, claimant: string, drop: number, digest: string }} content
 * @param {(typedData: string) => Promise<Signing>} sign
 * @param {number} limit The most bytes to download.
 * @returns {Promise<Opened>}
 */
export async function fetchContent(content, sign, limit) {
  const typedData = await call("unlock", { ...content, now: now() });
  const reply = await postUnlock(await call("sign_unlock", { signer: await sign(typedData) }), limit);
  const [name, bytes] = await exchange("open", {}, reply);
  // This type is only ever saved. Under its own, a page or an SVG would run with this site's rights.
  const url = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  return { preview: preview(bytes), url, file: fileName(name) || `drop-${content.drop}`, size: bytes.length };
}

/** @type {(bytes: Uint8Array<ArrayBuffer>) => Preview} */
function preview(bytes) {
  const head = hex(bytes.subarray(0, 12));
  const [type] = IMAGES.find(([, start]) => start.test(head)) ?? [];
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
