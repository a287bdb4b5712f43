// Generates a client from the relayer's OpenAPI document, type-checks it against real JSON, and submits a claim.
// rally/tests/commands/building_on.rs sets the folder up, with claim.json.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "./project.mjs";

const url = String(process.env.RELAYER);
const claim = readFileSync("claim.json", "utf8");
symlinkSync(join(root, "node_modules"), "node_modules");
writeFileSync("package.json", '{ "type": "module" }');
const document = await (await fetch(`${url}/openapi.json`)).text();
writeFileSync("openapi.json", document);
execFileSync("node_modules/.bin/openapi-typescript", ["openapi.json", "--output", "api.d.ts"]);

/** @type {(body: string) => { status: number | null, stdout: string }} */
function compile(body) {
  const head = `import createClient from "openapi-fetch";
    import type { components, paths } from "./api.js";
    type Schemas = components["schemas"];
    const client = createClient<paths>({ baseUrl: "${url}" });`;
  writeFileSync("app.ts", `${head}\n${body}`);
  const options = "--strict --skipLibCheck --target es2022 --module nodenext --types node app.ts";
  return spawnSync("node_modules/.bin/tsc", options.split(" "), { encoding: "utf8" });
}

await test("a real claim type-checks, and is submitted", () => {
  const { status, stdout } = compile(`
    const { data } = await client.POST("/v1/claims", { body: ${claim} });
    const id: string = data!.id;
    while ((await client.GET("/v1/claims/{id}", { params: { path: { id } } })).data!.status !== "confirmed") {
      await new Promise((done) => setTimeout(done, 50));
    }
    const { events } = (await client.GET("/v1/feed")).data!;
    const path = { circuit: "proximity" } as const;
    const key = await client.GET("/v1/keys/{circuit}", { params: { path }, parseAs: "arrayBuffer" });
    console.log(JSON.stringify([events[0].type, events[0].data!.claimant, key.data!.byteLength > 10_000]));`);
  assert.equal(status, 0, stdout);
  const printed = execFileSync(process.execPath, ["app.js"], { encoding: "utf8", timeout: 120_000 });
  assert.deepEqual(JSON.parse(printed), ["claim.confirmed", JSON.parse(claim).claimant, true]);
});

await test("real answers type-check, and a proof without a point does not", async () => {
  const routes = { Info: "info", FeedPage: "feed", ClaimPage: "claims", Drop: "drops/1", Problem: "drops/9" };
  const answers = Object.entries(routes).map(async ([name, route]) => {
    return `export const a${name}: Schemas["${name}"] = ${await (await fetch(`${url}/v1/${route}`)).text()};`;
  });
  const broken = JSON.parse(claim);
  delete broken.proofs[0].proof.pi_b;
  const refused = `// @ts-expect-error\nexport const claim: Schemas["Claim"] = ${JSON.stringify(broken)};`;
  const { status, stdout } = compile([...(await Promise.all(answers)), refused].join("\n"));
  assert.equal(status, 0, stdout);
});

await test("every body has a schema, and every object has fields", () => {
  JSON.parse(document, (key, value) => {
    if (key === "content") for (const body of Object.values(value)) assert(body.schema, JSON.stringify(value));
    if (value?.type === "object") assert(value.properties, JSON.stringify(value));
    return value;
  });
  assert(!readFileSync("api.d.ts", "utf8").match(/: Record<string, never>;\n {4}/));
});
