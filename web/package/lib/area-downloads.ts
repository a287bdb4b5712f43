// A relayer's areas and its area key. Each is downloaded whole and once, and is checked before it is used.
import { type Area, type AreaKey, MAX_FILE_BYTES, loadArea, loadAreaKey } from "./area.js";
import type { Bytes } from "./bytes.js";
import { unlessCancelled } from "./cancelling.js";
import { GeoclaimError, failure } from "./errors.js";
import type { RequestOptions } from "./http.js";
import { FILES } from "./modules.js";
import { load } from "./prover.js";
import type { DownloadOptions, DownloadProgress } from "./types.js";

type Download = (path: string, options: RequestOptions) => Promise<Bytes>;
type Listener = (progress: DownloadProgress) => void;

/** One file, which several callers may wait for. Its download ends when the last of them cancels. */
interface Loading {
  stop: AbortController;
  listeners: Set<Listener>;
  /** `null` before the download's first bytes, and once the file is checked. */
  progress: DownloadProgress | null;
  isLoaded: boolean;
}

type Shared<Value> = Loading & { value: Promise<Value> };

interface File<Value> {
  kind: DownloadProgress["file"];
  path: string;
  /** Gives `null` if the bytes are another file's. */
  check: (bytes: Bytes) => Promise<Value | null>;
  wrong: GeoclaimError;
}

export class AreaDownloads {
  readonly #download: Download;
  /** By path. */
  readonly #files = new Map<string, Shared<unknown>>();
  /** A large area takes seconds to check. With one check at a time, the prover's other work goes on between them. */
  #checks: Promise<unknown> = Promise.resolve();

  constructor(download: Download) {
    this.#download = download;
  }

  area(root: string, options: DownloadOptions): Promise<Area> {
    const wrong = failure("wrong_area", "the relayer's file is not this drop's area; tell the organiser");
    const check = (bytes: Bytes): Promise<Area> => loadArea(bytes, { root });
    return this.#waitFor({ kind: "area", path: `areas/${encodeURIComponent(root)}`, check, wrong }, options);
  }

  key(id: string, options: DownloadOptions): Promise<AreaKey> {
    const wrong = failure("wrong_key", "the relayer's area key is not the one that it names; tell the organiser");
    const check = (bytes: Bytes): Promise<AreaKey | null> =>
      loadAreaKey(bytes).then((key) => (key.id === id ? key : null));
    return this.#waitFor({ kind: "key", path: `keys/area?id=${id}`, check, wrong }, options);
  }

  async #waitFor<Value>(file: File<Value>, { signal, onProgress }: DownloadOptions): Promise<Value> {
    signal?.throwIfAborted();
    const shared = (this.#files.get(file.path) as Shared<Value> | undefined) ?? this.#start(file);
    const listener: Listener = (progress) => onProgress?.(progress);
    shared.listeners.add(listener);
    try {
      if (shared.progress) listener(shared.progress);
      return await (signal ? unlessCancelled(shared.value, signal) : shared.value);
    } finally {
      shared.listeners.delete(listener);
      if (shared.listeners.size === 0 && !shared.isLoaded) {
        shared.stop.abort();
        this.#files.delete(file.path);
      }
    }
  }

  #start<Value>(file: File<Value>): Shared<Value> {
    const state: Loading = { stop: new AbortController(), listeners: new Set(), progress: null, isLoaded: false };
    const shared = Object.assign(state, { value: this.#load(file, state) });
    this.#files.set(file.path, shared);
    return shared;
  }

  async #load<Value>(file: File<Value>, state: Loading): Promise<Value> {
    const report: Listener = (progress) => {
      state.progress = progress;
      for (const listener of state.listeners) listener(progress);
    };
    // A cache may hold a wrong file that the relayer has since mended, so the second try goes past it.
    for (const cache of ["default", "reload"] as const) {
      const loaded = await this.#fetchAndCheck(file, { cache, signal: state.stop.signal }, report);
      if (!loaded) continue;
      state.progress = null;
      state.isLoaded = true;
      return loaded;
    }
    throw file.wrong;
  }

  async #fetchAndCheck<Value>(file: File<Value>, options: RequestOptions, report: Listener): Promise<Value | null> {
    // The check reports it if the module does not download.
    load(FILES.area).catch(() => {});
    const onBytes = (received: number, total: number | null): void =>
      report({ file: file.kind, step: "downloading", received, total });
    try {
      const bytes = await this.#download(file.path, { ...options, seconds: Infinity, limit: MAX_FILE_BYTES, onBytes });
      report({ file: file.kind, step: "checking", received: bytes.length, total: bytes.length });
      const checked = this.#checks.then(() => (options.signal?.throwIfAborted(), file.check(bytes)));
      this.#checks = checked.catch(() => {});
      return await checked;
    } catch (error) {
      if (error instanceof GeoclaimError && ["invalid", "over_limit"].includes(error.code)) return null;
      throw error;
    }
  }
}
