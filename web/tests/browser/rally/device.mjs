// A phone or a tablet, with a camera that sees what it is shown, and a record of all that it sends.
import assert from "node:assert/strict";
import { test } from "node:test";
import decodeQR from "qr/decode.js";
import { launch } from "../chromium.mjs";
import { DEADLINE_MS } from "./site.mjs";

/** @import { BrowserContext, BrowserContextOptions, Locator, Page } from "playwright-core" */

export const browser = await launch();
/** @type {Device[]} */
export const devices = [];

/** A test that shows every device if it fails. @type {(name: string, steps: () => Promise<void>) => Promise<void>} */
export const step = (name, steps) => test(name, () => steps().catch(async (error) => {
  for (const { page, errors } of devices) console.log(await page.locator("body").innerText().catch(() => ""), errors);
  throw error;
}));

/** Runs in each page before its own scripts. */
function fakeHardware() {
  const lens = Object.assign(document.createElement("canvas"), { width: 720, height: 720 });
  const context = /** @type {CanvasRenderingContext2D} */ (lens.getContext("2d"));
  const hardware = Object.assign(window, { inView: /** @type {ImageBitmap | null} */ (null), wakeLocks: 0 });
  navigator.mediaDevices.getUserMedia = async () => {
    let frame = 0;
    setInterval(() => {
      context.fillStyle = "#888";
      context.fillRect(0, 0, 720, 720);
      // A hand moves. One still picture may happen to be unreadable.
      const size = 620 - (frame++ % 37);
      if (hardware.inView) context.drawImage(hardware.inView, 50, 50, size, size);
    }, 50);
    return lens.captureStream();
  };
  const request = navigator.wakeLock.request.bind(navigator.wakeLock);
  navigator.wakeLock.request = (type) => {
    hardware.wakeLocks++;
    return request(type);
  };
}

export class Device {
  /** Each request's URL and body. @type {string[]} */
  sent = [];
  /** Uncaught errors, alerts and breaches of the content policy. @type {string[]} */
  errors = [];

  /**
   * @param {BrowserContext} context
   * @param {Page} page
   */
  constructor(context, page) {
    this.context = context;
    this.page = page;
    context.setDefaultTimeout(DEADLINE_MS);
    context.on("request", (request) => this.sent.push(`${request.url().split("#")[0]} ${request.postData() ?? ""}`));
    page.on("pageerror", (error) => this.errors.push(String(error.stack)));
    page.on("dialog", (dialog) => this.errors.push(`alert: ${dialog.message()}`));
    page.on("console", (line) => /Content Security Policy/.test(line.text()) && this.errors.push(line.text()));
  }

  /** @type {(url: string, options?: BrowserContextOptions) => Promise<Device>} */
  static async open(url, options) {
    const screen = { viewport: { width: 360, height: 740 }, deviceScaleFactor: 2, locale: "en-GB" };
    const permissions = ["geolocation", "screen-wake-lock"];
    const context = await browser.newContext({ ...screen, ignoreHTTPSErrors: true, permissions, ...options });
    await context.addInitScript(fakeHardware);
    const device = new Device(context, await context.newPage());
    devices.push(device);
    await device.page.goto(url);
    return device;
  }

  /** @type {(name: string | RegExp, scope?: string) => Promise<void>} */
  tap(name, scope = "body") {
    return this.page.locator(scope).getByRole("button", { name, exact: true }).click();
  }

  /** @type {(text: string | RegExp, scope?: string) => Promise<void>} */
  sees(text, scope = "body") {
    return this.page.locator(scope).getByText(text).filter({ visible: true }).first().waitFor();
  }

  /**
   * Holds a photograph of `code` before its camera, or with `null` takes it away.
   * @type {(code: Locator | null) => Promise<void>}
   */
  async look(code) {
    const bytes = code && [...(await code.screenshot())];
    await this.page.evaluate(async (bytes) => {
      Object.assign(window, { inView: bytes && (await createImageBitmap(new Blob([new Uint8Array(bytes)]))) });
    }, bytes);
  }

  /** The text of the QR code in `scope`, decoded from its modules. @type {(scope: string) => Promise<string>} */
  async code(scope) {
    const path = String(await this.page.locator(`${scope} path`).first().getAttribute("d"));
    const strokes = path.split(/M0 \d+\.5/).slice(1);
    const rows = strokes.map((row) => [...row.matchAll(/h1|m1 0/g)].map(([step]) => step === "h1"));
    const width = rows.length * 4;
    const data = new Uint8Array(width * width * 3).map((_, index) => {
      const pixel = Math.floor(index / 3);
      return rows[Math.floor(pixel / width / 4)][Math.floor((pixel % width) / 4)] ? 0 : 255;
    });
    return String(decodeQR({ width, height: width, data }, { timeLimit: DEADLINE_MS }));
  }

  /** Has this console show a code, and opens it on a new device. @type {(button: string) => Promise<Device>} */
  async pair(button) {
    await this.tap(button);
    await this.sees("It works once");
    const link = await this.code("#pair-code");
    await this.tap("Done");
    return Device.open(link);
  }

  /** Checks that it has no errors, has asked no other host, and fits its screen. @param {string} url */
  async audit(url) {
    assert.deepEqual(this.errors, []);
    assert.deepEqual(this.sent.filter((request) => !request.startsWith(url) && !request.startsWith("blob:")), []);
    assert(await this.page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), this.page.url());
  }
}
