// Starts the Chromium that is installed, cut off from everything but loopback.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** A name for loopback that the browser does not trust, as it would not trust a laptop's address on the Wi-Fi. */
export const INSECURE_HOST = "laptop.test";

/** @type {() => Promise<import("playwright-core").Browser>} */
export function launch() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const onPath = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  const executablePath = process.env.GEOCLAIM_CHROMIUM ?? onPath;
  if (!executablePath) throw new Error("There is no Chromium on PATH: install it, or name one in GEOCLAIM_CHROMIUM.");
  const hosts = `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP localhost 127.0.0.1`;
  const args = ["--disable-gpu", "--disable-quic", "--no-proxy-server", `${hosts}, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`];
  return chromium.launch({ executablePath, args });
}
