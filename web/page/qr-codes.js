// Shows and scans QR codes. Both are done on the device, since a guide's code holds a position.
import { GeoclaimError } from "geoclaim";
import { html } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import encodeQR from "qr";

/** The light border that the standard asks for, in modules. */
const QUIET_ZONE = 4;
const FRAME_MS = 100;

/**
 * Paper gets creased, so a code for it has more error correction than one for a screen.
 * @type {(text: string, options?: { paper?: boolean, label?: string }) => unknown}
 */
export const qrCode = (text, { paper = false, label = "QR code" } = {}) => guard([text, label], () => {
  const rows = encodeQR(text, "raw", { ecc: paper ? "medium" : "low", border: QUIET_ZONE });
  const strokes = rows.map((row, y) => `M0 ${y}.5${row.map((dark) => (dark ? "h1" : "m1 0")).join("")}`);
  return html`<svg viewBox="0 0 ${rows.length} ${rows.length}" shape-rendering="crispEdges" role="img"
    aria-label=${label}><rect width="100%" height="100%"/><path d="${strokes.join("")}"/></svg>`;
});

/**
 * Shows the camera in `video` until `read` returns something other than `null` for a code in view, or until
 * `signal` aborts.
 * @template Result
 * @param {HTMLVideoElement} video
 * @param {(text: string) => Result | null} read
 * @param {AbortSignal} [signal]
 * @returns {Promise<Result | null>}
 */
export async function scan(video, read, signal) {
  const { default: decodeQR } = await import("qr/decode.js");
  const camera = { video: { facingMode: "environment", width: { ideal: 1280 } } };
  const stream = await navigator.mediaDevices?.getUserMedia(camera).catch(() => null);
  if (!stream) throw new GeoclaimError({ code: "no_camera", reason: "the camera is blocked; allow it here" });
  const canvas = document.createElement("canvas");
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  const decode = () => {
    [canvas.width, canvas.height] = [video.videoWidth, video.videoHeight];
    context.drawImage(video, 0, 0);
    try {
      return decodeQR(context.getImageData(0, 0, canvas.width, canvas.height), { timeLimit: FRAME_MS });
    } catch {
      // It throws for a frame with no code.
      return null;
    }
  };
  try {
    if (!signal?.aborted) Object.assign(video, { srcObject: stream, hidden: false });
    void video.play().catch(() => {});
    while (!signal?.aborted) {
      const text = video.videoWidth > 0 ? decode() : null;
      const result = typeof text === "string" ? read(text) : null;
      if (result !== null) return result;
      await new Promise((resolve) => setTimeout(resolve, FRAME_MS));
    }
    return null;
  } finally {
    for (const track of stream.getTracks()) track.stop();
    // A later scan may have taken the element over.
    if (video.srcObject === stream) Object.assign(video, { srcObject: null, hidden: true });
  }
}
