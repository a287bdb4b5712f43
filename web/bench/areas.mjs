// Proofs for an area in the browser, beside snarkjs and then on a slow phone: `areas.mjs GEOCLAIM DIR ROUNDS`.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { browser, compare, folder, geoclaim, median, rounds, runCeremony, url } from "./site.mjs";

/** A key builds its tables at the ninth proof, so the last three of these are warm. */
const LATER_PROOFS = 12;
const SLOWDOWN = 4;
const CENTRE = { lat: 35.6595, lon: 139.7005 };

/** @typedef {{ first: number, proofs: number[], proof: unknown }} Times */

/**
 * Runs in the browser. The first time includes loading the prover, the key and the area. Ours verifies each proof too.
 * @param {{ ours: boolean, count: number, file: string, position?: { lat: number, lon: number } }} job
 * @returns {Promise<Times>}
 */
async function measure({ ours, count, file, position }) {
  /** @type {(name: string) => Promise<Uint8Array>} */
  const load = async (name) => new Uint8Array(await (await fetch(name)).arrayBuffer());
  const witness = { type: "mem", data: await load("witness.wtns") };

  const start = performance.now();
  /** @type {() => Promise<{ proof: unknown }>} */
  let prove;
  if (ours) {
    /** @type {typeof import("geoclaim")} */
    const { loadArea, loadAreaKey } = await import(`${location.origin}/lib/area.js`);
    const [area, key] = await Promise.all([load(file).then(loadArea), load("area.key").then(loadAreaKey)]);
    const at = position ?? area.triangles()[0][0];
    prove = () => key.prove({ area, position: at, dropId: "drop-1", policy: "1", epoch: 7, nonce: "n" });
  } else {
    const script = new Promise((onload) => {
      document.head.append(Object.assign(document.createElement("script"), { src: "snarkjs.min.js", onload }));
    });
    const [data] = await Promise.all([load("area.zkey"), script]);
    const key = { type: "mem", data };
    prove = () => /** @type {any} */ (window).snarkjs.groth16.prove(key, witness);
  }
  let { proof } = await prove();
  const first = performance.now() - start;

  const proofs = [];
  while (proofs.length < count) {
    const before = performance.now();
    ({ proof } = await prove());
    proofs.push(performance.now() - before);
  }
  return { first, proofs, proof };
}

/** Makes `NAME.area` from a ring around the centre, which gives two triangles fewer than it has corners. */
function makeRing(/** @type {string} */ name, /** @type {number} */ corners) {
  const points = Array.from({ length: corners + 1 }, (_, index) => {
    const [angle, radius] = [(2 * Math.PI * (index % corners)) / corners, index % 2 ? 1 : 1.01];
    return `${CENTRE.lon + radius * Math.cos(angle)} ${CENTRE.lat + radius * Math.sin(angle)}`;
  });
  writeFileSync(join(folder, `${name}.wkt`), `POLYGON((${points}))`);
  geoclaim(`area ${name}.wkt --out ${name}.area`);
}

runCeremony("area", 12);
makeRing("small", 12);
makeRing("large", 20_002);
const statement = "statement --area small.area --drop-id drop-1 --policy 1 --epoch 7 --nonce n";
writeFileSync(join(folder, "public.json"), geoclaim(statement));
const at = `${CENTRE.lat},${CENTRE.lon}`;
geoclaim(`prove --keys keys --public public.json --area small.area --at ${at} --witness-out witness.wtns`);

const job = { count: LATER_PROOFS, file: "small.area", position: CENTRE };
await compare((page, ours) => page.evaluate(measure, { ours, ...job }), "area_verification_key.json", [
  ["Load the prover, the key and an area, and make the first proof", ({ first }) => [first], 2],
  ["Each of the next three area proofs", ({ proofs }) => proofs.slice(0, 3)],
  ["A warm area proof", ({ proofs }) => proofs.slice(-3), 5],
]);

const areas = [["A ring", "large"]];
const { GEOCLAIM_REFERENCE_DIR: reference } = process.env;
if (reference) {
  for (const [label, source, feature] of [["Japan", "countries-50m", "Japan"], ["A park", "dc-parks", "1"]]) {
    copyFileSync(join(reference, `areas/${source}.geojson`), join(folder, `${source}.geojson`));
    geoclaim(`area ${source}.geojson --feature ${feature} --out ${source}.area`);
    areas.unshift([label, source]);
  }
} else {
  console.log("\nGEOCLAIM_REFERENCE_DIR is not set, so a real park and Japan are left out.");
}

/** @type {(path: string | URL) => string} */
const compressed = (path) => `${(gzipSync(readFileSync(path), { level: 9 }).length / 1000).toFixed(1)} kB`;
const prover = compressed(new URL("../dist/area.wasm", import.meta.url));
console.log(`\nCompressed, the key is ${compressed(join(folder, "keys/area.key"))} and area.wasm is ${prover}.`);
console.log(`From the files to the first proof, with the processor slowed ${SLOWDOWN}×:\n`);
console.log("| Area | Triangles | Compressed | Median |\n|---|--:|--:|--:|");
for (const [label, name] of areas) {
  const [file, times] = [`${name}.area`, /** @type {number[]} */ ([])];
  while (times.length < rounds) {
    const page = await browser.newPage();
    // Chromium slows only a page's own thread. Without workers, the package proves there.
    await page.addInitScript("delete window.Worker");
    await page.goto(url);
    await (await page.context().newCDPSession(page)).send("Emulation.setCPUThrottlingRate", { rate: SLOWDOWN });
    times.push((await page.evaluate(measure, { ours: true, count: 0, file })).first);
    await page.close();
  }
  const { triangles } = JSON.parse(geoclaim(`area ${file} --json`));
  console.log(`| ${label} | ${triangles} | ${compressed(join(folder, file))} | ${median(times).toFixed()} ms |`);
}
await browser.close();
