// Opens claimed drops' content, one at a time.
import { Failure, asFailure } from "./failure.js";
import { opened } from "./opened.js";
import { signerOf } from "./signer.js";
import { changed, state } from "./state.js";

/** @import { Opened } from "./opened.js" */
/** @import { Account } from "./state.js" */

/** What is downloaded without a tap, on what may be a metered connection: of one drop, and of all. */
const MAX_AUTO_BYTES = { each: 2_000_000, all: 20_000_000 };

/** A wallet shows one request at a time. */
let queue = Promise.resolve();
let spentBytes = 0;
let walletRefused = false;

/** Opens a drop's content after any that is being opened. @type {(drop: number, asked?: boolean) => void} */
export function open(drop, asked = true) {
  const account = state.account;
  if (!account || state.contents.get(drop) === "opening") return;
  state.contents.set(drop, "opening");
  changed();
  const wanted = () => state.account?.address === account.address;
  queue = queue.then(async () => {
    const go = wanted() && (asked || (spentBytes < MAX_AUTO_BYTES.all && !walletRefused));
    const limit = asked ? Infinity : MAX_AUTO_BYTES.each;
    const outcome = go ? await unlock(drop, account, limit).catch(asFailure) : null;
    const code = outcome instanceof Failure ? outcome.code : null;
    walletRefused ||= ["wallet", "declined", "unknown_chain"].includes(code ?? "");
    if (code === "over_limit") spentBytes += limit;
    else if (outcome && "size" in outcome) spentBytes += outcome.size;
    if (outcome && code !== "over_limit" && wanted()) state.contents.set(drop, outcome);
    else state.contents.delete(drop);
    changed();
  });
}

/** @type {(drop: number, account: Account, limit: number) => Promise<Opened>} */
async function unlock(drop, account, limit) {
  if (!state.relayer) throw new Failure({ code: "offline", reason: "the relayer has not answered yet; try again" });
  return opened(drop, await state.relayer.unlock(drop, signerOf(account), limit));
}
