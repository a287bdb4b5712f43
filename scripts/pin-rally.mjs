#!/usr/bin/env node
// Runs half a rally's day with a released binary, and leaves its files in the working folder. scripts/pin-release
// calls it, with the proving keys in keys/, and with ETH_RPC_URL, CREATOR_KEY and RELAYER_KEY set.
//
//   scripts/pin-rally.mjs BINARY DATABASE
//
// day.json gets what the staff and the visitors hold, and what the relayer told them. The tests that read it are in
// cli/tests/it/released/rally.rs.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { poseidon3 } from "poseidon-lite/poseidon3";
import { keccak256 } from "viem";
import { privateKeyToAccount, privateKeyToAddress } from "viem/accounts";

/** @typedef {`0x${string}`} Hex */
/** @typedef {{ drop: number, key: Hex, claimant: Hex, id: Hex }} Stamp */

const [binary, database] = process.argv.slice(2);
const { ETH_RPC_URL = "", CREATOR_KEY = "", RELAYER_KEY = "" } = process.env;

/** The stops' drops. */
const [OPEN, PRINTED, KIOSK, GUIDE, PAUSED] = [1, 2, 3, 4, 5];
/** Every stop is here. Both are positive, so their microdegrees are field elements as they stand. */
const [LAT, LON] = [41.25, 2.5];
const RALLY = `version = 1
title = "Harbour walk"
url = "https://rally.example.org"
logo = "logo.gif"
visitors = 2000
hours = 8
finish = 2
stop = [
  { name = "Lighthouse", at = "${LAT},${LON}", content = "clue.txt", description = "Climb it for the view." },
  { name = "Museum", at = "${LAT},${LON}", radius = 60, presence = "printed" },
  { name = "Fish market", at = "${LAT},${LON}", radius = 70, presence = "kiosk" },
  { name = "Old town", at = "${LAT},${LON}", radius = 80, presence = "guide" },
  { name = "Pier", at = "${LAT},${LON}", radius = 90, cap = 100 },
]
`;
/** One white pixel. */
const LOGO = Buffer.from("47494638396101000100800000ffffff0000002c00000000010001000002024401003b", "hex");

/** @type {(bytes?: number) => Hex} */
const random = (bytes = 32) => `0x${randomBytes(bytes).toString("hex")}`;

/** @type {(key: string, ...words: string[]) => any} */
const geoclaim = (key, ...words) =>
  JSON.parse(execFileSync(binary, [...words, "--json"], { env: withKey(key), encoding: "utf8" }));

/** @type {(key: string) => NodeJS.ProcessEnv} */
const withKey = (key) => ({ ...process.env, GEOCLAIM_PRIVATE_KEY: key });

/** Starts a command that does not outlive this script. @param {string} key @param {string[]} words */
function start(key, words) {
  const child = spawn(binary, words, { env: withKey(key), stdio: ["ignore", "pipe", "inherit"] });
  process.on("exit", () => child.kill());
  return child;
}

/** @param {string} what @param {() => Promise<boolean>} holds */
async function until(what, holds) {
  for (let attempt = 0; attempt < 1200; attempt++) {
    if (await holds()) return;
    await sleep(100);
  }
  throw new Error(`gave up waiting until ${what}`);
}

/**
 * A POST, or without a `body` a GET. It throws on a refusal.
 * @param {string} url @param {unknown} [body] @param {string} [secret] @returns {Promise<any>}
 */
async function ask(url, body, secret) {
  const headers = { "content-type": "application/json", ...(secret && { authorization: `Bearer ${secret}` }) };
  const response = await fetch(url, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
  const text = await response.text();
  assert(response.ok, `${url}: ${text}`);
  return response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : text;
}

/** @param {string} method @param {unknown[]} params @returns {Promise<any>} */
async function rpc(method, ...params) {
  const { result, error } = await ask(ETH_RPC_URL, { jsonrpc: "2.0", id: 1, method, params });
  assert(!error, `${method}: ${error?.message}`);
  return result;
}

/** Waits until the node's pool has `count` transactions. @param {number} count */
const untilPooled = (count) =>
  until(`${count} transactions are pooled`, async () => Number((await rpc("txpool_status")).pending) === count);

/** What a webhook was sent. @type {any[]} */
const posted = [];
const receiver = createServer(async (request, response) => {
  posted.push(await json(request));
  response.writeHead(204).end();
});
await once(receiver.listen(0, "127.0.0.1").unref(), "listening");
const { port } = /** @type {import("node:net").AddressInfo} */ (receiver.address());

/** The running relayer's URL. */
let url = "";

/** Starts the relayer, and gives the function that stops it. @param {string} stampWait */
async function serve(stampWait) {
  const relayer = start(RELAYER_KEY, [
    ...["serve", "--json", "--listen", "127.0.0.1:0", "--log", "warn", "--database", database],
    ...["--stamp-wait", stampWait, "--resend-after", "1h", "--rate-limit", "1000"],
    ...["--webhook", `http://127.0.0.1:${port}`, "--webhook-secret", `whsec_${randomBytes(32).toString("base64")}`],
  ]);
  const [line] = await once(createInterface(relayer.stdout), "line");
  url = JSON.parse(line).url;
  return async () => {
    relayer.kill();
    assert.deepEqual(await once(relayer, "exit"), [0, null]);
  };
}

/** Each device's secret, by its name. @type {Record<string, Hex>} */
const devices = {};

/** @type {(device: string, path: string, body?: unknown) => Promise<any>} */
const staff = (device, path, body) => ask(`${url}/staff/${path}`, body, devices[device]);

/** @param {string} device @param {string} link */
function logIn(device, link) {
  devices[device] = random();
  return staff(device, "login", { code: link.trim().split("#pair=")[1] });
}

/** @param {string} label @param {string} role @param {number} [stop] */
async function pair(label, role, stop) {
  return logIn(label, (await staff("console", "console/pair", { role, stop, label })).link);
}

const printTicket = async () => (await staff("console", "console/tickets", { stop: PRINTED, count: 1 })).tickets[0];
const kioskCode = async (kiosk = "kiosk") => (await staff(kiosk, "kiosk/codes", { count: 1 })).codes[0].ticket;

/** Writes the guide's answer to the holder of `key`, as an attestation file. @param {Hex} key @param {string} file */
async function vouch(key, file) {
  const claimant = privateKeyToAddress(key);
  const blind = BigInt(random(31));
  const commitment = String(poseidon3([LAT * 1e6, LON * 1e6, blind]));
  const { fix_time, signature } = await staff("guide", "guide/attest", { claimant, commitment });
  const position = { lat: LAT, lon: LON, blind: String(blind) };
  writeFileSync(file, JSON.stringify({ version: 1, chain_id, registry, claimant, ...position, fix_time, signature }));
}

/** Has the relayer accept a new stamp. @param {number} drop @param {string} [ticket] @returns {Promise<Stamp>} */
async function stamp(drop, ticket) {
  const key = random();
  const presence = ticket ? ["--ticket", ticket] : [];
  if (drop === GUIDE) {
    await vouch(key, "vouched.json");
    presence.push("--attestation", "vouched.json");
  }
  geoclaim(key, "claim", String(drop), "--at", `${LAT},${LON}`, "--valid-for", "1d", "--out", "new.json", ...presence);
  const { id } = await ask(`${url}/v1/claims`, JSON.parse(readFileSync("new.json", "utf8")));
  for (const file of ["new.json", "vouched.json"]) rmSync(file, { force: true });
  return { drop, key, claimant: privateKeyToAddress(key), id };
}

/** The body of the request with which a card of these stamps finishes. @param {Stamp[]} stamps */
async function finishOf(stamps) {
  const holder = privateKeyToAddress(random());
  const secret = random();
  const domain = { name: "geoclaim badge", version: "1", chainId: chain_id, verifyingContract: badge };
  const fields = { holder: "address", salt: "bytes32", drop: "uint64" };
  const types = { Finish: Object.entries(fields).map(([name, type]) => ({ name, type })) };
  const signed = stamps.map(async ({ drop, key, claimant }) => {
    const { signTypedData } = privateKeyToAccount(key);
    const message = { holder, salt: keccak256(secret), drop };
    return { drop, claimant, signature: await signTypedData({ domain, types, primaryType: "Finish", message }) };
  });
  return { version: 1, badge: { chain_id, address: badge }, holder, secret, stamps: await Promise.all(signed) };
}

/** @type {(request: unknown) => Promise<any>} */
const finish = (request) => ask(`${url}/v1/rally/finish`, request);

// The rally goes up, and its staff log in.
writeFileSync("rally.toml", RALLY);
writeFileSync("logo.gif", LOGO);
writeFileSync("clue.txt", "Under the third bench.\n");
const { chain_id, registry, badge } = geoclaim(CREATOR_KEY, "rally", "up", "--yes");
const { cid } = geoclaim(CREATOR_KEY, "ipfs", "export", "--out", "export.car");
let stop = await serve("0s");
await logIn("console", readFileSync("console.link", "utf8"));
await pair("desk", "desk");
await pair("kiosk", "kiosk", KIOSK);
await pair("guide", "guide", GUIDE);
const stolen = await pair("revoked", "kiosk", KIOSK);
const tickets = {
  spent: await printTicket(),
  printed: await printTicket(),
  kiosk: await kioskCode(),
  revoked: await kioskCode("revoked"),
};
await staff("console", "console/revoke", { id: stolen.id });
await staff("console", "console/pause", { stop: PAUSED, paused: true });
const latecomer = random();
await vouch(latecomer, "attestation.json");
// To the relayer, a passkey's backup is a name and some opaque bytes.
const backup = await ask(`${url}/v1/rally/backups`, { id: random(), data: random(95) });

// Four cards get enough stamps. Each is named after what has become of its badge's mint when the relayer stops.
const cards = {
  minted: [await stamp(OPEN), await stamp(PRINTED, tickets.spent)],
  mined_unseen: [await stamp(OPEN), await stamp(KIOSK, await kioskCode())],
  lost_by_node: [await stamp(OPEN), await stamp(GUIDE)],
  unsent: [await stamp(OPEN), await stamp(PRINTED, await printTicket())],
};
const landed = Object.values(cards).flat();
await until("the stamps are in the feed", async () => (await ask(`${url}/v1/feed`)).events.length === landed.length);
/** @type {Record<string, { request: unknown, answer?: unknown }>} */
const finishes = {};
for (const [name, stamps] of Object.entries(cards)) finishes[name] = { request: await finishOf(stamps) };

await until("the first badge is minted", async () => (await finish(finishes.minted.request)).badge === "confirmed");
const { code } = await finish(finishes.minted.request);
const redemption = { code, attempt: random() };
const redeemed = await staff("desk", "desk/redeem", redemption);

// With mining off, the relayer sends two mints and the first stamp of a fifth card.
await rpc("evm_setAutomine", false);
await finish(finishes.mined_unseen.request);
await untilPooled(1);
await finish(finishes.lost_by_node.request);
await untilPooled(2);
const waiting = [await stamp(OPEN)];
await untilPooled(3);
await stop();

// The card's other stamps and the fourth badge wait for a fuller batch.
stop = await serve("2m");
waiting.push(await stamp(PRINTED, await printTicket()), await stamp(KIOSK, await kioskCode()), await stamp(GUIDE));
for (const card of Object.values(finishes)) card.answer = await finish(card.request);
await until("the webhook has everything", async () => posted.length === landed.length + Object.keys(cards).length);
const day = {
  devices,
  tickets,
  latecomer,
  backup,
  cid,
  landed,
  waiting,
  finishes,
  next_finish: await finishOf(waiting),
  rival_finish: await finishOf(cards.minted),
  redemption: { request: redemption, answer: redeemed },
  rally: await ask(`${url}/v1/rally`),
  feed: await ask(`${url}/v1/feed`),
  posted,
  console: await staff("console", "console"),
  stamps_csv: await staff("console", "console/stamps.csv"),
  finishers_csv: await staff("console", "console/finishers.csv"),
  killed_command: "drop create --target 1,2 --radius 50 --name Interrupted",
};
assert.deepEqual([day.console.queue, day.console.unminted], [waiting.length, 3]);
await stop();

// The node keeps the first of the relayer's three transactions, and loses the others.
const [pooled] = Object.values((await rpc("txpool_content")).pending);
const [, ...lost] = Object.values(pooled);
assert.equal(lost.length, 2);
for (const { hash } of lost.reverse()) await rpc("anvil_dropTransaction", hash);

// A command is killed while it waits for its transaction, and so leaves a journal.
const command = start(CREATOR_KEY, day.killed_command.split(" "));
await untilPooled(2);
command.kill("SIGKILL");
await once(command, "exit");
await rpc("evm_mine");

rmSync("console.link");
writeFileSync("day.json", `${JSON.stringify(day, null, 2)}\n`);
