// A program that was written for the released package, on both registries and with both packages.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "node:test";
import { encodeDeployData, parseAbi, toFunctionSelector } from "viem";
import { passTime, rpc } from "./anvil.mjs";
import { RecordingProxy, catchUp } from "./proxy.mjs";
import { geoclaim, open, stop, until } from "./rally/site.mjs";
import { park } from "./shapes.mjs";
import { RELEASED, install } from "./tarball.mjs";

/** @typedef {typeof import("geoclaim")} Package */

const [released, present] = [await install("released", RELEASED), await install("present")];
const examples = ["released", "present"].map((folder) => resolve(folder, "node_modules/geoclaim/example.mjs"));
const position = { lat: 41.3801, lon: 2.1601 };
const CIRCLE = ["drop", "create", "--target", "41.38,2.16", "--radius", "50"];

function openRally() {
  writeFileSync("stops.csv", "name,lat,lon\nA,41.38,2.16\nB,41.38,2.16");
  return open("Walk", "venue_networks = ['127.0.0.1']", "--stamp-wait 1s --batch-wait 50ms");
}

/**
 * Claims all that is listed here, which must be `expected`, and opens the first one's content. Gives the claimant.
 * @type {(used: Package, url: string, expected: number[]) => Promise<{ secret: string, address: string }>}
 */
async function claimAllNearby({ cellsAround, connect, privateKey }, url, expected) {
  const [relayer, key] = [await connect(url), await privateKey()];
  const drops = await relayer.survey(await relayer.dropsIn((await cellsAround(position)).around), position);
  assert.deepEqual(drops.map(({ drop, inside }) => [drop, inside]), expected.map((drop) => [drop, true]));
  const { id } = await relayer.claim({ drops, position, signer: key.secret });
  // Within the same second, the next claim would be this one again.
  const sent = relayer.now();
  await until("it lands", async () => (await relayer.status(id)).status === "confirmed" && relayer.now() > sent);
  assert.deepEqual((await relayer.claims(key.address)).map(({ drop }) => drop), expected);
  assert.equal(new TextDecoder().decode((await relayer.unlock(expected[0], key.secret)).bytes), "Go north.");
  assert.deepEqual(await relayer.dropsIn((await cellsAround({ lat: 0, lon: 0 })).around), []);
  await assert.rejects(relayer.claim({ drops, position, signer: key.secret }), { code: "already_claimed" });
  return key;
}

/** Places a circle that has content. @type {(url: string) => Promise<number>} */
async function placeSealed(url) {
  const { drop } = await geoclaim(...CIRCLE);
  writeFileSync("clue.txt", "Go north.");
  await geoclaim("seal", "clue.txt", "--drop", String(drop), "--relayer", url);
  await catchUp(url);
  return drop;
}

/** Runs each package's own example, which stamps every stop. @param {string} url */
function fillCards(url) {
  for (const example of examples) {
    const printed = execFileSync(process.execPath, [example, url], { encoding: "utf8" });
    assert.equal(printed.match(/^Stop \d+: /gm)?.length, 2);
  }
}

await test("on a second registry that has areas and visits, it meets neither", async () => {
  assert.equal(released.loadArea, undefined);
  const served = await openRally();
  const shape = park({ latitude: position.lat, longitude: position.lon });
  const { drop: area } = await geoclaim("drop", "create", "--area", shape);
  const { drop: daily } = await geoclaim(...CIRCLE, "--repeat-every", "1d");
  const sealed = await placeSealed(served.url);
  await geoclaim("seal", "clue.txt", "--drop", String(daily), "--relayer", served.url);
  await catchUp(served.url);
  fillCards(served.url);

  for (const used of [released, present]) {
    const { secret: signer, address } = await claimAllNearby(used, served.url, [daily, sealed]);
    await passTime(86_400, served.url);
    const newer = await present.connect(served.url);
    await newer.claim({ drops: [area, daily], position, signer });
    await until("both land", async () => (await newer.claims(address, { include: "all" })).length === 4);
    assert.deepEqual((await (await used.connect(served.url)).claims(address)).map(({ drop }) => drop), [daily, sealed]);
  }
  // Given an area's number, the released package sees the stand-in circle, and sends no claim.
  const request = { drops: [area], position, signer: (await released.privateKey()).secret };
  await assert.rejects((await released.connect(served.url)).claim(request), { code: "outside" });
  await served.stop();
});

/** Deploys the first registry with this one's verifiers, and moves to a folder whose settings name it. */
async function moveToFirstRegistry() {
  const settings = readFileSync("geoclaim.toml", "utf8");
  const [, to] = /^registry = "(\w+)"/m.exec(settings) ?? [];
  /** @type {(name: string) => Promise<`0x${string}`>} */
  const verifier = async (name) =>
    `0x${(await rpc("eth_call", { to, data: toFunctionSelector(`${name}Verifier()`) })).slice(-40)}`;
  const artifact = new URL("../../../contracts/artifacts/DropRegistry.json", import.meta.url);
  const data = encodeDeployData({
    abi: parseAbi(["constructor(address, address)"]),
    bytecode: JSON.parse(readFileSync(artifact, "utf8")).creation,
    args: [await verifier("proximity"), await verifier("attested")],
  });
  const hash = await rpc("eth_sendTransaction", { from: (await rpc("eth_accounts"))[0], data });
  await until("it is mined", async () => (await rpc("eth_getTransactionReceipt", hash)) !== null);
  const { contractAddress, blockNumber } = await rpc("eth_getTransactionReceipt", hash);
  mkdirSync("first");
  cpSync("keys", "first/keys", { recursive: true });
  process.chdir("first");
  const moved = settings.replace(to, contractAddress).replace(/^block = \d+/m, `block = ${Number(blockNumber)}`);
  writeFileSync("geoclaim.toml", moved);
}

await test("on a first registry it runs, and whatever is newer gets an error that says so", async () => {
  await moveToFirstRegistry();
  const { url } = await openRally();
  const drop = await placeSealed(url);
  fillCards(url);
  await claimAllNearby(released, url, [drop]);

  // A released relayer's settings have no `offers`, and it knows no `include`.
  const older = await new RecordingProxy().open(url);
  const { offers, ...info } = (await present.connect(url)).info;
  assert.deepEqual(offers, { areas: false, passes: false, visits: false });
  older.answers = ({ path }) => (path === "/v1/info" ? JSON.stringify({ ...info, area_key: undefined }) : null);
  for (const base of [url, older.url]) {
    const { secret: signer, address } = await claimAllNearby(present, base, [drop]);
    const relayer = await present.connect(base);
    assert.equal((await relayer.claims(address, { include: "latest" })).length, 1);
    assert.equal((await relayer.dropsIn((await present.cellsAround(position)).around, { include: "all" })).length, 1);
    const tooOld = { code: "first_registry", message: /too old for .*; its operator must deploy the second registry/ };
    await assert.rejects(relayer.claim({ drops: [drop], position, signer, pass: "{}" }), tooOld);
    await assert.rejects(relayer.lastVisit(drop, address), tooOld);
    await assert.rejects(relayer.prepare("area"), tooOld);
  }
  assert.deepEqual(older.sent.filter(({ path }) => /include|area/.test(path)), []);
  older.close();
});

stop();
