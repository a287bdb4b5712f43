// Ways out of a wait. What was waited for may still end later, since a wallet or a browser cannot be called back.

/** `work`'s result, unless `signal` aborts first. */
export function unlessCancelled<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) reject(signal.reason);
    signal.addEventListener("abort", () => reject(signal.reason));
    work.then(resolve, reject);
  });
}
