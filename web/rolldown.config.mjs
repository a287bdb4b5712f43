// Bundles the pages' scripts, for scripts/build-web. On a slow link, a request for each module would take as long as
// the prover's download.
//
// The package finds `worker.js` beside its own code, and its wasm one folder up. So each bundle goes in a folder with
// a worker. The claim page's goes in lib/, where scripts/build-web puts the package itself.
import { join } from "node:path";
import { defineConfig } from "rolldown";

const { GEOCLAIM_PAGES: pages = "" } = process.env;
const source = (/** @type {string} */ path) => join(import.meta.dirname, path);
const WORKER = source("package/lib/worker.ts");

/** @type {(folder: string, input: Record<string, string>) => import("rolldown").RolldownOptions} */
const bundle = (folder, input) => ({
  input,
  tsconfig: source("tsconfig.json"),
  output: {
    dir: join(pages, folder),
    minify: true,
    // The service worker caches files by name, so names have no hash, and an export keeps its name between builds.
    chunkFileNames: "[name].js",
    minifyInternalExports: false,
    // What a page shares with the chunks that it loads later. The pages' HTML preloads it by this name.
    codeSplitting: { groups: [{ name: "shared", test: /lit-html|errors\.ts$/ }] },
  },
});

const ROLES = ["console", "desk", "guide", "kiosk"];
const staffPages = ROLES.map((role) => [`${role}_page`, source(`page/staff/${role}.js`)]);

// A script that no longer fits the released pages needs a new name. On a slow link, the card's service worker would
// otherwise give a new page the released script. That is why these are not main.js, console.js and so on.
export default defineConfig([
  bundle("lib", { claim: source("page/claim/main.js") }),
  bundle("card", { card: source("page/card/main.js") }),
  bundle("card", { worker: WORKER }),
  bundle("staff", Object.fromEntries(staffPages)),
  bundle("staff", { worker: WORKER }),
]);
