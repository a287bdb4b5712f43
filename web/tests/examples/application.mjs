// Installs an example in the test's folder, which is outside the checkout, and starts it as its README says.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { createTestClient, decodeErrorResult, http, parseEventLogs, publicActions } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { catchUp } from "../browser/proxy.mjs";
import { Job, env, root } from "./terminal.mjs";

/** @typedef {`0x${string}`} Hex */
/** @typedef {{ signer: import("viem").LocalAccount, token: string }} Person */

const run = (/** @type {string} */ program, /** @type {string[]} */ ...words) =>
  execFileSync(program, words, { env, encoding: "utf8" });

/** @type {(name: string) => void} */
function install(name) {
  const example = join(root, "examples", name);
  for (const file of run("git", "-C", example, "ls-files", "-co", "--exclude-standard").trim().split("\n")) {
    cpSync(join(example, file), file);
  }
  const sources = Object.values(JSON.parse(readFileSync("package.json", "utf8")).dependencies);
  for (const [, tarball] of sources.join(" ").matchAll(/file:(\S+)/g)) cpSync(join(root, "dist", tarball), tarball);
  run("npm", "install", "--no-audit", "--no-fund");
}

/** One of the installed package's entries. @type {(name: string) => Promise<any>} */
function installed(name) {
  const file = resolve(`${name.replace("/", "-")}.mjs`);
  writeFileSync(file, `export * from "${name}";`);
  return import(pathToFileURL(file).href);
}

/** @param {string} name The example's folder. @param {string} contract Its contract's name. */
export async function startExample(name, contract) {
  install(name);
  const forgeReport = run("npm", "test");
  const job = new Job(".", ["npm", "start"], { PORT: "0" });
  const [staffLink, origin, staffKey] = await job.printed(/(http:\S+)\/\w+\.html#(\w+)(?=\n)/);
  /** @type {{ node: string, relayer: string, drop: number, contract: Hex }} */
  const config = await (await fetch(`${origin}/api/config`)).json();
  const chain = createTestClient({ mode: "anvil", transport: http(config.node) }).extend(publicActions);
  const { abi } = JSON.parse(readFileSync(`out/${contract}.sol/${contract}.json`, "utf8"));
  /** @type {typeof import("geoclaim")} */
  const { connect } = await installed("geoclaim");
  /** @type {typeof import("geoclaim/backend")} */
  const backend = await installed("geoclaim/backend");
  /** @type {typeof import("geoclaim/abi")} */
  const { forwarderAbi, registryAbi } = await installed("geoclaim/abi");

  /** Gives the answer, with its HTTP status. @type {(url: string, token: string, body?: object) => Promise<any>} */
  async function post(url, token, body = {}) {
    const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) });
    return { ...(await response.json().catch(() => ({}))), http: response.status };
  }

  /** The name of the error with which a call reverts, or `null`. @param {Hex} from @param {Hex} to @param {Hex} data */
  async function revertOf(from, to, data) {
    const called = chain.call({ account: from, to, data, blockTag: "pending" });
    const failure = await called.then(() => null, (error) => error.walk());
    return failure && decodeErrorResult({ abi: [...abi, ...registryAbi], data: failure.data }).errorName;
  }

  /** @param {number} seconds */
  async function passTime(seconds) {
    await chain.increaseTime({ seconds });
    await chain.mine({ blocks: 1 });
    await catchUp(config.relayer);
  }

  return {
    abi, backend, chain, config, forgeReport, job, origin, staffKey, staffLink, passTime, revertOf,

    /** @type {(route: string, token: string, body?: object) => Promise<any>} */
    api: (route, token, body) => post(`${origin}/api/${route}`, token, body),

    /** @type {(functionName: string, ...args: unknown[]) => Promise<any>} */
    read: (functionName, ...args) => chain.readContract({ address: config.contract, abi, functionName, args }),

    /** Someone who does not use the page. @type {(name: string) => Promise<Person>} */
    async signUp(name) {
      const { token } = await post(`${origin}/api/login`, "", { name });
      return { token, signer: privateKeyToAccount(generatePrivateKey()) };
    },

    relayerFor: (/** @type {Person} */ { token }) =>
      connect(config.relayer, { headers: { authorization: `Bearer ${token}` } }),

    /** Posts a claim with none of the package's own checks. @type {(token: string, claim: object) => Promise<any>} */
    postClaim: (token, claim) => post(`${config.relayer}/v1/claims`, token, claim),

    /**
     * The relayer's code for a claim, and the error of the registry when the claimant calls that directly.
     * @param {Person} person @param {object} claim
     */
    async refusalsOf({ signer, token }, claim) {
      const { code } = await post(`${config.relayer}/v1/claims`, token, claim);
      const { to, data } = await backend.claimCalldata(JSON.stringify(claim));
      return [code, await revertOf(signer.address, to, data)];
    },

    /** Moves the clock to a minute past the next midnight in UTC, where both examples' periods begin. */
    async nextDay() {
      const { timestamp } = await chain.getBlock({ blockTag: "pending" });
      await passTime(86_400 - (Number(timestamp) % 86_400) + 60);
    },

    /** Prints the gas of the last two transactions, which are a visit's claim and its call. @param {string} what */
    async printGas(what) {
      const hashes = new Set((await chain.getLogs({ fromBlock: 0n })).map((log) => log.transactionHash));
      const receipts = [...hashes].slice(-2).map((hash) => chain.getTransactionReceipt({ hash }));
      const [claim, call] = await Promise.all(receipts);
      assert.equal(parseEventLogs({ abi: registryAbi, logs: claim.logs, eventName: "Claimed" }).length, 1);
      assert.equal(parseEventLogs({ abi: forwarderAbi, logs: call.logs })[0].eventName, "ExecutedForwardRequest");
      const gas = `${claim.gasUsed} for the claim + ${call.gasUsed} for the call = ${claim.gasUsed + call.gasUsed}`;
      console.log(`${name}, ${what}: ${gas} gas`);
    },
  };
}
