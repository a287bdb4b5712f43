// An organiser's side: the three commands, and Caddy with TLS in front. cli/tests/it/page sets the folder up.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { createServer } from "node:net";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { INSECURE_HOST as HOST } from "../chromium.mjs";

/** Generous, because only a failure waits this long. */
export const DEADLINE_MS = 120_000;

const { GEOCLAIM: binary = "", RELAYER_KEY: relayerKey = "" } = process.env;
assert(binary && relayerKey, "Run these tests with `cargo test --workspace page::`.");

/** @type {(...words: string[]) => Promise<any>} */
export const geoclaim = async (...words) =>
  JSON.parse((await promisify(execFile)(binary, [...words, "--json"])).stdout);

/** @type {(what: string, holds: () => boolean | Promise<boolean>) => Promise<void>} */
export async function until(what, holds) {
  for (const start = Date.now(); !(await holds()); await setTimeout(50)) assert(Date.now() < start + DEADLINE_MS, what);
}

/** @returns {Promise<number>} */
async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return port;
}

/** @type {import("node:child_process").ChildProcess[]} */
const processes = [];
export const stop = () => processes.forEach((child) => child.kill());
process.on("exit", stop);

/**
 * Starts Caddy in front of `relayer`, and gives its URL. Another program may take a port before Caddy does.
 * @type {(relayer: string) => Promise<string>}
 */
export async function startCaddy(relayer) {
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    const options = ["admin off", "skip_install_trust", "auto_https disable_redirects"];
    options.push("servers {\nprotocols h1 h2\n}");
    const site = ["bind 127.0.0.1", "tls internal", `reverse_proxy ${relayer}`];
    writeFileSync("Caddyfile", `{\n${options.join("\n")}\n}\nhttps://${HOST}:${port} {\n${site.join("\n")}\n}\n`);
    const home = resolve("caddy");
    const env = { PATH: process.env.PATH, HOME: home, XDG_DATA_HOME: home, XDG_CONFIG_HOME: home };
    const caddy = spawn("caddy", ["run", "--config", "Caddyfile"], { env, stdio: "ignore" });
    processes.push(caddy);
    const headers = { host: `${HOST}:${port}` };
    const health = { host: "127.0.0.1", servername: HOST, port, path: "/health", headers, rejectUnauthorized: false };
    /** @type {() => Promise<boolean>} */
    const answers = () => new Promise((done) => {
      get(health, (response) => done(response.resume().statusCode === 200)).on("error", () => done(false));
    });
    await until("Caddy serves the relayer", async () => caddy.exitCode !== null || (await answers()));
    if (caddy.exitCode === null) return `https://${HOST}:${port}`;
    assert(attempt < 5, "Caddy does not start");
  }
}

/** @typedef {{ url: string, login: string, stop: () => Promise<unknown> }} Served */

/**
 * Serves the rally that is up. Gives its URL, the link to its console, and a way to stop it.
 * @type {(flags?: string) => Promise<Served>}
 */
export async function serve(more = "--stamp-wait 1s") {
  const flags = `--listen 127.0.0.1:0 --private-key ${relayerKey} --trusted-proxy 127.0.0.1 ${more} --log warn`;
  const server = spawn(binary, ["serve", "--json", ...flags.split(" ")], { stdio: ["ignore", "pipe", "inherit"] });
  processes.push(server);
  const started = await createInterface({ input: server.stdout })[Symbol.asyncIterator]().next();
  assert(!started.done && !started.value.includes("pair="), "`serve` did not start, or printed its secret link");
  const { url, console_file } = JSON.parse(started.value);
  const login = readFileSync(console_file, "utf8").trim();
  return { url, login, stop: () => Promise.all([once(server, "exit"), server.kill()]) };
}

/**
 * Puts up the rally of `stops.csv`, and serves it. Gives its drops too.
 * @type {(title: string, settings: string, flags?: string) => Promise<Served & { drops: number[] }>}
 */
export async function open(title, settings, flags) {
  await geoclaim("rally", "init", "stops.csv", "--title", title);
  writeFileSync("rally.toml", `${readFileSync("rally.toml", "utf8")}${settings}\n`);
  /** @type {{ stops: { drop: number }[] }} */
  const { stops } = await geoclaim("rally", "up", "--yes");
  return { ...(await serve(flags)), drops: stops.map(({ drop }) => drop) };
}
