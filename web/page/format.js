// Formats counts, distances, sizes and times for display.

const POINTS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
const UNITS = { week: 604_800, day: 86_400, hour: 3600, minute: 60 };

/** @type {(number: number, noun: string) => string} */
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** @type {(metres: number) => string} */
export function length(metres) {
  if (metres < 999.5) return `${Math.round(metres)}\u00a0m`;
  return `${(metres / 1000).toFixed(metres < 9950 ? 1 : 0)}\u00a0km`;
}

/** @type {(bearing: number) => string} */
export const direction = (bearing) => POINTS[Math.round(bearing / 45) % POINTS.length];

/** @type {(bytes: number) => string} */
export function size(bytes) {
  if (bytes < 1000) return count(bytes, "byte");
  return bytes < 999_500 ? `${Math.round(bytes / 1000)}\u00a0kB` : `${(bytes / 1e6).toFixed(1)}\u00a0MB`;
}

/** A period's length, to follow "once". @type {(seconds: number) => string} */
export function period(seconds) {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => seconds % size === 0) ?? ["second", 1];
  return seconds === size ? `${unit === "hour" ? "an" : "a"} ${unit}` : `every ${count(seconds / size, unit)}`;
}

/** How much of a download has come. @type {(progress: { received: number, total: number | null }) => string} */
export const percent = ({ received, total }) => (total ? `${Math.floor((100 * received) / total)}%` : size(received));

/** In the device's time zone. @type {(seconds: number) => string} */
export function time(seconds) {
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime())) return "the far future";
  return date.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** @type {(drop: { drop: number, name: string }) => string} */
export const title = ({ drop, name }) => name.trim() || `Drop ${drop}`;

/** @type {(bytes: Uint8Array) => string} */
export const hex = (bytes) => [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");

/** 32 random bytes. @type {() => string} */
export const randomHex = () => `0x${hex(crypto.getRandomValues(new Uint8Array(32)))}`;
