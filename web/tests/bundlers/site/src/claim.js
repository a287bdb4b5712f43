import { GeoclaimError, connect, privateKey } from "geoclaim";

/** @typedef {{ url: string, drop: number, position: import("geoclaim").Position, wasm?: string }} Task */
/** @typedef {{ address?: string, content?: string, code?: string, temporary?: boolean, message?: string }} Outcome */

/**
 * Claims a drop with a new key, and opens its content. That takes both wasm files.
 * @type {(task: Task) => Promise<Outcome>}
 */
export async function claim({ url, drop, position, wasm }) {
  try {
    const relayer = await connect(url, { wasm });
    const { secret: signer, address } = await privateKey();
    const { id } = await relayer.claim({ drops: [drop], position, signer });
    for await (const { reason } of relayer.follow(id)) if (reason) throw new Error(reason);
    return { address, content: (await relayer.unlock(drop, signer)).name };
  } catch (error) {
    if (!(error instanceof GeoclaimError)) throw error;
    return { code: error.code, temporary: error.temporary, message: error.message };
  }
}
