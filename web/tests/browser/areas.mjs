// Areas in the package's tarball, in Node and in a page. The folder has `keys`, and is outside the checkout.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { poseidon3 } from "poseidon-lite/poseidon3";
import { build, preview } from "vite";
import { launch } from "./chromium.mjs";
import { install, source } from "./tarball.mjs";

const geoclaim = (/** @type {string} */ line) =>
  execFileSync(process.env.GEOCLAIM ?? "geoclaim", line.split(" "), { encoding: "utf8", stdio: "pipe" });

// A square of about a kilometre, with a pond.
const PARK = `POLYGON((139.69 35.665, 139.70 35.665, 139.70 35.675, 139.69 35.675, 139.69 35.665),
  (139.691 35.666, 139.692 35.666, 139.692 35.667, 139.691 35.667, 139.691 35.666))`;
const [INSIDE, IN_THE_POND] = [{ lat: 35.6717, lon: 139.6949 }, { lat: 35.6665, lon: 139.6915 }];
const CONTEXT = { dropId: "drop-42", policy: "2", epoch: 7 };
const STATEMENT = "statement --area park.area --drop-id drop-42 --policy 2 --epoch 7 --nonce n";

writeFileSync("park.wkt", PARK);
const made = JSON.parse(geoclaim("area park.wkt --out park.area --json"));
mkdirSync("app/public", { recursive: true });
const { loadArea, loadAreaKey } = await install("app");
const [file, keyFile] = [readFileSync("park.area"), readFileSync("keys/area.key")];
const [area, key] = [await loadArea(file, { root: made.root }), await loadAreaKey(keyFile)];

/** @param {import("geoclaim").AreaProof} proved */
function verify({ proof, signals }) {
  writeFileSync("proof.json", JSON.stringify(proof));
  writeFileSync("public.json", JSON.stringify(signals));
  geoclaim("verify --vkey keys/area_verification_key.json --public public.json --proof proof.json");
}

await test("an area gives its root and triangles, and tests positions", async () => {
  assert.deepEqual([area.root, area.triangles().length], [made.root, made.triangles]);
  assert(area.triangles().flat().some(({ lat, lon }) => lat === 35.675 && lon === 139.7));
  assert.deepEqual([await area.contains(INSIDE), await area.distanceTo(INSIDE)], [true, 0]);
  assert.deepEqual([await area.contains(IN_THE_POND), Math.round(await area.distanceTo(IN_THE_POND))], [false, 45]);
  for (const root of [BigInt(made.root), `0x${BigInt(made.root).toString(16)}`]) await loadArea(file, { root });
  // The caller keeps its file, and an ArrayBuffer serves too.
  assert.equal((await loadArea(new Uint8Array(file).buffer)).root, made.root);
});

await test("a proof has the command's signals, and an attested one the position's commitment", async () => {
  for (const nonce of ["n", new Uint8Array([0x6e])]) {
    const proved = await key.prove({ area, position: INSIDE, ...CONTEXT, nonce });
    assert.deepEqual(proved.signals, JSON.parse(geoclaim(STATEMENT)));
    verify(proved);
  }
  const attested = await key.prove({ area, position: INSIDE, ...CONTEXT, epoch: 2n ** 64n - 1n, blind: 123n });
  const commitment = String(poseidon3([35_671_700, 139_694_900, 123]));
  assert.deepEqual([2, 6, 7].map((index) => attested.signals[index]), ["1", String(2n ** 64n - 1n), commitment]);
  verify(attested);
});

await test("each mistake is named, and the area and key go on working", async () => {
  /** @type {(change: object) => Promise<unknown>} */
  const prove = (change) => key.prove({ area, position: INSIDE, ...CONTEXT, nonce: "n", ...change });
  /** @type {[() => Promise<unknown>, string, RegExp][]} */
  const mistakes = [
    [() => prove({ position: IN_THE_POND }), "outside", /45\.\d m outside the area/],
    [() => prove({ position: { lat: 139.6949, lon: 35.6717 } }), "prover", /swapped/],
    [() => prove({ epoch: -1 }), "invalid", /epoch/],
    [() => prove({ epoch: 2 ** 53 }), "invalid", /epoch/],
    [() => prove({ blind: "1" }), "invalid", /either a nonce or a blind/],
    [() => prove({ nonce: undefined }), "invalid", /either a nonce or a blind/],
    [() => prove({ nonce: "n".repeat(10_000) }), "over_limit", /nonce/],
    [() => prove({ area: { root: area.root } }), "invalid", /not a loaded area/],
    [() => loadArea(file, { root: "1" }), "invalid", /another root/],
    [() => loadArea(file, { root: undefined }), "invalid", /root is not a number/],
    [() => loadArea(file, made.root), "invalid", /options/],
    [() => loadArea(file.subarray(0, -24)), "invalid", /do not give its root/],
    [() => loadArea(readFileSync("park.wkt")), "invalid", /not an area's file/],
    [() => loadArea(/** @type {never} */ ("park.area")), "invalid", /ArrayBuffer/],
    [() => loadArea(new Uint8Array(3 << 20)), "over_limit", /2 MiB/],
    [() => loadAreaKey(readFileSync("keys/proximity.key")), "invalid", /for circles/],
  ];
  for (const [mistake, code, message] of mistakes) await assert.rejects(mistake, { code, message });
  await prove({});
});

await test("a bundle that has lost area.wasm is told where it is, with no relayer", async () => {
  cpSync("app/node_modules/geoclaim", "lost", { recursive: true, filter: (path) => !path.endsWith(".wasm") });
  /** @type {typeof import("geoclaim")} */
  const lost = await import(pathToFileURL("lost/lib/index.js").href);
  await assert.rejects(lost.loadArea(file), { code: "no_prover", message: /area.wasm was not found.*`wasm`/ });
  assert.equal((await lost.loadArea(file, { wasm: "app/node_modules/geoclaim/geoclaim.wasm" })).root, made.root);
});

await test("the README's example proves in a page's worker, and downloads only the area's prover", async () => {
  const [, example] = /## Areas without a relayer\n[^]*?```js\n([^]*?)```/.exec(source("README.md")) ?? [];
  const show = "document.body.textContent = JSON.stringify({ proof, signals });";
  const script = `const root = "${made.root}";\n${example}\n${show}`;
  writeFileSync("app/index.html", `<!doctype html><body><script type="module">${script}</script>`);
  cpSync("park.area", "app/public/park.area");
  cpSync("keys/area.key", "app/public/area.key");
  const config = { root: resolve("app"), preview: { host: "127.0.0.1", port: 0 } };
  await build({ ...config, logLevel: "error" });
  const [server, browser] = [await preview(config), await launch()];
  try {
    const page = await browser.newPage();
    /** @type {string[]} */
    const wasm = [];
    page.context().on("request", (request) => wasm.push(...request.url().match(/[a-z]+(?=-[^/]*\.wasm$)/) ?? []));
    await page.goto(server.resolvedUrls?.local[0] ?? "");
    verify(JSON.parse(await page.getByText("pi_a").innerText()));
    assert.deepEqual([wasm, page.workers().length], [["area"], 1]);
  } finally {
    await Promise.all([browser.close(), server.close()]);
  }
});
