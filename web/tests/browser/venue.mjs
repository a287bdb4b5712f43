// The operator's side: the real binary, in a folder where `deploy` has run. cli/tests/it/page sets that up.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { generatePrivateKey, privateKeyToAddress } from "viem/accounts";
import { rpc } from "./anvil.mjs";
import { catchUp } from "./proxy.mjs";

export { rpc };

/** @typedef {{ latitude: number, longitude: number }} Place */

/** Generous, because only a failure waits this long. */
export const DEADLINE_MS = 120_000;

const { GEOCLAIM: binary, ETH_RPC_URL: node, RELAYER_KEY: relayerKey, OPERATOR = "" } = process.env;
assert(binary && node && relayerKey, "Run these tests with `cargo test --workspace page::`.");

/**
 * Runs a command with the operator's key, and gives its JSON once the relayer has indexed what it sent.
 * @type {(...words: (string | number)[]) => Promise<any>}
 */
export async function geoclaim(...words) {
  const { stdout } = await promisify(execFile)(String(binary), [...words.map(String), "--json"]);
  await catchUp(relayer);
  return JSON.parse(stdout);
}

/**
 * Starts a relayer that sponsors the operator, and pays with `key`.
 * @type {(key: string, ...more: string[]) => Promise<{ url: string, stop: () => void }>}
 */
export async function serve(key, ...more) {
  const flags = `--listen 127.0.0.1:0 --private-key ${key} --sponsor ${OPERATOR} --batch-wait 50ms --log warn`;
  const words = ["serve", "--json", ...flags.split(" "), ...more];
  const server = spawn(String(binary), words, { stdio: ["ignore", "pipe", "inherit"] });
  process.on("exit", () => server.kill());
  const started = await createInterface({ input: server.stdout })[Symbol.asyncIterator]().next();
  assert(!started.done, "`geoclaim serve` did not start");
  return { url: JSON.parse(started.value).url, stop: () => server.kill() };
}

export const { url: relayer, stop: stopRelayer } = await serve(relayerKey);
/** @type {{ registry: string, relayer: string, chain_id: number }} */
export const info = await (await fetch(`${relayer}/v1/info`)).json();
assert((await fetch(relayer)).ok, "This binary has no page: run scripts/build-web, then the tests again.");

/** A key that has ether, for another relayer or sender. @type {() => Promise<`0x${string}`>} */
export async function fundedKey() {
  const key = generatePrivateKey();
  await rpc("anvil_setBalance", privateKeyToAddress(key), `0x${(10n ** 20n).toString(16)}`);
  return key;
}

/** @type {(what: string, holds: () => boolean | Promise<boolean>) => Promise<void>} */
export async function until(what, holds) {
  for (const start = Date.now(); !(await holds()); await setTimeout(50)) assert(Date.now() < start + DEADLINE_MS, what);
}

let sites = 0;

/** A place in a cell of its own, so that no test sees another's drops. @type {() => Place} */
export const newSite = () => ({ latitude: 41.389537 + sites++, longitude: 2.168721 });

/** @type {(from: Place, north: number, east: number) => Place} */
export function metresFrom({ latitude, longitude }, north, east) {
  const degree = 111_150;
  return {
    latitude: latitude + north / degree,
    longitude: longitude + east / degree / Math.cos((latitude * Math.PI) / 180),
  };
}

/** @type {(place: Place) => string} */
export const coordinates = ({ latitude, longitude }) => `${latitude.toFixed(6)},${longitude.toFixed(6)}`;

/**
 * Places a drop, of 50 m unless `flags` say otherwise.
 * @type {(at: Place, name: string, ...flags: (string | number)[]) => Promise<number>}
 */
export async function place(at, name, ...flags) {
  const radius = flags.includes("--radius") ? [] : ["--radius", 50];
  return (await geoclaim("drop", "create", "--target", coordinates(at), "--name", name, ...radius, ...flags)).drop;
}

/** The flags of a drop whose tickets the operator issues. */
export const TICKETED = ["--issuer", OPERATOR];

/** The fragment that a scan of a fresh ticket opens. @type {(drop: number) => Promise<string>} */
export async function ticketFor(drop) {
  const issued = JSON.stringify(await geoclaim("ticket", drop));
  return `#ticket=${/gct1_[\w-]+/.exec(issued)?.[0]}`;
}

/** @type {(drop: number, file: string, bytes: string | Uint8Array) => Promise<void>} */
export async function seal(drop, file, bytes) {
  writeFileSync(file, bytes);
  await geoclaim("seal", file, "--drop", drop, "--relayer", relayer);
}

/** The registry's own answer. @type {(drop: number, claimant: string) => Promise<boolean>} */
export async function hasClaimed(drop, claimant) {
  const hash = await rpc("web3_sha3", `0x${Buffer.from("hasClaimed(uint64,address)").toString("hex")}`);
  const words = [drop, claimant].map((value) => BigInt(value).toString(16).padStart(64, "0"));
  return BigInt(await rpc("eth_call", { to: info.registry, data: hash.slice(0, 10) + words.join("") })) === 1n;
}
