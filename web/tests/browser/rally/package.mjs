// The tarball that `scripts/package` wrote, installed in this folder, which is outside the checkout.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { mock } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Wallet } from "ethers";
import { createWalletClient, http } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { build, createServer, preview } from "vite";
import { RecordingProxy, catchUp } from "../proxy.mjs";
import { Device, browser, step } from "./device.mjs";
import { geoclaim, open, stop, until } from "./site.mjs";

const root = fileURLToPath(new URL("../../../../", import.meta.url));
const source = (/** @type {string} */ name) => readFileSync(`${root}web/package/${name}`, "utf8");
const position = { lat: 41.3801, lon: 2.1601 };

writeFileSync("clue.txt", "Go north.");
writeFileSync("stops.csv", "name,lat,lon,content\nA,41.38,2.16,clue.txt\nB,41.38,2.16,\nC,41.38,2.16,");
const { url, drops } = await open("Walk", "venue_networks = ['127.0.0.1']", "--stamp-wait 3s --batch-wait 50ms");
mkdirSync("app");
writeFileSync("app/package.json", '{ "type": "module" }');
const tarball = `${root}dist/geoclaim-${JSON.parse(source("package.json")).version}.tgz`;
execFileSync("npm", ["install", "--offline", "--no-audit", tarball], { cwd: "app" });
writeFileSync("app/index.js", 'export * from "geoclaim";');
/** @type {typeof import("geoclaim")} */
const { GeoclaimError, connect, privateKey } = await import(pathToFileURL("app/index.js").href);
const relayer = await connect(url);

/** @type {(work: Promise<unknown>) => Promise<unknown>} */
const codeOf = (work) => work.then(() => "none", (error) => (error instanceof GeoclaimError ? error.code : error));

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
  } finally {
    for (const [server] of sites) await server.close();
  }
});

await browser.close();
stop();
