// The package's tarball under each bundler, with no configuration. The bundlers, the tarball and site/ are installed in
// the working folder, which is outside the checkout.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { promisify, stripVTControlCharacters } from "node:util";
import { catchUp } from "../browser/proxy.mjs";
import { browser, step } from "../browser/rally/device.mjs";
import { DEADLINE_MS, geoclaim, open, stop, until } from "../browser/rally/site.mjs";

/** @import { Outcome, Task } from "./site/src/claim.js" */

const site = resolve("site");
const root = join(import.meta.dirname, "../../..");
const NEXT = "node_modules/next/dist/bin/next";
const WASM = "node_modules/geoclaim/geoclaim.wasm";
const inSite = { cwd: site, env: { ...process.env, NEXT_TELEMETRY_DISABLED: "1" } };

/** Runs a program in the site's folder. @type {(program: string, ...words: string[]) => Promise<string>} */
async function run(program, ...words) {
  const { stdout, stderr } = await promisify(execFile)(program, words, inSite);
  return stdout + stderr;
}

cpSync(join(import.meta.dirname, "site"), site, { recursive: true });
for (const file of ["package.json", "package-lock.json", ".npmrc"]) {
  cpSync(join(import.meta.dirname, file), join(site, file));
}
const { version } = JSON.parse(readFileSync(join(root, "web/package/package.json"), "utf8"));
await run("npm", "ci", "--ignore-scripts", "--prefer-offline");
await run("npm", "install", "--ignore-scripts", "--offline", join(root, `dist/geoclaim-${version}.tgz`));
Object.assign(inSite.env, { NODE_OPTIONS: "--require ./loopback.cjs" });
const requireInSite = createRequire(join(site, "package.json"));

writeFileSync("clue.txt", "Go north.");
writeFileSync("stops.csv", "name,lat,lon\nA,41.38,2.16");
const { url } = await open("Walk", "", "--batch-wait 50ms");
const { drop } = await geoclaim("drop", "create", "--target", "41.38,2.16", "--radius", "50");
await geoclaim("seal", "clue.txt", "--drop", String(drop), "--relayer", url);
await catchUp(url);
/** @type {Task} */
const task = { url, drop, position: { lat: 41.3801, lon: 2.1601 } };

/** @type {(output: string) => void} */
const assertNoWarning = (output) => assert.doesNotMatch(output, /warn|error|critical|⚠|\(!\)|externalized/i);

/**
 * Runs a bundler's server for as long as `use` takes, with no warning.
 * @type {(line: string, use: (address: string) => Promise<void>) => Promise<void>}
 */
async function withServer(line, use) {
  const server = spawn(process.execPath, line.split(" "), { ...inSite, stdio: ["ignore", "pipe", "pipe"] });
  const closed = once(server, "close");
  let output = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (chunk) => (output += chunk));
  const address = () => /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(stripVTControlCharacters(output))?.[0];
  try {
    await until(`${line} starts`, () => server.exitCode !== null || Boolean(address()));
    await use(address() ?? assert.fail(output));
    assertNoWarning(output);
  } finally {
    server.kill();
    await closed;
  }
}

/** Builds the site, with no warning. @type {(line: string) => Promise<void>} */
const build = async (line) => assertNoWarning(await run(process.execPath, ...line.split(" ")));

/** Checks that no file that a browser gets names the folder in which it was built. @param {string} folder */
function assertNoPath(folder) {
  const files = readdirSync(join(site, folder), { recursive: true, withFileTypes: true }).filter((it) => it.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  assert.equal(paths.filter((path) => path.endsWith(".wasm")).length, 3);
  assert.deepEqual(paths.filter((path) => readFileSync(path).includes(site)), []);
}

/** @type {(outcome: Outcome) => Promise<void>} */
async function assertConfirmed({ address, ...rest }) {
  assert.deepEqual(rest, { content: "clue.txt" });
  const { claims } = await (await fetch(`${url}/v1/claims?claimant=${address}`)).json();
  assert.deepEqual([claims.length, claims[0].drop, claims[0].confirmed], [1, drop, true]);
}

/** Checks a server that has lost the wasm. @type {(claim: (task: Task) => Promise<Outcome>) => Promise<void>} */
async function assertNeedsTheOption(claim) {
  const { code, temporary, message = "" } = await claim(task);
  assert.deepEqual([code, temporary], ["no_prover", false]);
  assert.match(message, /^geoclaim\.wasm was not found.*the option `wasm`/);
  await assertConfirmed(await claim({ ...task, wasm: WASM }));
}

/** Claims in a page that cannot run wasm on its own thread. @type {(address: string) => Promise<void>} */
async function claimInWorker(address) {
  const page = await browser.newPage();
  /** @type {string[]} */
  const complaints = [];
  page.on("console", (line) => ["warning", "error"].includes(line.type()) && complaints.push(line.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.setDefaultTimeout(DEADLINE_MS);
  await page.addInitScript(() => Object.assign(WebAssembly, { instantiate: null, Instance: null }));
  await page.goto(address);
  await page.waitForFunction(() => "claim" in globalThis);
  await assertConfirmed(await page.evaluate((task) => Reflect.get(globalThis, "claim")(task), task));
  assert.deepEqual([page.workers().length, complaints], [1, []]);
  await page.close();
}

const LISTEN = "--host 127.0.0.1 --port 0";

for (const major of [5, 7, 8]) {
  const vite = `node_modules/vite${major}/bin/vite.js`;
  await step(`a page claims in a worker under Vite ${major}'s development server`, async () => {
    rmSync(join(site, "node_modules/.vite"), { recursive: true, force: true });
    await withServer(`${vite} dev ${LISTEN}`, claimInWorker);
  });
  await step(`a page that Vite ${major} has built claims in a worker`, async () => {
    await build(`${vite} build`);
    assertNoPath("dist");
    await withServer(`${vite} preview ${LISTEN}`, claimInWorker);
  });
}

for (const mode of ["development", "production"]) {
  await step(`a page that webpack has built for ${mode} claims in a worker`, async () => {
    rmSync(join(site, "dist"), { recursive: true, force: true });
    const stats = await promisify(requireInSite("webpack"))({ mode, context: site, output: { path: `${site}/dist` } });
    /** @type {Record<string, { code: string }[]>} */
    const { errors, warnings } = stats.toJson();
    // For production, webpack remarks on every file of over 244 KiB, and so on the wasm.
    assert.deepEqual([errors, warnings.filter(({ code }) => code !== "WARN_WEBPACK_ASSETS_OVER_SIZE_LIMIT")], [[], []]);
    assertNoPath("dist");
    writeFileSync(join(site, "dist/index.html"), '<link rel="icon" href="data:,"><script src="main.js"></script>');
    await withServer(`node_modules/vite8/bin/vite.js preview ${LISTEN}`, claimInWorker);
  });
}

for (const bundler of ["turbopack", "webpack"]) {
  /** @type {(address: string) => Promise<void>} */
  const claimInPageAndRoute = async (address) => {
    await claimInWorker(address);
    /** @type {(task: Task) => Promise<Outcome>} */
    const post = (task) =>
      fetch(`${address}/claim`, { method: "POST", body: JSON.stringify(task) }).then((reply) => reply.json());
    await (bundler === "webpack" ? assertNeedsTheOption(post) : assertConfirmed(await post(task)));
  };
  await step(`a page and a route claim under Next.js's development server, with ${bundler}`, async () => {
    rmSync(join(site, ".next"), { recursive: true, force: true });
    await withServer(`${NEXT} dev --${bundler} --hostname 127.0.0.1 --port 0`, claimInPageAndRoute);
  });
  await step(`a page and a route claim once Next.js has built them with ${bundler}`, async () => {
    await build(`${NEXT} build --${bundler}`);
    assertNoPath(".next/static");
    await withServer(`${NEXT} start --hostname 127.0.0.1 --port 0`, claimInPageAndRoute);
  });
}

for (const [format, outfile] of [["esm", "server/claim.mjs"], ["cjs", "server/claim.cjs"]]) {
  await step(`esbuild's ${format} bundle for Node names the option that it needs, and claims with it`, async () => {
    const options = { absWorkingDir: site, entryPoints: ["src/command.js"], bundle: true, platform: "node" };
    assert.deepEqual((await requireInSite("esbuild").build({ ...options, format, outfile })).warnings, []);
    await assertNeedsTheOption(async (task) => JSON.parse(await run(process.execPath, outfile, JSON.stringify(task))));
  });
}

await browser.close();
stop();
