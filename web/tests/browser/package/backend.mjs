// `geoclaim/backend` and `geoclaim/abi` from the package's tarball, against the CLI and the registry.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeErrorResult, decodeFunctionData, parseEventLogs } from "viem";
import { passTime } from "../anvil.mjs";
import { RecordingProxy } from "../proxy.mjs";
import { park } from "../shapes.mjs";
import {
  TICKETED, coordinates, geoclaim, hasClaimed, info, metresFrom, newSite, place, relayer as url, stopRelayer,
} from "../venue.mjs";
import {
  abis, at, backend, chain, contractWallet, eachKindOfSigner, geoclaimPackage, newKey, transact,
} from "./kit.mjs";

const ROOT = join(import.meta.dirname, "../../../..");
const { connect, readTicket } = geoclaimPackage;
const { attest, callCalldata, claimBatchCalldata, claimCalldata, issuePass, issueTicket } = backend;
const relayer = await connect(url);
const operator = String(process.env.GEOCLAIM_PRIVATE_KEY);
const domain = { chain_id: info.chain_id, registry: info.registry };

/** @param {import("geoclaim").ClaimRequest} request */
const land = async (request) => relayer.wait((await relayer.claim(request)).id);

for (const [kind, signer, address] of await eachKindOfSigner()) {
  await test(`the CLI claims with a pass, a ticket and an attestation that ${kind} signed`, async () => {
    const [site, visitor] = [newSite(), newKey()];
    const [passed, ticketed] = [await place(site, "", "--issuer", address), await place(site, "", "--issuer", address)];
    const attested = await place(site, "", "--attestor", address);
    const claimant = visitor.address;
    writeFileSync("pass.json", await issuePass(relayer, { signer, drop: passed, claimant }));
    writeFileSync("attestation.json", await attest(relayer, { signer, claimant, position: at(site) }));
    const ticket = await issueTicket(relayer, { signer, drops: [ticketed] });
    const flags = ["--at", coordinates(site), "--relayer", url, "--private-key", visitor.signer];
    await geoclaim("claim", passed, attested, "--pass", "pass.json", "--attestation", "attestation.json", ...flags);
    await geoclaim("claim", ticketed, "--ticket", ticket, ...flags);
    for (const drop of [passed, ticketed, attested]) assert(await hasClaimed(drop, claimant));
  });
}

await test("the package claims with the CLI's evidence, and writes the same bytes and default times", async () => {
  const [site, { signer, address: claimant }] = [newSite(), newKey()];
  const [passed, ticketed] = [await place(site, "", ...TICKETED), await place(site, "", ...TICKETED)];
  const attested = await place(site, "", "--attestor", TICKETED[1]);
  const points = Array.from({ length: 12 }, (_, n) => {
    const [{ latitude, longitude }, time] = [metresFrom(site, n, 0), new Date(Date.now() - (12 - n) * 1000)];
    return `<trkpt lat="${latitude}" lon="${longitude}"><time>${time.toISOString()}</time><hdop>1</hdop></trkpt>`;
  });
  writeFileSync("walk.gpx", `<gpx><trk><trkseg>${points.join("")}</trkseg></trk></gpx>`);
  await geoclaim("attest", "walk.gpx", "--claimant", claimant, "--max-age", "10m");
  await geoclaim("pass", passed, "--claimant", claimant);
  const [{ ticket, valid_from }] = await geoclaim("ticket", ticketed);
  const [pass, attestation] = ["pass.json", "attestation.json"].map((file) => readFileSync(file, "utf8"));
  await land({ drops: [passed, attested], position: at(site), signer, pass, attestation });
  await land({ drops: [ticketed], position: at(site), signer, ticket });
  for (const drop of [passed, ticketed, attested]) assert(await hasClaimed(drop, claimant));

  const then = { ...domain, now: JSON.parse(pass).valid_from };
  assert.equal(`${await issuePass(then, { signer: operator, drop: passed, claimant })}\n`, pass);
  // A ticket's key and an attestation's blind are random, and so are the signatures that cover them.
  const own = await issueTicket({ ...domain, now: valid_from + 60 }, { signer: operator, drops: [ticketed] });
  assert.deepEqual([own.length, await readTicket(own)], [ticket.length, await readTicket(ticket)]);
  const { lat, lon, fix_time } = JSON.parse(attestation);
  const again = await attest({ ...domain, now: fix_time }, { signer: operator, claimant, position: { lat, lon } });
  const fixed = (/** @type {string} */ text) => text.trim().replace(/"(blind|signature)": "\w+"/g, "$1");
  assert.equal(fixed(again), fixed(attestation));
});

await test("a reusable ticket serves two claimants and two drops", async () => {
  const site = newSite();
  const drops = [await place(site, "", ...TICKETED), await place(site, "", ...TICKETED)];
  const ticket = await issueTicket(relayer, { signer: operator, drops: [drops[1], ...drops], reusable: true });
  for (const { signer } of [newKey(), newKey()]) await land({ drops, position: at(site), signer, ticket });
});

await test("a signed claim is not posted, and lands as calldata, alone or in a batch", async () => {
  const [site, keys] = [newSite(), [newKey(), newKey(), newKey(), newKey(), newKey()]];
  const drop = await place(site, "");
  const proxy = await new RecordingProxy().open(url);
  const distant = await connect(proxy.url);
  const sign = (/** @type {number} */ n) => distant.signClaim({ drops: [drop], position: at(site), ...keys[n] });
  const [alone, batched, relayed, posted] = [await sign(0), await sign(1), await sign(2), await sign(3)];
  assert.deepEqual(proxy.claims(), []);
  proxy.close();
  await geoclaim("claim", drop, "--at", coordinates(site), "--private-key", keys[4].signer, "--out", "cli.json");
  const fromCli = `\ufeff${readFileSync("cli.json", "utf8").replaceAll("\n", "\r\n")}`;

  const single = await claimCalldata(alone);
  assert.equal(decodeFunctionData({ abi: abis.registryAbi, data: single.data }).functionName, "claim");
  await transact(single);
  const { logs } = await transact(await claimBatchCalldata([batched, alone, fromCli]));
  const claimed = parseEventLogs({ abi: abis.registryAbi, logs, eventName: "Claimed" });
  assert.deepEqual(claimed.map(({ args }) => args.claimant), [keys[1].address, keys[4].address]);
  const reverted = await chain.call(single).then(() => assert.fail("claimed twice"), (error) => error.walk().data);
  assert.equal(decodeErrorResult({ abi: abis.registryAbi, data: reverted }).errorName, "AlreadyClaimed");

  writeFileSync("signed.json", relayed);
  await geoclaim("relay", "signed.json", "--database", "once.db");
  await relayer.wait((await relayer.send(`\ufeff${posted}\r\n`)).id);
  for (const { address } of keys) assert(await hasClaimed(drop, address));

  const foreign = alone.replace(`"chain_id":${info.chain_id}`, '"chain_id":1');
  await assert.rejects(claimBatchCalldata([alone, foreign]), { code: "other_registry" });
  await assert.rejects(claimBatchCalldata([]), { code: "invalid", message: /empty/ });
  await assert.rejects(claimCalldata(alone.slice(0, 99)), { code: "invalid", message: /claim file/ });
  await assert.rejects(callCalldata(alone), { code: "invalid", message: /carries no call/ });
  await assert.rejects(relayer.send("null"), { code: "invalid", message: /not a claim/ });
});

await test("evidence that no registry would take is refused, with the cause", async () => {
  const [site, { signer: stranger, address: claimant }] = [newSite(), newKey()];
  const [drop, open] = [await place(site, "", ...TICKETED), await place(site, "")];
  const daily = await place(site, "", ...TICKETED, "--repeat-every", "1d");
  const wallet = await contractWallet();
  const pass = { signer: operator, drop, claimant };
  const ticket = { signer: operator, drops: [drop] };
  const fix = { signer: operator, claimant, position: at(site) };
  /** @type {[() => Promise<string>, string, RegExp][]} */
  const cases = [
    [() => issuePass(relayer, { ...pass, signer: stranger }), "ticket_not_from_issuer", /issuer's key/],
    [() => issuePass(relayer, { ...pass, signer: /** @type {never} */ (undefined) }), "invalid", /no `signer`/],
    [() => issuePass(relayer, { ...pass, drop: open }), "invalid", /takes no pass/],
    [() => issuePass(relayer, { ...pass, drop: 9999 }), "unknown_drop", /9999/],
    [() => issuePass(relayer, { ...pass, claimant: "alice" }), "invalid_address", /40 hexadecimal/],
    [() => issuePass(relayer, { ...pass, claimant: `0x${"0".repeat(40)}` }), "invalid_address", /zero address/],
    [() => issuePass(relayer, { ...pass, validFrom: Date.now() }), "invalid", /`validFrom`.*milliseconds/],
    [() => issuePass(relayer, { ...pass, validUntil: 5 }), "invalid", /would have expired/],
    [() => issuePass(relayer, { ...pass, validUntil: 5, validFor: 5 }), "invalid", /not both/],
    [() => issuePass(relayer.info, pass), "invalid", /the relayer itself/],
    [() => issuePass(/** @type {never} */ (url), pass), "invalid", /`connect`/],
    [() => issueTicket(relayer, { ...ticket, drops: [] }), "invalid", /1 to 64/],
    [() => issueTicket(relayer, { ...ticket, drops: [daily] }), "invalid", /repeats/],
    [() => issueTicket(relayer, { ...ticket, reusable: true, validFor: 7200 }), "ticket_lasts_too_long", /./],
    [() => attest(relayer, { ...fix, position: /** @type {never} */ (site) }), "invalid", /lat, lon/],
    [() => attest(relayer, { ...fix, position: { lat: 91, lon: 0 } }), "prover", /latitude/],
    [() => attest(relayer, { ...fix, fixTime: relayer.now() + 9999 }), "attestation_in_future", /ahead/],
    [() => attest(relayer, { ...fix, signer: wallet }), "invalid_signature", /contract wallet/],
  ];
  for (const [issue, code, message] of cases) await assert.rejects(issue, { name: "GeoclaimError", code, message });
});

await test("a till attests and a backend signs passes on two days, by the chain's clock", async () => {
  const [site, till, { signer, address: claimant }] = [newSite(), newKey(), newKey()];
  const create = ["drop", "create", "--area", park(site), "--repeat-every", "1d"];
  const { drop: cafes } = await geoclaim(...create, "--attestor", till.address);
  const { drop: lawn } = await geoclaim(...create, ...TICKETED);
  const server = await connect(url);
  for (const count of [1, 2]) {
    await passTime(86_400, url);
    const attestation = await attest(server, { signer: till.signer, claimant, position: at(site) });
    await land({ drops: [cafes], signer, attestation });
    const pass = await issuePass(server, { signer: operator, drop: lawn, claimant });
    await land({ drops: [lawn], signer, position: at(site), pass });
    for (const drop of [cafes, lawn]) assert.equal((await relayer.lastVisit(drop, claimant))?.count, count);
  }
  const attestation = await attest(server, { signer: till.signer, claimant, position: at(metresFrom(site, 900, 0)) });
  await assert.rejects(land({ drops: [cafes], signer, attestation }), { code: "outside" });
});

await test("the ABIs are the Solidity's, and viem takes its types from them", () => {
  execFileSync(process.execPath, [join(ROOT, "scripts/package-abi.mjs"), "--check"]);
  symlinkSync(join(ROOT, "node_modules/viem"), "app/node_modules/viem");
  copyFileSync(join(import.meta.dirname, "viem-consumer.mts"), "app/consumer.mts");
  const flags = "--noEmit --strict --skipLibCheck --target es2022 --module nodenext consumer.mts".split(" ");
  const { status, stdout } = spawnSync(join(ROOT, "node_modules/.bin/tsc"), flags, { cwd: "app", encoding: "utf8" });
  assert.deepEqual([stdout, status], ["", 0]);
});

stopRelayer();
