// The tarball that `scripts/package` wrote, installed in this folder, which is outside the checkout.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { mock } from "node:test";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Wallet } from "ethers";
import { createWalletClient, http } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { build, createServer, preview } from "vite";
import { RecordingProxy, catchUp } from "../proxy.mjs";
import { install, source } from "../tarball.mjs";
import { Device, browser, step } from "./device.mjs";
import { geoclaim, open, stop, until } from "./site.mjs";

const position = { lat: 41.3801, lon: 2.1601 };

writeFileSync("clue.txt", "Go north.");
writeFileSync("stops.csv", "name,lat,lon,content\nA,41.38,2.16,clue.txt\nB,41.38,2.16,\nC,41.38,2.16,");
const { url, drops } = await open("Walk", "venue_networks = ['127.0.0.1']", "--stamp-wait 3s --batch-wait 50ms");
const { GeoclaimError, cellsAround, connect, privateKey } = await install("app");
const relayer = await connect(url);

/** @type {(work: Promise<unknown>) => Promise<unknown>} */
const codeOf = (work) => work.then(() => "none", (error) => (error instanceof GeoclaimError ? error.code : error));

/** The package again, with no module loaded yet. @type {() => Promise<typeof import("geoclaim")>} */
function newCopy() {
  const folder = mkdtempSync("copy");
  cpSync("app/node_modules/geoclaim", folder, { recursive: true });
  return import(pathToFileURL(`${folder}/lib/index.js`).href);
}

/** Serves the relayer's settings, and has `answer` do the rest. @param {import("node:http").RequestListener} answer */
async function standIn(answer) {
  const server = createHttpServer((request, response) =>
    request.url === "/v1/info" ? response.end(JSON.stringify(relayer.info)) : answer(request, response));
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
}

await step("the README's example is short, and fills a card", async () => {
  const example = source("example.mjs");
  assert(example.split("\n").length < 30 && source("README.md").includes(example));
  writeFileSync("app/example.mjs", example);
  const lines = execFileSync(process.execPath, ["app/example.mjs", url], { encoding: "utf8" }).trim().split("\n");
  assert.equal(new Set(lines.map((line) => /^Stop \d: \w+, as (0x\w{40})$/.exec(line)?.[1])).size, 3, lines.join());
});

await step("two cards merge, unlock and finish once; errors are typed", async () => {
  const [first, second] = [await relayer.card(), await relayer.card()];
  await Promise.all([first.stamp({ drop: drops[1], position }), second.stamp({ drop: drops[0], position })]);
  const card = await first.merge(second.secret);
  assert.equal(new TextDecoder().decode((await card.unlock(drops[0])).bytes), "Go north.");
  const failures = [
    card.finish(),
    card.stamp({ drop: drops[2], position: { lat: 0, lon: 0 } }),
    card.stamp({ drop: drops[2] }),
    card.stamp({ drop: 99, position }),
    relayer.card("0x12"),
  ];
  const codes = ["too_few_stamps", "outside", "invalid", "unknown_drop", "invalid"];
  assert.deepEqual(await Promise.all(failures.map(codeOf)), codes);
  await card.stamp({ drop: drops[2], position });
  await until("all land", async () => (await card.stamps()).every(({ stage }) => stage === "confirmed"));
  const { code } = await card.finish();
  assert.equal((await (await relayer.card(card.secret)).finish()).code, code);
});

await step("a stamp waits in storage until it is too late; an empty card keeps its secret in a merge", async () => {
  const [proxy, items] = [await new RecordingProxy().open(url), new Map()];
  const storage = { getItem: items.get.bind(items), setItem: items.set.bind(items) };
  const first = await connect(proxy.url, { storage });
  const [{ secret }] = await Promise.all([first.card(), first.prepare()]);
  proxy.loses = () => "request";
  const { stage, goodUntil = 0 } = await (await first.card(secret)).stamp({ drop: drops[1], position });
  const card = await (await connect(proxy.url, { storage })).card(secret);
  assert.deepEqual([stage, card.known()[0].stage, await codeOf(card.update())], ["waiting", "waiting", "offline"]);
  assert(![...items.values()].join().includes(secret.slice(2)));

  const later = Date.now() + (goodUntil - first.now() + 5) * 1000;
  const clock = mock.method(Date, "now", () => later);
  assert.deepEqual([card.known()[0].stage, card.known()[0].code], ["failed", "signature_expired"]);
  clock.mock.restore();
  proxy.loses = () => null;
  assert.notEqual((await card.stamps())[0].stage, "waiting");
  proxy.close();

  const empty = await relayer.card();
  assert.equal((await empty.merge(secret)).secret, `${secret},${empty.secret}`);
});

await step("a plain drop is claimed with a ticket, and another with an attestation", async () => {
  const [{ secret: signer, address }, operator] = [await privateKey(), String(process.env.OPERATOR)];
  const create = ["drop", "create", "--target", "41.38,2.16", "--radius", "50"];
  const ticketed = (await geoclaim(...create, "--issuer", operator)).drop;
  const attested = (await geoclaim(...create, "--attestor", operator)).drop;
  const [{ ticket }] = await geoclaim("ticket", String(ticketed));
  const fixes = Array.from({ length: 12 }, (_, n) => {
    const time = new Date(Date.now() - (12 - n) * 1000).toISOString();
    return `<trkpt lat="${position.lat + n * 1e-5}" lon="${position.lon}"><time>${time}</time><hdop>1</hdop></trkpt>`;
  });
  writeFileSync("walk.gpx", `<gpx><trk><trkseg>${fixes.join("")}</trkseg></trk></gpx>`);
  await geoclaim("attest", "walk.gpx", "--claimant", address, "--max-age", "10m");
  const attestation = readFileSync("attestation.json", "utf8");

  assert.equal(await codeOf(relayer.claim({ drops: [ticketed], position, signer })), "ticket_required");
  await relayer.claim({ drops: [ticketed], position, signer, ticket });
  await relayer.claim({ drops: [attested], signer, attestation });
  await until("both land", async () => (await relayer.claims(address)).length === 2);
});

await step("each kind of signer claims and unlocks a plain drop", async () => {
  const { drop } = await geoclaim("drop", "create", "--target", "41.38,2.16", "--radius", "50");
  await geoclaim("seal", "clue.txt", "--drop", String(drop), "--relayer", url);
  await catchUp(url);
  const [viem, ethers, plain] = [await privateKey(), await privateKey(), await privateKey()];
  // Anvil answers as an EIP-1193 wallet does, and signs with its own accounts.
  const wallet = createWalletClient({ transport: http(process.env.ETH_RPC_URL) });
  /** @type {(call: any) => Promise<unknown>} */
  const request = (call) => (call.method === "eth_requestAccounts" ? wallet.getAddresses() : wallet.request(call));
  /** @type {[import("geoclaim").Signer, string][]} */
  const signers = [
    [privateKeyToAccount(/** @type {`0x${string}`} */ (viem.secret)), viem.address],
    [new Wallet(ethers.secret), ethers.address],
    [plain.secret, plain.address],
    [{ request }, (await wallet.getAddresses())[0]],
  ];
  for (const [signer, address] of signers) {
    const { id } = await relayer.claim({ drops: [drop], position, signer });
    let last = "";
    for await (const { status } of relayer.follow(id)) last = status;
    assert.deepEqual([last, (await relayer.claims(address)).length], ["confirmed", 1]);
    assert.equal((await relayer.unlock(drop, signer)).name, "clue.txt");
    assert.equal(await codeOf(relayer.claim({ drops: [drop], position, signer })), "already_claimed");
  }
});

await step("the README's plain-drops example claims the open drops, beside ones that take no claim", async () => {
  /** @type {(...flags: string[]) => Promise<number>} */
  const place = async (...flags) =>
    (await geoclaim("drop", "create", "--target", "48.85,2.35", "--radius", "50", ...flags)).drop;
  const [here, { secret, address }] = [{ lat: 48.8501, lon: 2.3501 }, await privateKey()];
  await place("--opens", "2099-01-01T00:00:00Z");
  await place("--issuer", address);
  const [soldOut, plain, sealed] = [await place("--cap", "1"), await place(), await place()];
  await geoclaim("seal", "clue.txt", "--drop", String(sealed), "--relayer", url);
  await catchUp(url);
  const { id } = await relayer.claim({ drops: [soldOut], position: here, signer: (await privateKey()).secret });
  await until("it sells out", async () => (await relayer.status(id)).status === "confirmed");

  const [, code] = /## Plain drops[^]*?```js([^]*?)```/.exec(source("README.md")) ?? [];
  writeFileSync("app/plain.js", `export default async (relayer, cellsAround, position, window, console) => {${code}};`);
  const { default: example } = await import(pathToFileURL("app/plain.js").href);
  /** @type {string[]} */
  const lines = [];
  await example(relayer, cellsAround, here, { ethereum: secret }, { log: lines.push.bind(lines) });
  assert.deepEqual(lines.slice(-2), ["confirmed", "clue.txt"]);
  assert.deepEqual(new Set((await relayer.claims(address)).map(({ drop }) => drop)), new Set([plain, sealed]));
});

await step("a proxy's refusal lasts and has its status; its outage and a captive portal are temporary", async () => {
  const proxy = await connect(await standIn(({ url: path = "" }, response) => {
    const [status, type] = path.slice("/v1/claims/".length).split("-");
    response.writeHead(Number(status), { "content-type": `text/${type}`, "location": "403-html" }).end("Sign in");
  }));
  for (const type of ["html", "plain"]) {
    for (const status of [400, 401, 403, 404, 405, 413, 451]) {
      const refusal = { code: "refused_by_proxy", temporary: false, status, message: new RegExp(`HTTP ${status}`) };
      await assert.rejects(proxy.status(`${status}-${type}`), refusal);
    }
    for (const status of [200, 302, 408, 425, 429, 500, 502, 503, 511]) {
      await assert.rejects(proxy.status(`${status}-${type}`), { code: "offline", temporary: true, status: null });
    }
  }
  await assert.rejects(proxy.follow("401-html").next(), { status: 401 });
});

await step("behind a proxy that starts to answer 401, a claim is posted once, and a stored rally opens", async () => {
  const { drop } = await geoclaim("drop", "create", "--target", "41.38,2.16", "--radius", "50");
  const [proxy, items] = [await new RecordingProxy().open(url), new Map()];
  const storage = { getItem: items.get.bind(items), setItem: items.set.bind(items) };
  const behind = await connect(proxy.url, { storage });
  const [shown] = await Promise.all([behind.drop(drop), behind.rally(), behind.prepare()]);
  proxy.relayer = await standIn((_, response) => response.writeHead(401).end());
  const { secret: signer } = await privateKey();
  await assert.rejects(behind.claim({ drops: [shown], position, signer }), { status: 401 });
  assert.equal(proxy.claims().length, 1);
  assert.equal((await behind.rally())?.title, "Walk");
  proxy.close();
});

await step("a stamp that a proxy refuses goes on waiting, and is sent once the proxy lets it through", async () => {
  const [proxy, items] = [await new RecordingProxy().open(url), new Map()];
  const storage = { getItem: items.get.bind(items), setItem: items.set.bind(items) };
  const behind = await connect(proxy.url, { storage });
  const [card] = await Promise.all([behind.card(), behind.prepare()]);
  proxy.loses = () => "request";
  await card.stamp({ drop: drops[1], position });
  proxy.loses = () => null;
  proxy.relayer = await standIn((_, response) => response.writeHead(404).end());
  const code = await codeOf(card.update());
  assert.deepEqual([code, card.known()[0].stage], ["refused_by_proxy", "waiting"]);
  proxy.relayer = url;
  await card.update();
  assert.match(card.known()[0].stage, /accepted|confirmed/);
  proxy.close();
});

await step("a wasm file that is missing is named with the option that finds it; both files are exported", async () => {
  const { resolve: find } = createRequire(resolve("app/index.js"));
  assert.equal(JSON.parse(readFileSync(find("geoclaim/package.json"), "utf8")).name, "geoclaim");
  assert.equal(find("geoclaim/extras.wasm"), find("geoclaim/geoclaim.wasm").replace(/geoclaim.wasm$/, "extras.wasm"));
  const copy = await newCopy();
  const missing = await standIn((_, response) => response.writeHead(404).end());
  for (const wasm of ["gone/geoclaim.wasm", "clue.txt", `${missing}/geoclaim.wasm`, `${url}/v1/geoclaim.wasm`]) {
    await copy.connect(url, { wasm });
    const message = new RegExp(`^geoclaim.wasm was not found at ${wasm}; .* the option \`wasm\``);
    await assert.rejects(copy.privateKey(), { code: "no_prover", temporary: false, message });
  }
  await copy.connect(url, { wasm: pathToFileURL(find("geoclaim/geoclaim.wasm")) });
  assert.match((await copy.privateKey()).address, /^0x/);
});

for (const path of ["geoclaim.wasm", "v1/keys/proximity"]) {
  await step(`a download of ${path} that stalls fails, and is made again; a slow one goes on`, async () => {
    const bytes = new Uint8Array(await (await fetch(`${url}/${path}`)).arrayBuffer());
    const copy = await newCopy();
    const distant = await copy.connect(url, { wasm: `${url}/geoclaim.wasm` });
    // The wasm must not be in flight while the key's clock runs.
    if (path !== "geoclaim.wasm") await copy.privateKey();
    const download = () => (path === "geoclaim.wasm" ? copy.privateKey() : distant.prepare());

    /** @type {ReadableStreamDefaultController[]} */
    const bodies = [];
    /** @type {typeof fetch} */
    const slowFetch = async (_, options) => new Response(new ReadableStream({
      start(body) {
        bodies.push(body);
        options?.signal?.addEventListener("abort", () => body.error());
      },
    }));
    mock.method(globalThis, "fetch", slowFetch);
    mock.timers.enable({ apis: ["setInterval"] });
    /** Has a byte arrive, and then moves the clock. @type {(index: number, seconds: number) => Promise<void>} */
    const drip = async (index, seconds) => {
      bodies.at(-1)?.enqueue(bytes.slice(index, index + 1));
      await setImmediate();
      for (let second = 0; second < seconds; second++) mock.timers.tick(1000);
    };
    try {
      const stalled = assert.rejects(download(), { code: "offline" });
      await drip(0, 25);
      await stalled;
      const slow = download();
      for (let index = 0; index < 60; index++) await drip(index, 19);
      bodies[1].enqueue(bytes.slice(60));
      bodies[1].close();
      await slow;
    } finally {
      mock.reset();
    }
  });
}

await step("another site stamps in a worker: from a plain script, and under Vite", async () => {
  /** @type {(from: string) => string} */
  const page = (from) => `<!doctype html><body><script type="module">
    import { connect } from "${from}";
    const card = await (await connect("${url}")).card();
    await card.stamp(${JSON.stringify({ drop: drops[1], position })});
    document.body.textContent = (await card.stamps()).length + " stamp";
  </script>`;
  writeFileSync("app/plain.html", page("./node_modules/geoclaim/lib/index.js"));
  writeFileSync("app/index.html", page("geoclaim"));
  const local = { host: "127.0.0.1", port: 0 };
  const config = { root: resolve("app"), logLevel: /** @type {const} */ ("error"), preview: local, server: local };
  await build(config);
  const sites = /** @type {const} */ ([
    [await preview({ ...config, build: { outDir: "." } }), "plain.html"],
    [await preview(config), ""],
    [await (await createServer(config)).listen(), ""],
  ]);
  try {
    for (const [server, path] of sites) {
      const { page } = await Device.open(server.resolvedUrls?.local[0] + path);
      await page.getByText("1 stamp").waitFor();
      assert.equal(page.workers().length, 1);
    }
    // A worker that fails to start is tried once more. After that, the page proves on its own thread.
    for (const failures of [1, 2]) {
      const { page } = await Device.open("about:blank");
      await page.route("**/worker.js", (route) => route.abort(), { times: failures });
      await page.goto(`${sites[0][0].resolvedUrls?.local[0]}plain.html`);
      await page.getByText("1 stamp").waitFor();
      await until("a failed worker ends", () => page.workers().length === 2 - failures);
    }
  } finally {
    for (const [server] of sites) await server.close();
  }
});

await browser.close();
stop();
