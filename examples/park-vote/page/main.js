// The visitor's ballot. The votes are always read from the chain.
import { GeoclaimError, connect } from "geoclaim";
import { createPublicClient, encodeFunctionData, http, parseAbi } from "viem";
import { authorization, post, session, signIn, signOut, signerOf } from "./account.js";
import { deliver, keep, waiting } from "./outbox.js";

const config = await (await fetch("api/config")).json();
const chain = createPublicClient({ transport: http(config.node) });
const abi = parseAbi([
  "function vote(uint256 choice)",
  "function hasVoted(address) view returns (bool)",
  "function tally() view returns (uint256[])",
]);
/** Anyone can type in a position, as this does. So the evidence of presence is the code, and not the position. */
const IN_THE_PARK = { lat: 30, lon: -40 };
const TOO_LATE = "Your vote was not sent in time. Vote again, in the park.";
/** @type {Record<string, string>} */
const SENTENCES = {
  outside: "You are not in the park.",
  already_claimed: "You can try once in ten minutes. Wait, and vote again.",
  already_queued: "Your vote is on its way already.",
  offline: "There is no connection.",
  call_reverted: "The contract refused your vote. You can vote once, within an hour of being in the park.",
  call_deadline: TOO_LATE,
  epoch_expired: TOO_LATE,
  signature_expired: TOO_LATE,
  ticket_expired: TOO_LATE,
};

/** @type {import("geoclaim").Relayer | undefined} */
let connected;
const getRelayer = async () => (connected ??= await connect(config.relayer, { headers: authorization }));
/** What the chain last said. @type {{ account: string, hasVoted: boolean, tally: readonly bigint[] } | undefined} */
let poll;
let busy = false;

/** @returns {Promise<import("geoclaim").Position>} */
const locate = () =>
  new Promise((resolve, reject) => {
    navigator.geolocation.getCurrentPosition(
      ({ coords }) => resolve({ lat: coords.latitude, lon: coords.longitude }),
      () => reject(new Error("Your position is not available. Allow this page to use it.")),
      { enableHighAccuracy: true, timeout: 20_000 },
    );
  });

/** Trades the screen's code for a pass, and signs a claim that carries the call to `vote`. */
async function vote(/** @type {string} */ account, /** @type {FormData} */ fields) {
  const relayer = await getRelayer();
  const signer = signerOf(account);
  const { pass } = await post("passes", { code: fields.get("code"), address: signer.address });
  const position = fields.has("pretend") ? IN_THE_PARK : await locate();
  const choice = BigInt(String(fields.get("choice")));
  const call = { to: config.contract, data: encodeFunctionData({ abi, functionName: "vote", args: [choice] }) };
  // The position goes into the proof, and nowhere else.
  keep(signer, { call, claim: await relayer.signClaim({ drops: [config.drop], signer, position, pass, call }) });
  await deliver(relayer, signer);
}

async function readPoll(/** @type {string} */ account) {
  const contract = { address: config.contract, abi };
  const { address } = signerOf(account);
  const hasVoted = await chain.readContract({ ...contract, functionName: "hasVoted", args: [address] });
  return { account, hasVoted, tally: await chain.readContract({ ...contract, functionName: "tally" }) };
}

const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

function draw() {
  const account = session()?.account;
  const shown = poll?.account === account ? poll : undefined;
  const sending = account !== undefined && (busy || waiting(signerOf(account)) !== null);
  const canVote = shown?.hasVoted === false && !sending;
  element("login").hidden = account !== undefined;
  element("poll").hidden = account === undefined;
  element("evidence").hidden = !canVote;
  element("choices").toggleAttribute("disabled", !canVote);
  element("account").textContent = account ?? "";
  document.querySelectorAll("output").forEach((output, choice) => (output.value = String(shown?.tally[choice] ?? "")));
  element("status").textContent = shown?.hasVoted ? "Your vote is counted." : sending ? "Sending your vote…" : "";
}

async function refresh() {
  const account = session()?.account;
  if (account) poll = await readPoll(account).catch(() => poll);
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
onSubmit("ballot", (fields) => vote(String(session()?.account), fields));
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
