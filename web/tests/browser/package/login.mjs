// The options `headers` and `fetch`, against a relayer that has a login: in Node, and in pages on another origin.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "node:test";
import { SignJWT } from "jose";
import { build, createServer, preview } from "vite";
import { launch } from "../chromium.mjs";
import { RecordingProxy, catchUp } from "../proxy.mjs";
import { park } from "../shapes.mjs";
import { DEADLINE_MS, fundedKey, geoclaim, hasClaimed, newSite, place, serve, stopRelayer } from "../venue.mjs";
import { at, geoclaimPackage, newKey } from "./kit.mjs";

/** @import { Options } from "geoclaim" */

const { connect } = geoclaimPackage;
const secret = randomBytes(32).toString("hex");
writeFileSync("jwt.secret", secret);
const LOGIN = '[serve.login]\nsecret_file = "jwt.secret"\naudience = "authenticated"\nclaims_per_day = 1\n';
writeFileSync("login.toml", `${readFileSync("geoclaim.toml", "utf8")}\n${LOGIN}`);

const [site, till] = [newSite(), newKey()];
const circle = await place(site, "");
const { drop: area } = await geoclaim("drop", "create", "--area", park(site), "--attestor", till.address);
const { drop: lawn } = await geoclaim("drop", "create", "--area", park(site));
const served = await serve(await fundedKey(), "--config", "login.toml", "--database", "login.db");
await catchUp(served.url);
const proxy = await new RecordingProxy().open(served.url);

/** @type {(user: string, expires?: string) => Promise<string>} */
const bearer = async (user, expires = "1h") => `Bearer ${await new SignJWT().setProtectedHeader({ alg: "HS256" })
  .setSubject(user).setAudience("authenticated").setExpirationTime(expires).sign(Buffer.from(secret))}`;

/** @type {(options: Options, drop?: number) => Promise<unknown>} */
async function claimWith(options, drop = circle) {
  proxy.sent.length = 0;
  const relayer = await connect(proxy.url, options);
  return relayer.wait((await relayer.claim({ drops: [drop], position: at(site), ...newKey() })).id);
}

/** Checks that every request had the token, and that those for `routes` were among them. @param {string[]} routes */
function assertAllAuthorized(...routes) {
  const sent = proxy.sent.filter(({ method }) => method !== "OPTIONS");
  assert.deepEqual(sent.filter(({ headers }) => !/^authorization\nBearer /im.test(headers)), []);
  assert.deepEqual(routes.filter((route) => !sent.some(({ path }) => path.startsWith(`/v1/${route}`))), []);
}

await test("every request goes through `headers` or `fetch`, and a function is asked each time", async () => {
  await claimWith({ headers: { Authorization: await bearer("object") } });
  assertAllAuthorized("info", "drops/", "keys/proximity", "claims/");

  let asked = 0;
  const headers = async () => new Headers({ authorization: await bearer("function", `${++asked}h`) });
  await claimWith({ headers }, lawn);
  assertAllAuthorized("areas/", "keys/area", "claims/");
  assert.equal(asked, proxy.sent.length);

  const authorization = await bearer("fetch");
  await claimWith({ fetch: (url, init) => fetch(url, { ...init, headers: { ...init.headers, authorization } }) }, lawn);
  assertAllAuthorized("areas/", "keys/area", "claims/");
});

await test("a missing token, an expired one and a spent quota are each posted once, and named", async () => {
  await claimWith({ headers: { authorization: await bearer("keen") } });
  for (const [code, headers] of /** @type {[string, Options["headers"]][]} */ ([
    ["login_required", () => undefined],
    ["invalid_token", { authorization: await bearer("late", "-1h") }],
    ["login_quota", { authorization: await bearer("keen") }],
  ])) {
    await assert.rejects(claimWith({ headers }), { name: "GeoclaimError", code, temporary: false });
    assert.equal(proxy.claims().length, 1);
  }
});

await test("a function's own failure is thrown as it is, and a bad header is not quoted", async () => {
  const loggedOut = new Error("logged out");
  await assert.rejects(claimWith({ headers: () => Promise.reject(loggedOut) }), (error) => error === loggedOut);
  const broken = claimWith({ headers: { authorization: "Bearer hunter\n2" } });
  await assert.rejects(broken, { code: "invalid", message: /^(?![^]*hunter)`headers`/ });
  assert.deepEqual(proxy.sent, []);
});

await test("a page on another origin logs in, and only a till's page gets backend.wasm", async () => {
  /** @type {(imports: string, evidence: string) => string} */
  const page = (imports, evidence) => `<!doctype html><script type="module">
    import { connect } from "geoclaim";
    ${imports}
    globalThis.claim = async ({ url, authorization, drop, position, visitor, till }) => {
      const relayer = await connect(url, { fetch, headers: async () => ({ authorization }) });
      await relayer.wait((await relayer.claim({ drops: [drop], position, ...visitor, ${evidence} })).id);
    };
  </script>`;
  const attestation = "attestation: await attest(relayer, { ...till, claimant: visitor.address, position })";
  writeFileSync("app/index.html", page("", ""));
  writeFileSync("app/till.html", page('import { attest } from "geoclaim/backend";', attestation));
  const local = { host: "127.0.0.1", port: 0 };
  const config = { root: resolve("app"), logLevel: /** @type {const} */ ("error"), preview: local, server: local };
  await build(config);
  const wasm = readdirSync("app/dist/assets").flatMap((file) => file.match(/^[a-z]+(?=-.*\.wasm$)/) ?? []);
  assert.deepEqual(wasm.sort(), ["area", "extras", "geoclaim"]);

  const [browser, built, live] = [await launch(), await preview(config), await (await createServer(config)).listen()];
  try {
    for (const [server, path, drop] of /** @type {const} */ ([[built, "", circle], [live, "till.html", area]])) {
      const [tab, visitor] = [await browser.newPage(), newKey()];
      await tab.goto(server.resolvedUrls?.local[0] + path, { timeout: DEADLINE_MS });
      await tab.waitForFunction(() => "claim" in globalThis, null, { timeout: DEADLINE_MS });
      proxy.sent.length = 0;
      const authorization = await bearer(`page${drop}`);
      const task = { url: proxy.url, authorization, drop, position: at(site), visitor, till };
      await tab.evaluate((task) => Reflect.get(globalThis, "claim")(task), task);
      assertAllAuthorized("info", "keys/", "claims/");
      assert(await hasClaimed(drop, visitor.address));
    }
  } finally {
    await Promise.all([browser.close(), built.close(), live.close()]);
  }
});

proxy.close();
served.stop();
stopRelayer();
