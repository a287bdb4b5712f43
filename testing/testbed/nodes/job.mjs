// The job that each node must carry, from keys to an audit.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { metered } from "./rpc.mjs";

/** @typedef {import("./geoclaim.mjs").Geoclaim} Geoclaim */
/** @typedef {{ drop: number, claimant: string, tx: string }} Claim */

const CENTRE = "35.6595,139.7005";
const PLACES = ["Gate", "Bridge", "Tower", "Market", "Harbour"];
const BATCH = 8;
const QUOTE_TOLERANCE = 0.15;

/** @param {number[]} numbers */
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
/** @param {number} gas */
const grouped = (gas) => Math.round(gas).toLocaleString("en-US");
/** @param {Claim[]} claims */
const sorted = (claims) => claims.map(({ drop, claimant, tx }) => `${drop} ${claimant} ${tx}`.toLowerCase()).sort();

/** Imports the places, and gives the gas that was quoted and used. @param {Geoclaim} geoclaim */
async function importPlaces(geoclaim) {
  const rows = PLACES.map((name, index) => `${name},35.6${index + 1},139.7,50\n`);
  writeFileSync(join(geoclaim.sandbox.folder, "places.csv"), `name,lat,lon,radius\n${rows.join("")}`);
  const [{ json, stderr }, gas] = await metered(geoclaim.url, () => geoclaim.run("drop import places.csv"));
  assert.deepEqual(
    json.map((/** @type {Record<string, unknown>} */ { drop, name, created }) => ({ drop, name, created })),
    PLACES.map((name, index) => ({ drop: index + 2, name, created: true })),
  );
  const quote = stderr.match(/about ([\d,]+) gas/);
  assert(quote, `drop import quoted no gas: ${stderr}`);
  return { quoted: Number(quote[1].replaceAll(",", "")), used: sum(gas) };
}

/** Lands the claims of fresh keys on drop 1, in one transaction. @param {Geoclaim} geoclaim @param {number} count */
async function relay(geoclaim, count) {
  // A full batch goes at once, and no other goes within the time that a command may take.
  const relayer = geoclaim.start(`serve --listen 127.0.0.1:0 --batch-wait 5m --max-batch ${count}`);
  const { url } = JSON.parse((await relayer.printed(/^.+\n/))[0]);
  /** @returns {Promise<Claim>} */
  const claim = async () => {
    const { json } = await geoclaim.run(`claim 1 --at ${CENTRE} --relayer ${url}`, randomBytes(32).toString("hex"));
    assert.equal(json.status, "confirmed");
    return { drop: 1, claimant: json.claimant, tx: json.tx };
  };
  const [claims, gas] = await metered(geoclaim.url, () => Promise.all(Array.from({ length: count }, claim)));
  assert.equal(gas.length, 1, `${count} claims took ${gas.length} transactions`);
  await relayer.stop("SIGTERM");
  await relayer.succeeded();
  return { claims, gas: gas[0] };
}

/** Throws at the first wrong result, or gives a line about the gas. @param {Geoclaim} geoclaim */
export async function job(geoclaim) {
  await geoclaim.run("setup --out keys");
  const [, deployment] = await metered(geoclaim.url, () => geoclaim.run("deploy --keys keys"));
  assert.equal(deployment.length, 4, "deploy sends three verifiers and the registry");
  const created = await geoclaim.run(`drop create --target ${CENTRE} --radius 50 --name Shibuya`);
  assert.equal(created.json.drop, 1);
  const { quoted, used } = await importPlaces(geoclaim);

  const lone = await relay(geoclaim, 1);
  const batch = await relay(geoclaim, BATCH);
  assert.deepEqual(sorted((await geoclaim.run("claims")).json), sorted([...lone.claims, ...batch.claims]));
  assert.equal((await geoclaim.run("audit")).json.matches, true);

  const line = [
    `deployment ${grouped(sum(deployment))} gas (${deployment.map(grouped).join(" + ")})`,
    `lone claim ${grouped(lone.gas)}`,
    `each of ${BATCH} in a batch ${grouped(batch.gas / BATCH)}`,
    `import ${grouped(used)}, quoted as ${grouped(quoted)}`,
  ].join("; ");
  // Last, so that a wrong quote hides no other result.
  assert(Math.abs(quoted - used) <= QUOTE_TOLERANCE * used, `the import's quote is too far off: ${line}`);
  return line;
}
