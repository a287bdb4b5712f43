// The customer's card. Its points are always read from the chain.
import { GeoclaimError, connect } from "geoclaim";
import { createPublicClient, encodeFunctionData, http, parseAbi } from "viem";
import { authorization, post, session, signIn, signOut, signerOf } from "./account.js";
import { deliver, keep, waiting } from "./outbox.js";

const config = await (await fetch("api/config")).json();
const chain = createPublicClient({ transport: http(config.node) });
const abi = parseAbi(["function collect()", "function points(address) view returns (uint256)"]);
const TOO_LATE = "That receipt is too old now. Ask for another.";
/** @type {Record<string, string>} */
const SENTENCES = {
  already_claimed: "You have today's point already.",
  already_queued: "Today's point is on its way already.",
  offline: "There is no connection.",
  attestation_stale: TOO_LATE,
  call_deadline: TOO_LATE,
  epoch_expired: TOO_LATE,
  signature_expired: TOO_LATE,
};

/** @type {import("geoclaim").Relayer | undefined} */
let connected;
const getRelayer = async () => (connected ??= await connect(config.relayer, { headers: authorization }));
/** What the chain last said. @type {{ account: string, points: bigint, nextAt: number | null } | undefined} */
let card;
let busy = false;

/** Trades a receipt's code for an attestation, and signs a claim that carries the call to `collect`. */
async function collect(/** @type {string} */ account, /** @type {string} */ code) {
  const relayer = await getRelayer();
  const signer = signerOf(account);
  const { attestation } = await post("attestations", { code, address: signer.address });
  const call = { to: config.contract, data: encodeFunctionData({ abi, functionName: "collect" }) };
  // The attestation holds the café's position. The claim holds only a proof that it is in the drop's area.
  keep(signer, { call, claim: await relayer.signClaim({ drops: [config.drop], signer, attestation, call }) });
  await deliver(relayer, signer);
}

async function readCard(/** @type {string} */ account) {
  const relayer = await getRelayer();
  const { address } = signerOf(account);
  const { now } = await relayer.refresh();
  const last = await relayer.lastVisit(config.drop, address);
  const nextAt = last ? await relayer.nextVisitAt(config.drop, last) : 0;
  const points = await chain.readContract({ address: config.contract, abi, functionName: "points", args: [address] });
  return { account, points, nextAt: nextAt > now ? nextAt : null };
}

const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

function draw() {
  const account = session()?.account;
  const shown = card?.account === account ? card : undefined;
  const sending = account !== undefined && (busy || waiting(signerOf(account)) !== null);
  const next = shown?.nextAt && new Date(shown.nextAt * 1000);
  element("login").hidden = account !== undefined;
  element("card").hidden = account === undefined;
  element("receipt").hidden = !shown || sending || Boolean(next);
  element("account").textContent = account ?? "";
  element("points").textContent = String(shown?.points ?? "…");
  const when = next && next.toLocaleString([], { weekday: "long", hour: "numeric", minute: "2-digit" });
  element("status").textContent = sending ? "Collecting your point…" : when ? `Your next point: from ${when}.` : "";
}

async function refresh() {
  const account = session()?.account;
  if (account) card = await readCard(account).catch(() => card);
  draw();
}

/** Runs one action at a time, and shows why it failed. @param {() => Promise<unknown>} action */
async function act(action) {
  if (busy) return;
  busy = true;
  draw();
  element("error").textContent = await action().then(
    () => "",
    (error) => (error instanceof GeoclaimError && SENTENCES[error.code]) || error.message,
  );
  await refresh();
  busy = false;
  draw();
}

/** @param {string} id @param {(fields: FormData) => Promise<unknown>} action */
function onSubmit(id, action) {
  const form = /** @type {HTMLFormElement} */ (element(id));
  form.onsubmit = (event) => {
    event.preventDefault();
    element("error").textContent = "";
    const fields = new FormData(form);
    act(() => action(fields).then(() => form.reset()));
  };
}

onSubmit("login", (fields) => signIn(String(fields.get("name"))));
onSubmit("receipt", (fields) => collect(String(session()?.account), String(fields.get("code"))));
element("sign-out").onclick = () => {
  signOut();
  location.reload();
};
addEventListener("storage", draw);

draw();
for (;;) {
  await refresh();
  const account = session()?.account;
  const signer = account && signerOf(account);
  if (signer && waiting(signer)) await act(async () => deliver(await getRelayer(), signer));
  await new Promise((resolve) => setTimeout(resolve, 2000));
}
