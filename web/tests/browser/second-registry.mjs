// Area drops, passes and visits, through the package's tarball in Node.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { passTime } from "./anvil.mjs";
import { RecordingProxy } from "./proxy.mjs";
import { park } from "./shapes.mjs";
import { install, source } from "./tarball.mjs";
import {
  TICKETED, geoclaim, hasClaimed, metresFrom, newSite, place, relayer as url, stopRelayer, until,
} from "./venue.mjs";

/** @import { ClaimRequest, DownloadProgress } from "geoclaim" */
/** @import { Place } from "./venue.mjs" */

const { cellsAround, connect, guide, privateKey } = await install("app");
const relayer = await connect(url);
const at = (/** @type {Place} */ { latitude, longitude }) => ({ lat: latitude, lon: longitude });

/** @type {(site: Place, ...flags: string[]) => Promise<number>} */
const placePark = async (site, ...flags) => (await geoclaim("drop", "create", "--area", park(site), ...flags)).drop;

/** @param {ClaimRequest} request */
async function land(request) {
  let last;
  for await (const status of relayer.follow((await relayer.claim(request)).id)) last = status;
  assert.equal(last?.status, "confirmed", last?.reason ?? "");
}

let passes = 0;

/** @type {(drop: number, claimant: string, ...flags: string[]) => Promise<string>} */
async function passFor(drop, claimant, ...flags) {
  const file = `pass-${++passes}.json`;
  await geoclaim("pass", drop, "--claimant", claimant, "--out", file, ...flags);
  return readFileSync(file, "utf8");
}

await test("lists have an area only when asked, and a survey measures the area itself", async () => {
  const site = newSite();
  const [area, circle] = [await placePark(site), await place(metresFrom(site, 0, -260), "", "--radius", 10)];
  const { around } = await cellsAround(at(site));
  assert.deepEqual((await relayer.dropsIn(around)).map(({ drop }) => drop), [circle]);
  const drops = await relayer.dropsIn(around, { include: "all" });
  /** @type {(place: Place) => Promise<unknown>} */
  const survey = async (place) => (await relayer.survey(drops, at(place)))
    .map(({ drop, inside, distance, bearing }) => [drop, inside, Math.round(distance / 10), Math.round(bearing / 90)]);
  assert.deepEqual(await survey(metresFrom(site, 0, -220)), [[area, false, 2, 1], [circle, false, 4, 3]]);
  assert.deepEqual(await survey(metresFrom(site, 0, -190)), [[area, true, 0, 3], [circle, false, 7, 3]]);
  assert((await relayer.survey(drops, { lat: 0, lon: 0 })).every(({ inside }) => !inside));

  const { secret: signer, address } = await privateKey();
  const pond = at(metresFrom(site, 100, 0));
  await assert.rejects(relayer.claim({ drops: [area], position: pond, signer }), { code: "outside", drop: area });
  await land({ drops: [area], position: at(site), signer });
  assert(await hasClaimed(area, address));
  assert.deepEqual(await relayer.claims(address), []);
  assert.deepEqual((await relayer.claims(address, { include: "all" })).map(({ drop }) => drop), [area]);
});

await test("one claim has an area with a pass, an attested area, and a circle", async () => {
  const site = newSite();
  const [ticketed, attested] = [await placePark(site, ...TICKETED), await placePark(site, "--attestor", TICKETED[1])];
  const circle = await place(site, "");
  const [{ secret: signer, address }, other] = [await privateKey(), await privateKey()];
  const start = Date.now() - 12_000;
  const fixes = Array.from({ length: 12 }, (_, n) => ({ ...metresFrom(site, n, 0), time: start + n * 1000 }));
  const points = fixes.map(({ latitude, longitude, time }) =>
    `<trkpt lat="${latitude}" lon="${longitude}"><time>${new Date(time).toISOString()}</time><hdop>1</hdop></trkpt>`);
  writeFileSync("walk.gpx", `<gpx><trk><trkseg>${points.join("")}</trkseg></trk></gpx>`);
  await geoclaim("attest", "walk.gpx", "--claimant", address, "--max-age", "10m");
  const attestation = readFileSync("attestation.json", "utf8");
  const request = { drops: [ticketed, attested, circle], position: at(site), signer, attestation };

  await assert.rejects(relayer.claim(request), { code: "ticket_required", drop: ticketed });
  await assert.rejects(relayer.claim({ ...request, pass: "{" }), { code: "invalid", message: /pass file/ });
  const stolen = await passFor(ticketed, other.address);
  await assert.rejects(relayer.claim({ ...request, pass: stolen }), { code: "invalid", message: /one of your own/ });
  await land({ ...request, pass: await passFor(ticketed, address) });
  for (const drop of request.drops) assert(await hasClaimed(drop, address));

  const [stop, elsewhere] = [await relayer.drop(attested), await relayer.drop(await placePark(newSite()))];
  for (const { latitude, longitude, time } of fixes) {
    const coords = { latitude, longitude, accuracy: 5, speed: 1 };
    await guide.observe(/** @type {never} */ ({ coords, timestamp: time + Date.now() - fixes[11].time - 1000 }));
  }
  assert.match((await guide.vouch(stop, await relayer.area(stop))).commitment, /^\d+$/);
  await assert.rejects(guide.vouch(elsewhere, await relayer.area(elsewhere)), { code: "outside" });
  await assert.rejects(guide.vouch(stop, await relayer.area(elsewhere)), { code: "invalid" });
  await assert.rejects(guide.vouch(stop), { code: "invalid" });
});

await test("downloads report progress, can be cancelled, are checked, and are made once", async () => {
  const site = newSite();
  const [drop, other] = [await relayer.drop(await placePark(site)), await relayer.drop(await placePark(newSite()))];
  const proxy = await new RecordingProxy().open(url);
  const distant = await connect(proxy.url);
  const request = { drops: [drop.drop], position: at(site), signer: (await privateKey()).secret };

  proxy.rewrites = (path) => path.replace(String(drop.area), String(other.area));
  await assert.rejects(distant.claim(request), { code: "wrong_area", drop: drop.drop, temporary: false });
  proxy.rewrites = (path) => path.replace(String(drop.area), "1");
  await assert.rejects(distant.claim(request), { code: "unknown_area", drop: drop.drop });
  proxy.rewrites = (path) => path.replace(/keys\/area.*/, "keys/proximity");
  await assert.rejects(distant.claim(request), { code: "wrong_key" });
  proxy.rewrites = (path) => path.replace(/(keys\/area)\?.*/, "$1");
  // The file is a good area key, but not the one that the relayer names.
  const renamed = JSON.stringify({ ...distant.info, area_key: `0x${"11".repeat(32)}` });
  proxy.answers = ({ path }) => (path === "/v1/info" ? renamed : null);
  await assert.rejects(distant.claim(request), { code: "wrong_key" });
  proxy.answers = () => null;

  const cancel = new AbortController();
  proxy.midway = ({ path }) => (path.includes("keys/area") ? new Promise(() => {}) : null);
  const cancelled = distant.claim({ ...request, signal: cancel.signal, onProgress: () => cancel.abort() });
  await assert.rejects(cancelled, { name: "AbortError" });
  assert.deepEqual(proxy.claims(), []);
  proxy.midway = () => null;

  // One caller's cancelling does not end the download that another waits for.
  proxy.sent.length = 0;
  const impatient = new AbortController();
  /** @type {DownloadProgress[]} */
  const seen = [];
  await Promise.all([
    assert.rejects(distant.prepare("area", { signal: impatient.signal, onProgress: () => impatient.abort() })),
    distant.prepare("area", { onProgress: (progress) => seen.push(progress) }),
  ]);
  const total = readFileSync("keys/area.key").length;
  assert.deepEqual([seen[0].step, seen[0].received < total], ["downloading", true]);
  assert.deepEqual(seen.at(-1), { file: "key", step: "checking", received: total, total });
  await distant.claim(request);
  assert.equal(proxy.sent.filter(({ path }) => path.includes("area")).length, 1);
  proxy.close();
});

await test("a relayer cannot have a claim signed for another place than the one that it showed", async () => {
  const site = newSite();
  const [circle, area] = [await relayer.drop(await place(site, "")), await relayer.drop(await placePark(site))];
  const other = await relayer.drop(await placePark(metresFrom(site, 10, 0)));
  const proxy = await new RecordingProxy().open(url);
  const request = { position: at(site), signer: (await privateKey()).secret };
  /** What the list shows, and what the prover gets for the same drop. */
  const lies = [
    [{ ...circle, radius: 10_000 }],
    [area, { ...circle, drop: area.drop }],
    [area, { ...other, drop: area.drop }],
    [circle, { ...area, drop: circle.drop }],
  ];
  for (const [listed, hidden] of lies) {
    const answer = { drops: [listed], stops: hidden ? [{ drop: hidden }] : [], now: relayer.now() };
    proxy.answers = ({ path }) => (path.startsWith("/v1/cells/") ? JSON.stringify(answer) : null);
    const lied = await connect(proxy.url);
    const drops = await lied.dropsIn(["1-1"], { include: "all" });
    assert((await lied.survey(drops, at(site))).every(({ radius }) => radius < 100));
    await assert.rejects(lied.claim({ ...request, drops }), { code: "other_circle", drop: listed.drop });
  }

  // Nor does it learn the address of someone who is outside a drop that repeats.
  const drops = [await place(site, "", "--repeat-every", "1d")];
  const outside = { ...request, drops, position: at(metresFrom(site, 500, 0)) };
  await assert.rejects((await connect(proxy.url)).claim(outside), { code: "outside" });
  assert.deepEqual(proxy.sent.filter(({ path }) => path.includes("claims")), []);
  proxy.close();
});

await test("a claimant with passes visits a full drop once a day, and learns when the next visit can be", async () => {
  const site = newSite();
  const drop = await place(site, "Till", ...TICKETED, "--repeat-every", "1d", "--timezone", "Asia/Tokyo", "--cap", 1);
  const { secret: signer, address } = await privateKey();
  const request = { drops: [drop], position: at(site), signer };
  assert.equal(await relayer.lastVisit(drop, address), null);
  await assert.rejects(relayer.lastVisit(await place(site, "Once"), address), { code: "invalid", message: /repeat/ });

  for (const count of [1, 2]) {
    // The issuer's clock is a little ahead.
    const pass = await passFor(drop, address, "--valid-from", "+3s");
    await land({ ...request, pass });
    const visit = await relayer.lastVisit(drop, address);
    assert(visit);
    assert.deepEqual([visit.count, visit.seen_at], [count, JSON.parse(pass).valid_from]);
    const another = await passFor(drop, address, "--valid-for", "20m");
    await assert.rejects(relayer.claim({ ...request, pass: another }), { code: "already_claimed", drop });
    const next = await relayer.nextVisitAt(drop, visit);
    assert(next > Number(visit.seen_at) && next <= Number(visit.seen_at) + 86_400 + 60);
    // Midnight in Tokyo, or the end of the epoch if the visit was just around that.
    assert([0, 60].includes((next + 9 * 3600) % 86_400));
    await passTime(next - relayer.now() + 3600, url);
  }
  /** @type {(include?: "all" | "latest") => Promise<unknown[]>} */
  const counts = async (include) => (await relayer.claims(address, { include })).map(({ visit }) => visit?.count);
  assert.deepEqual([await counts(), await counts("all"), await counts("latest")], [[1], [1, 2], [2]]);
});

await test("the README's examples claim an area, and say when to come back", async () => {
  const site = newSite();
  const [drop, { secret: signer, address }] = [await placePark(site, "--repeat-every", "1d"), await privateKey()];
  /** @type {string[]} */
  const lines = [];
  for (const heading of ["Area drops", "Passes and visits"]) {
    const [, code] = new RegExp(`## ${heading}\n[^]*?\`\`\`js([^]*?)\`\`\``).exec(source("README.md")) ?? [];
    const names = "relayer, cellsAround, position, signer, address, drop, console";
    writeFileSync(`app/${heading}.js`, `export default async ({ ${names} }) => {${code}};`);
    const { default: example } = await import(pathToFileURL(`app/${heading}.js`).href);
    const console = { log: lines.push.bind(lines) };
    await example({ relayer: await connect(url), cellsAround, position: at(site), signer, address, drop, console });
    await until("it lands", async () => (await relayer.lastVisit(drop, address)) !== null);
  }
  assert.match(lines.join("\n"), /^area: \d+ of [^]*\nVisit 1 is done\. Come back on .+\.$/);
});

stopRelayer();
