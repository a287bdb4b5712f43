// The pages in Firefox and in WebKit. Playwright drives only its own builds of those, so the proxy adds a script to the
// page, which reports what is shown and taps what it is told to.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { holdsPosition } from "../leaks.mjs";
import { RecordingProxy } from "../proxy.mjs";
import { geoclaim, open, stop, until } from "./site.mjs";

const HERE = { latitude: 41.383517, longitude: 2.164231 };
const stops = ["A,41.38,2.16,900,clue.txt,", "B,41.38,2.16,900,,", "C,41.38,2.16,900,,kiosk"];
writeFileSync("clue.txt", "Go north.");
writeFileSync("stops.csv", ["name,lat,lon,radius,content,presence", ...stops].join("\n"));
const served = await open("Walk", "finish = 2\nvenue_networks = ['127.0.0.1']");
const [FIRST, SECOND] = served.drops.map((drop) => `#stop-${drop} .primary`);
await geoclaim("drop", "create", "--target", "41.38,2.16", "--radius", "900", "--name", "Plain");

const CONSOLE_SECRET = `0x${"33".repeat(32)}`;
/** @type {(path: string, body: object) => Promise<any>} */
async function askAsConsole(path, body) {
  const headers = { authorization: `Bearer ${CONSOLE_SECRET}`, "content-type": "application/json" };
  return (await fetch(`${served.url}/staff/${path}`, { method: "POST", headers, body: JSON.stringify(body) })).json();
}
await askAsConsole("login", { code: served.login.split("#pair=")[1] });

/** Runs in the page. */
async function obey() {
  const errors = /** @type {string[]} */ ([]);
  addEventListener("error", ({ message }) => errors.push(message));
  addEventListener("unhandledrejection", ({ reason }) => errors.push(String(reason)));
  addEventListener("securitypolicyviolation", ({ blockedURI }) => errors.push(blockedURI));
  for (;; await new Promise((resolve) => setTimeout(resolve, 100))) {
    const text = `${document.body?.innerText} offline:${document.body?.dataset.offline}`;
    const body = JSON.stringify({ text, errors: errors.splice(0) });
    const order = await fetch("obey", { method: "POST", body }).then((it) => it.text(), () => "");
    const [first, ...rest] = order.split(" ");
    if (first === "reload") return location.reload();
    if (first === "open") return location.assign(rest[0]);
    if (first === "type") /** @type {HTMLInputElement} */ (document.querySelector("input")).value = rest[0];
    else if (order) /** @type {HTMLElement} */ (document.querySelector(order)).click();
  }
}

/** Each engine's command for a URL. @type {Record<string, (url: string) => string[]>} */
const ENGINES = {
  Firefox(url) {
    const fix = { location: { lat: HERE.latitude, lng: HERE.longitude }, accuracy: 8 };
    const preferences = {
      "geo.provider.network.url": `data:application/json,${JSON.stringify(fix)}`,
      "geo.provider.use_geoclue": false,
      "permissions.default.geo": 1,
      "network.dns.disabled": true,
      "network.proxy.type": 0,
      "network.manage-offline-status": false,
    };
    mkdirSync("firefox");
    const lines = Object.entries(preferences).map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`);
    writeFileSync("firefox/user.js", lines.join("\n"));
    return ["firefox-esr", "--headless", "--no-remote", "--profile", resolve("firefox"), url];
  },
  WebKit(url) {
    const script = fileURLToPath(new URL("webkit.gjs", import.meta.url));
    return ["xvfb-run", "--auto-servernum", "gjs", "-m", script, url, ...Object.values(HERE).map(String)];
  },
};

for (const [engine, command] of Object.entries(ENGINES)) {
  await test(`${engine} stamps, also offline, finishes, redeems, runs a kiosk and claims a drop`, async (context) => {
    const proxy = await new RecordingProxy().open(served.url);
    const first = readFileSync(new URL("../../../dist/old.js", import.meta.url), "utf8");
    const [orders, errors] = /** @type {string[][]} */ ([[], []]);
    let shown = "";
    proxy.answers = ({ path, body }) => {
      if (path !== "/obey") return path === "/old.js" ? `${first}\n(${obey})();` : null;
      const [report, order = ""] = [JSON.parse(body), orders.shift()];
      errors.push(...report.errors);
      shown = order ? "" : report.text;
      return order;
    };
    /** @type {(text: string) => Promise<void>} */
    const sees = (text) => until(text, () => orders.length === 0 && shown.includes(text))
      .catch(() => assert.fail(`It does not show "${text}", but:\n${shown}\n${errors}`));

    const [program, ...words] = command(`${proxy.url}/card`);
    const env = { PATH: process.env.PATH, HOME: process.cwd(), LANG: "C.UTF-8", WEBKIT_DISABLE_COMPOSITING_MODE: "1" };
    const { pid } = spawn(program, words, { env, detached: true, stdio: "ignore" });
    context.after(() => {
      process.kill(-Number(pid));
      proxy.close();
    });

    await sees("0 of 2");
    orders.push(FIRST);
    if (engine === "WebKit") {
      // It keeps a refusal for the document, so the page must reload to ask again.
      await sees("Try again");
      orders.push(FIRST);
      await sees("Show the way");
      orders.push(FIRST);
    }
    await sees("Go north.");
    await sees("offline:ready");

    proxy.loses = () => "request";
    orders.push("open /?lang=ja");
    await sees("オフラインです。");
    orders.push("#languages button");
    await sees("You are offline.");
    await sees("Go north.");
    orders.push(SECOND);
    await sees("Kept on this phone.");
    proxy.loses = () => null;
    await sees("Finish for your badge");
    orders.push("#finish-go");
    await sees("Your badge is minted.");

    const code = /\w{5}-\w{5}/.exec(shown);
    orders.push(`open ${(await askAsConsole("console/pair", { role: "desk" })).link}`);
    await sees("Or type it");
    orders.push(`type ${code}`, "#typed button", "#typed button");
    await sees("Hand over the prize.");

    orders.push(`open ${(await askAsConsole("console/pair", { role: "kiosk", stop: served.drops[2] })).link}`);
    await sees("Scan this with your phone");
    await sees("offline:ready");
    proxy.loses = () => "request";
    orders.push("reload");
    await sees("Scan this with your phone");
    proxy.loses = () => null;

    orders.push("open drops");
    await sees("Your key");
    await until("it is asked to locate, or does", () => /Find drops near me|Claim 1 drop/.test(shown));
    if (shown.includes("Find drops near me")) orders.push("#go");
    await sees("Claim 1 drop");
    orders.push("#go");
    await sees("Claims are public");
    orders.push("#public-dialog .primary");
    await sees("Confirmed.");

    assert.deepEqual(errors, []);
    assert(!holdsPosition(JSON.stringify(proxy.sent), [HERE]));
    /** @type {{ claimant: string }[]} */
    const onChain = await geoclaim("claims");
    const own = new Set(proxy.claims().map(({ claimant }) => claimant.toLowerCase()));
    assert.equal(onChain.filter(({ claimant }) => own.has(claimant.toLowerCase())).length, 3);
    console.log(/user-agent\n(.*)/i.exec(proxy.sent[0].headers)?.[1]);
  });
}

stop();
