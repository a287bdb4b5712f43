// Chooses where the wasm runs: in a worker if one starts, and otherwise on this thread.
import { watchForStall } from "./http.js";
import { type Job, type Reply, run } from "./wasm.js";

type Thread = (job: Job) => Promise<Reply>;

let firstTry: Promise<Thread | null> | undefined;
let chosen: Promise<Thread> | undefined;

function threadOf(worker: Worker): Thread {
  const waiting = new Map<number, (reply: Reply) => void>();
  const started = new Set<string>();
  let lastId = 0;
  worker.onmessage = ({ data }: MessageEvent<Reply & { id: number }>): void => {
    waiting.get(data.id)?.(data);
    waiting.delete(data.id);
  };
  return ({ module, ...job }) => new Promise((resolve) => {
    waiting.set(++lastId, resolve);
    const message = { id: lastId, ...job, module: started.has(job.name) ? undefined : module };
    worker.postMessage(message, [job.payload.buffer]);
    started.add(job.name);
  });
}

/** Gives `null` if there are no workers, or if the script is refused, is missing or stalls. */
async function startWorker(): Promise<Thread | null> {
  // Deno and Bun have workers too, but there one would keep the process from ending.
  if (!globalThis.location) return null;
  let worker: Worker;
  try {
    // Bundlers find the script only if it is written in this way.
    worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  } catch {
    return null;
  }
  const thread = threadOf(worker);
  return new Promise((resolve) => {
    const settle = (result: Thread | null): void => {
      watch.stop();
      if (!result) worker.terminate();
      resolve(result);
    };
    const watch = watchForStall(() => settle(null));
    // The worker catches all of its own errors, so this is its script failing to arrive.
    worker.onerror = (): void => settle(null);
    // Any answer shows that it runs. The answer to an empty job is an error.
    void thread({ name: "", request: "", payload: new Uint8Array() }).then(() => settle(thread));
  });
}

/** Starts a worker, so that its script downloads at the same time as the wasm. */
export const prepareThread = (): Promise<Thread | null> => (firstTry ??= startWorker());

/**
 * Runs jobs in order, and all on one thread, which holds their keys and drops.
 * The first try at a worker may have been made offline. A job has its module by now, so a second try is made.
 */
export async function runOnThread(job: Required<Job>): Promise<Reply> {
  chosen ??= prepareThread().then(async (thread) => thread ?? (await startWorker()) ?? run);
  return (await chosen)(job);
}
