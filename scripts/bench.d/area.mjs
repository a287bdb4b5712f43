// The area benchmark's driver: `area.mjs GEOCLAIM ROUNDS`.
// Every round runs both sizes, so that a change in the machine's load falls on both alike.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const [geoclaim, rounds] = [resolve(process.argv[2]), Number(process.argv[3])];
const TARGET = 13;
const folder = mkdtempSync(join(tmpdir(), "geoclaim-area-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

/** @type {<T>(count: number, item: (index: number) => T) => T[]} */
const times = (count, item) => Array.from({ length: count }, (_, index) => item(index));

/** A closed, wavy ring. @type {(centre: number[], radius: number, count: number) => number[][]} */
function ring([lon, lat], radius, count) {
  return times(count + 1, (index) => {
    const angle = (2 * Math.PI * (index % count)) / count;
    const waves = 0.1 * Math.sin(7 * angle) + 0.02 * Math.sin(61 * angle) + (10 / count) ** 0.9 * 0.1 * Math.sin(index);
    return [lon + radius * (1 + waves) * Math.cos(angle), lat + radius * (1 + waves) * Math.sin(angle)];
  });
}

/** Points spread evenly, but not in rows, over a square of two degrees. @type {(count: number) => number[][]} */
const spread = (count) => times(count, (index) => [9 + 2 * ((index * 0.618034) % 1), 49 + (2 * index) / count]);

/** Each shape's smaller count, its flags, and its geometry for a count. */
const SHAPES = {
  "vertices of one coast": {
    count: 5000,
    flags: [],
    geometry: (/** @type {number} */ count) => ({ type: "Polygon", coordinates: [ring([10, 50], 2, count)] }),
  },
  "holes of 12 vertices": {
    count: 360,
    flags: [],
    geometry: (/** @type {number} */ count) => ({
      type: "Polygon",
      coordinates: [ring([10, 50], 2, count / 4), ...spread(count).map((centre) => ring(centre, 0.005, 12))],
    }),
  },
  "shops, widened by 100 m": {
    count: 300,
    flags: ["--radius", "100"],
    geometry: (/** @type {number} */ count) => ({ type: "MultiPoint", coordinates: spread(count) }),
  },
};

/** Runs `geoclaim area` under GNU's or BSD's `time`. @type {(args: string[]) => Sample} */
function measure(args) {
  const isMac = process.platform === "darwin";
  const command = [...(isMac ? ["-l"] : ["-f", "%M maximum resident"]), geoclaim, "area", "--json", ...args];
  const start = performance.now();
  const child = spawnSync("/usr/bin/time", command, { cwd: folder, encoding: "utf8" });
  const ms = performance.now() - start;
  if (child.status !== 0) throw new Error(`area ${args.join(" ")} failed: ${child.error ?? child.stderr}`);
  const mb = (Number(/(\d+) +maximum resident/.exec(child.stderr)?.[1]) * (isMac ? 1 : 1024)) / 1e6;
  return { ms, mb, triangles: JSON.parse(child.stdout).triangles };
}
/** @typedef {{ ms: number, mb: number, triangles: number }} Sample */

/** @type {(values: number[]) => number} */
const median = (values) => values.sort((one, other) => one - other)[values.length >> 1];

writeFileSync(join(folder, "least.wkt"), "POLYGON ((1 1, 2 1, 2 2))");
const least = times(rounds, () => measure(["least.wkt"]));
const [leastMs, leastMb] = [median(least.map(({ ms }) => ms)), median(least.map(({ mb }) => mb))];
console.log(`One triangle takes ${leastMs.toFixed(1)} ms and ${leastMb.toFixed(1)} MB, which each figure includes.\n`);
console.log("| Shape | Step | Triangles | ms | Ratio | MB | Ratio |\n|---|---|--:|--:|--:|--:|--:|");
for (const [name, { count, flags, geometry }] of Object.entries(SHAPES)) {
  const counts = [count, 10 * count];
  for (const size of counts) writeFileSync(join(folder, `${size}.json`), JSON.stringify(geometry(size)));
  for (const step of ["Make", "Load"]) {
    /** @type {(size: number) => string[]} */
    const args = (size) => (step === "Make" ? [`${size}.json`, "--out", `${size}.area`, ...flags] : [`${size}.area`]);
    const samples = times(rounds, () => counts.map((size) => measure(args(size))));
    const cells = [`${counts.join(" and ")} ${name}`, step, samples[0].map(({ triangles }) => triangles).join(" and ")];
    for (const key of /** @type {const} */ (["ms", "mb"])) {
      const [small, large] = [0, 1].map((index) => median(samples.map((pair) => pair[index][key])));
      const isMet = large / small <= TARGET;
      if (!isMet) process.exitCode = 1;
      cells.push(`${small.toFixed(0)} and ${large.toFixed(0)}`);
      cells.push(`${(large / small).toFixed(1)}${isMet ? "" : " MISSED"}`);
    }
    console.log(`| ${cells.join(" | ")} |`);
  }
}
console.log(`\nThe target for each ratio is at most ${TARGET}.`);
