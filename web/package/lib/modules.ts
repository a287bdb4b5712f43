// Finds the wasm files, and compiles them.
import type { Bytes } from "./bytes.js";
import { GeoclaimError, failure } from "./errors.js";
import { request } from "./http.js";

export interface WasmFile {
  file: string;
  /**
   * Bundlers find the file only if this is written as `new URL(LITERAL, import.meta.url)`. webpack replaces any other
   * use of `import.meta.url` with a path on the developer's machine.
   */
  url: () => URL;
}

/** backend.wasm is named in backend/wasm.ts, so that a page's bundle does not take it along. */
export const FILES = {
  prover: { file: "geoclaim.wasm", url: (): URL => new URL("../geoclaim.wasm", import.meta.url) },
  extras: { file: "extras.wasm", url: (): URL => new URL("../extras.wasm", import.meta.url) },
  area: { file: "area.wasm", url: (): URL => new URL("../area.wasm", import.meta.url) },
};

/** The `wasm` option. The modules are loaded once, so all relayers share it. */
let proverLocation: string | undefined;

export function setProverLocation(location: string | URL): void {
  proverLocation = String(location);
}

function notFound(wasm: WasmFile, location?: string): GeoclaimError {
  const cause = `${wasm.file} was not found${location ? ` at ${location}` : ""}`;
  const fix = "give the option `wasm`: the path or URL of geoclaim.wasm, with the other .wasm files beside it";
  return failure("no_prover", `${cause}; ${fix}`);
}

function locate(wasm: WasmFile): string {
  if (proverLocation) return wasm === FILES.prover ? proverLocation : proverLocation.replace(/[^/\\]*$/, wasm.file);
  try {
    return wasm.url().href;
  } catch {
    // A CommonJS bundle has no `import.meta.url`.
    throw notFound(wasm);
  }
}

async function read(wasm: WasmFile, location: string): Promise<Bytes> {
  try {
    // The variable and the comments keep bundlers from looking for this module when they build for a browser.
    const files = "node:fs/promises";
    const { readFile } = await import(/* @vite-ignore */ /* webpackIgnore: true */ files);
    return await readFile(location.startsWith("file:") ? new URL(location) : location);
  } catch {
    throw notFound(wasm, location);
  }
}

function download(wasm: WasmFile, location: string, onResponse: (response: Response) => void): Promise<Bytes> {
  return request(location, { seconds: Infinity, onResponse }).catch((error: GeoclaimError) => {
    if (error.status === 404 || error.code === "not_found") throw notFound(wasm, location);
    throw error.code === "offline" ? notDownloaded(location) : error;
  });
}

/** A site that answers every path with its front page looks the same as a captive portal, so this names the URL. */
const notDownloaded = (location: string): GeoclaimError =>
  failure("offline", `the prover did not download from ${location}; check your connection`);

const noWasm = (): GeoclaimError =>
  failure("no_wasm", "this browser does not run WebAssembly; use another, or leave Lockdown Mode");

export async function compile(wasm: WasmFile): Promise<WebAssembly.Module> {
  if (!("WebAssembly" in globalThis)) throw noWasm();
  const location = locate(wasm);
  // Outside a browser, anything but a URL that `fetch` can read is a path.
  const isFile = globalThis.location ? location.startsWith("file:") : !/^(https?|data|blob):/.test(location);
  // A browser compiles a response while it arrives, and caches the compiled code.
  let streamed: Promise<WebAssembly.Module | null> | undefined;
  const stream = (response: Response): void => {
    if (response.headers.get("content-type") !== "application/wasm") return;
    streamed = WebAssembly.compileStreaming?.(response.clone()).catch(() => null);
  };
  const bytes = await (isFile ? read(wasm, location) : download(wasm, location, stream));
  // Every wasm file starts with a zero byte.
  if (bytes[0] !== 0) throw isFile ? notFound(wasm, location) : notDownloaded(location);
  return (await streamed) ?? WebAssembly.compile(bytes).catch(() => Promise.reject(noWasm()));
}
