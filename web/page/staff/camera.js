// The camera of a desk or a guide, with a way to stop it.
import { observable } from "geoclaim/engine";
import { html } from "lit-html";
import { scan } from "../qr-codes.js";
import { find } from "../view.js";

/** @type {{ scanning: AbortController | null }} */
const state = observable({ scanning: null });

export const isScanning = () => state.scanning !== null;
export const stopScanning = () => state.scanning?.abort();

/**
 * Scans until `read` takes a code. It gives `null` if that is cancelled.
 * @type {<Result>(read: (text: string) => Result | null) => Promise<Result | null>}
 */
export async function scanOnce(read) {
  const { signal } = (state.scanning = new AbortController());
  // The browser may still be asking for the camera, and cannot be called back.
  const cancelled = new Promise((resolve) => signal.addEventListener("abort", () => resolve(null)));
  const found = scan(find("camera", HTMLVideoElement), read, signal);
  return Promise.race([found, cancelled]).finally(() => (state.scanning = null));
}

/** @type {() => unknown} */
export const camera = () => html`
  <video id="camera" .muted=${true} playsinline aria-label="Camera" hidden></video>
  <button class="quiet cancel" ?hidden=${!isScanning()} @click=${stopScanning}>Cancel</button>`;
