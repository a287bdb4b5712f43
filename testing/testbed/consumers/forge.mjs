// Installs the contracts in a new Forge project with `forge install`, and runs the docs' gates against a real claim
// and a real badge. rally/tests/commands/building_on.rs sets the folder up.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { ContractFactory, JsonRpcProvider, NonceManager, Wallet } from "ethers";
import { root, writeContracts } from "./project.mjs";

const { ETH_RPC_URL, GEOCLAIM_PRIVATE_KEY = "", SCENE = "" } = process.env;
/** @type {Record<"registry" | "creator" | "claimant" | "badge" | "token" | "holder", string>} */
const { registry, creator, claimant, badge, token, holder } = JSON.parse(SCENE);
const tools = join(root, "node_modules/@foundry-rs");
const forgeBinary = join(tools, String(readdirSync(tools).find((name) => name.startsWith("forge-"))), "bin/forge");
const git = { "user.name": "test", "user.email": "test@example.org", "protocol.file.allow": "always" };
writeFileSync("gitconfig", "");
const env = { PATH: process.env.PATH, HOME: resolve("."), GIT_CONFIG_GLOBAL: resolve("gitconfig") };
/** @type {(cwd: string, program: string, ...words: string[]) => string} */
const run = (cwd, program, ...words) => execFileSync(program, words, { cwd, env, encoding: "utf8", stdio: "pipe" });
for (const [key, value] of Object.entries(git)) run(".", "git", "config", "--global", key, value);

/**
 * Commits `folder`, and has git find it under `name` in place of the forge's.
 * @type {(folder: string, name: string) => void}
 */
function publish(folder, name) {
  for (const line of ["init -q", "add .", "commit -qm first"]) run(folder, "git", ...line.split(" "));
  run(".", "git", "config", "--global", `url.${resolve(folder)}.insteadOf`, `https://github.com/${name}`);
}

// The working tree, and OpenZeppelin's package as its repository lays it out.
const files = execFileSync("git", ["ls-files", "-coz", "--exclude-standard"], { cwd: root, encoding: "utf8" });
for (const file of files.split("\0").filter((file) => file && existsSync(join(root, file)))) {
  cpSync(join(root, file), `geoclaim/${file}`, { verbatimSymlinks: true });
}
publish("geoclaim", "example/geoclaim");
cpSync(join(root, "node_modules/@openzeppelin/contracts"), "openzeppelin/contracts", { recursive: true });
writeFileSync("openzeppelin/remappings.txt", "@openzeppelin/contracts/=contracts/\n");
writeFileSync("openzeppelin/foundry.toml", "[profile.default]\nsrc = 'contracts'\n");
publish("openzeppelin", "OpenZeppelin/openzeppelin-contracts");

const forge = (/** @type {string[]} */ ...words) => run("app", forgeBinary, ...words);
const build = () => forge("build", "--offline", "--use", join(root, "scripts/solc"));
mkdirSync("app");
forge("init", "--offline", "--empty");
forge("install", "example/geoclaim");
writeContracts("app/src");
for (const file of ["All", "FinishersDinner"]) rmSync(`app/src/${file}.sol`);
// The gate on a claim needs nothing else.
build();
forge("install", "OpenZeppelin/openzeppelin-contracts");
assert.deepEqual(writeContracts("app/src"), ["Scoreboard", "FinishersDinner"]);
build();

const provider = new JsonRpcProvider(ETH_RPC_URL, undefined, { pollingInterval: 50, cacheTimeout: -1 });
const signer = new NonceManager(new Wallet(GEOCLAIM_PRIVATE_KEY, provider));

/** @type {(name: string, ...values: string[]) => Promise<any>} */
async function deploy(name, ...values) {
  const { abi, bytecode } = JSON.parse(readFileSync(`app/out/${name}.sol/${name}.json`, "utf8"));
  return (await new ContractFactory(abi, bytecode.object, signer).deploy(...values)).waitForDeployment();
}

/** @type {(method: any, ...values: unknown[]) => Promise<string>} */
const refusal = (method, ...values) => method.staticCall(...values).catch((/** @type {any} */ it) => it.revert?.name);

await test("a claim on the creator's drop scores once", async () => {
  const board = await deploy("Scoreboard", registry, creator);
  await (await board.score(1, claimant)).wait();
  assert.equal(await board.points(claimant), 1n);
  const foreign = await deploy("Scoreboard", registry, holder);
  const tries = [[board, claimant], [board, holder], [foreign, claimant]];
  const refusals = tries.map(([gate, address]) => refusal(gate.score, 1, address));
  assert.deepEqual(await Promise.all(refusals), ["ClaimSpent", "NotClaimed", "ForeignDrop"]);
});

await test("a badge takes one seat", async () => {
  const dinner = await deploy("FinishersDinner", badge);
  await (await dinner.reserve(token)).wait();
  assert.deepEqual([await dinner.seats(holder), await refusal(dinner.reserve, token)], [1n, "BadgeUsed"]);
  await assert.rejects(dinner.reserve.staticCall(1), { code: "CALL_EXCEPTION" });
});

provider.destroy();
