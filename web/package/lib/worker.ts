// Keeps proving off a page's thread.
import { type Job, run } from "./wasm.js";

self.onmessage = async ({ data }: MessageEvent<Job & { id: number }>): Promise<void> => {
  const reply = await run(data);
  self.postMessage({ id: data.id, ...reply }, { transfer: [reply.payload.buffer] });
};
