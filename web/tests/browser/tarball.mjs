// Installs the package as a user does, in the test's folder, which is outside the checkout.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = fileURLToPath(new URL("../../../", import.meta.url));

/** One of the package's own files. @type {(name: string) => string} */
export const source = (name) => readFileSync(`${root}web/package/${name}`, "utf8");

/** The tarball of commit 6088f52. */
export const RELEASED = `${root}web/tests/released/6088f52/geoclaim-0.1.0.tgz`;
/** The tarball that `scripts/package` wrote. */
const PRESENT = `${root}dist/geoclaim-${JSON.parse(source("package.json")).version}.tgz`;

/** @type {(folder: string, tarball?: string) => Promise<typeof import("geoclaim")>} */
export function install(folder, tarball = PRESENT) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/package.json`, '{ "type": "module" }');
  execFileSync("npm", ["install", "--offline", "--no-audit", tarball], { cwd: folder });
  writeFileSync(`${folder}/index.js`, 'export * from "geoclaim";');
  return import(pathToFileURL(`${folder}/index.js`).href);
}
