// Shows and scans QR codes. Both are done on the device, since a guide's code holds a position.
import { GeoclaimError } from "./lib/index.js";
import encodeQR from "./qr/index.js";

const SVG = "http://www.w3.org/2000/svg";
/** The light border that the standard asks for, in modules. */
const QUIET_ZONE = 4;
const FRAME_MS = 100;

/** @type {(name: string, attributes: Record<string, string | number>, ...children: Element[]) => SVGElement} */
export function svg(name, attributes, ...children) {
  const element = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.append(...children);
  return element;
}

/**
 * Paper gets creased, so it has more error correction than a screen.
 * @type {(text: string, paper?: boolean) => SVGElement}
 */
export function qrCode(text, paper = false) {
  const rows = encodeQR(text, "raw", { ecc: paper ? "medium" : "low", border: QUIET_ZONE });
  const strokes = rows.map((row, y) => `M0 ${y}.5${row.map((dark) => (dark ? "h1" : "m1 0")).join("")}`);
  const box = { viewBox: `0 0 ${rows.length} ${rows.length}`, "shape-rendering": "crispEdges" };
  return svg("svg", { ...box, role: "img", "aria-label": "QR code" }, svg("path", { d: strokes.join("") }));
}

/**
 * Shows the camera in `video` until it sees a code of which `read` makes something, or `signal` aborts.
 * @template Result
 * @param {HTMLVideoElement} video
 * @param {(text: string) => Result | null} read
 * @param {AbortSignal} [signal]
 * @returns {Promise<Result | null>}
 */
export async function scan(video, read, signal) {
  const { default: decodeQR } = await import("./qr/decode.js");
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
    Object.assign(video, { srcObject: stream, hidden: false });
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
    Object.assign(video, { srcObject: null, hidden: true });
  }
}
