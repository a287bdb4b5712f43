// Ways out of a wait. What was waited for may still end later, since a wallet or a browser cannot be called back.

/** `work`'s result, unless `signal` aborts first. */
export function unlessCancelled<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const cancel = (): void => reject(signal.reason);
    if (signal.aborted) cancel();
    signal.addEventListener("abort", cancel);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", cancel));
  });
}
