// What the page sends, and how it treats untrusted names and content.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { get } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { leakIn } from "./leaks.mjs";
import { finish, scenario } from "./phone.mjs";
import { TICKETED, metresFrom, newSite, place, relayer, seal, ticketFor, until } from "./venue.mjs";

await scenario("the check that ends every test finds a position, even in a worker's request", async (newPhone) => {
  const [phone, site] = [await newPhone(), newSite()];
  await phone.arrive(site);
  await phone.sees("There are no open drops near you");
  const bodies = [site.latitude.toFixed(3), `{"expiry":${Math.round(site.longitude * 1e6)}}`];
  for (const body of bodies) {
    await phone.page.workers()[0].evaluate((body) => fetch("/v1/claims", { method: "POST", body }).then(), body);
  }
  const injected = phone.proxy.sent.filter(({ body }) => bodies.includes(body));
  assert.deepEqual(injected.map((sent) => leakIn(sent, phone.places)), Array(2).fill("a position in /v1/claims"));
  await assert.rejects(phone.audit());
  phone.proxy.sent = phone.proxy.sent.filter((sent) => !injected.includes(sent));
});

await scenario("requests are the same anywhere in a cell, and do not mark its border", async (newPhone) => {
  const [inside, far, over] = [8.249901, 8.012345, 8.250201].map((latitude) => ({ latitude, longitude: 20.123456 }));
  const drop = await place({ ...over, latitude: 8.25015 }, "Over the border", "--radius", 40);
  const [near, distant] = [await newPhone(), await newPhone()];
  await distant.context.clock.install();
  await near.arrive(inside);
  await near.sees("In range", drop);
  await distant.arrive(far);
  await distant.sees("Too far", drop);

  /** @type {(phone: typeof near) => Set<string>} */
  const asked = ({ proxy }) => new Set(proxy.sent.map(({ path }) => path).filter((path) => path.startsWith("/v1/")));
  assert.deepEqual(asked(near), asked(distant));
  await distant.moveTo(over);
  await distant.firstClaim("Claim 1 drop");
  await distant.sees("Confirmed", drop);
  assert.equal([...asked(distant)].filter((path) => path.includes("cells")).length, 1);
  await distant.context.clock.fastForward("11:00");
  await until("the request follows", () => [...asked(distant)].filter((path) => path.includes("cells")).length === 2);

  await near.moveTo({ ...over, latitude: 9.654321 });
  await near.sees("There are no open drops near you");
});

await scenario("street tiles load only after consent, and learn nothing of the ticket", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Corner", ...TICKETED);
  const phone = await newPhone();
  /** @type {Set<string>} */
  const referrers = new Set();
  await phone.context.route("https://tile.openstreetmap.org/**", (route) => {
    referrers.add(route.request().headers().referer);
    return route.fulfill({ contentType: "image/svg+xml", body: '<svg xmlns="http://www.w3.org/2000/svg"/>' });
  });
  await phone.arrive(site, await ticketFor(drop));
  await phone.button("Street map").click();
  await phone.sees("learns the area that you view");
  await phone.button("No thanks").click();
  await phone.sees("In range", drop);
  assert.equal(phone.external.length, 0);

  await phone.button("Street map").click();
  await phone.button("Load the map").click();
  await phone.page.locator(".leaflet-tile-loaded").first().waitFor();
  await phone.sees("OpenStreetMap");
  await phone.button("Street map").click();
  assert.equal(await phone.page.locator(".leaflet-tile").count(), 0);
  assert.deepEqual([...referrers], [`${phone.proxy.url}/`]);
  phone.external = phone.external.filter((url) => !url.startsWith("https://tile.openstreetmap.org/"));
});

await scenario("hostile names and content stay text, a raster picture or a download", async (newPhone) => {
  const site = newSite();
  const markup = '<img src="/injected" onerror="alert(1)"><script>alert(2)</script>';
  const svg = '<svg xmlns="http://www.w3.org/2000/svg" onload="alert(3)"/>';
  const binary = Buffer.alloc(2_100_000, "\0<html>");
  const phone = await newPhone();
  const [page, drawing, picture, file] = [
    await place(site, markup),
    await place(metresFrom(site, 30, 0), "W".repeat(256)),
    await place(metresFrom(site, 0, 30), `\u202eegap ${"\u0301".repeat(100)}`),
    await place(metresFrom(site, -30, 0), ""),
  ];
  await seal(page, "page.html", markup);
  await seal(drawing, "drawing.svg", svg);
  await seal(picture, "picture.html", await phone.page.screenshot({ clip: { x: 0, y: 0, width: 40, height: 30 } }));
  await seal(file, "photo\u202egnp.html", binary);

  await phone.arrive(metresFrom(site, -9, -9));
  await phone.card(page).getByRole("heading", { name: markup, exact: true }).waitFor();
  await phone.page.locator("#map").getByText(markup, { exact: true }).waitFor({ state: "attached" });
  await phone.sees(`Drop ${file}`, file);
  await phone.firstClaim("Claim 4 drops");
  await phone.page.getByRole("status").getByText("Content of 3 drops opened").waitFor();
  // The large file waits for a tap.
  await phone.card(file).getByRole("button", { name: "Open its content" }).click();
  await phone.page.getByRole("status").getByText("Content of 4 drops opened").waitFor();

  assert.equal(await phone.card(page).locator("pre").textContent(), markup);
  assert.equal(await phone.card(drawing).locator("pre").textContent(), svg);
  const width = await phone.card(picture).getByRole("img").evaluate(async (/** @type {HTMLImageElement} */ image) => {
    await image.decode();
    return image.naturalWidth;
  });
  assert.equal(width, 40);
  assert.equal(await phone.page.locator("main img, main script").count(), 1);
  assert(await phone.page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));

  const link = phone.card(file).getByRole("link");
  const [download] = await Promise.all([phone.page.waitForEvent("download"), link.click()]);
  assert.equal(download.suggestedFilename(), "photognp.html");
  assert(readFileSync(await download.path()).equals(binary));
});

await scenario("UTF-16 with a byte-order mark is shown as text, and without one is a download", async (newPhone) => {
  const [site, phone] = [newSite(), await newPhone()];
  const text = "Go north 渋谷";
  const marked = [
    Buffer.from(`\ufeff${text}`, "utf8"),
    Buffer.from(`\ufeff${text}`, "utf16le"),
    Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  ];
  const drops = [];
  for (const bytes of [...marked, Buffer.from(text, "utf16le")]) {
    drops.push(await place(site, "Note"));
    await seal(drops[drops.length - 1], "note.txt", bytes);
  }
  await phone.arrive(site);
  await phone.firstClaim("Claim 4 drops");
  for (const drop of drops.slice(0, 3)) assert.equal(await phone.card(drop).locator("pre").textContent(), text);
  await phone.sees("It holds a file", drops[3]);
});

await scenario("the content policy stops inline code, and connections to other origins", async (newPhone) => {
  const phone = await newPhone();
  await phone.page.goto(phone.proxy.url);
  // The relayer's own port is another origin than the proxy's, and its API would answer any page.
  const reached = await phone.page.evaluate(async (url) => {
    document.body.append(Object.assign(document.createElement("script"), { text: "document.title = 'ran'" }));
    document.body.append(Object.assign(document.createElement("style"), { textContent: "h1 { display: none }" }));
    return fetch(url).then(() => true, () => false);
  }, `${relayer}/v1/info`);
  assert.equal(reached, false);
  assert.notEqual(await phone.page.title(), "ran");
  assert(await phone.page.locator("h1").isVisible());
  assert(phone.errors.length >= 3);
  phone.errors = [];
});

await scenario("files are served compressed or plain as asked, under the same strict headers", async () => {
  /** @type {(path: string, headers: Record<string, string>) => Promise<import("node:http").IncomingMessage>} */
  const ask = (path, headers) => new Promise((resolve) => get(relayer + path, { headers, agent: false }, resolve));
  for (const path of ["/", "/lib/worker.js", "/geoclaim.wasm"]) {
    const plain = await ask(path, { "accept-encoding": "br, gzip;q=0" });
    const packed = await ask(path, { "accept-encoding": "br, GZIP;q=0.5" });
    const held = await ask(path, { "if-none-match": `"other", ${plain.headers.etag}` });
    assert(gunzipSync(await buffer(packed)).equals(await buffer(plain)));
    assert.equal(held.resume().statusCode, 304);
    for (const { headers } of [plain, packed, held]) {
      assert.match(String(headers["content-security-policy"]), /^default-src 'none';/);
      assert.doesNotMatch(String(headers["content-security-policy"]), /'unsafe-|\*/);
      assert.match(String(headers["permissions-policy"]), /geolocation=\(self\)/);
      assert.deepEqual([headers["x-content-type-options"], headers["referrer-policy"]], ["nosniff", "no-referrer"]);
    }
  }
});

await finish();
