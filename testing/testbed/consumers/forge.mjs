// Installs the contracts in a new Forge project with `forge install`, and runs the docs' gates against a real claim
// and a real badge, and the test kit in tests and outside them. rally/tests/commands/building_on.rs sets the folder up.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { Contract, ContractFactory, JsonRpcProvider, NonceManager, Wallet, decodeBytes32String, id } from "ethers";
import { assertTestsRan, compiler, copySolidity, forgeBinary, root, writeContracts, writeTests } from "./project.mjs";

const { ETH_RPC_URL = "", GEOCLAIM = "", GEOCLAIM_CONFIG = "", GEOCLAIM_PRIVATE_KEY = "", SCENE = "" } = process.env;
/** @type {Record<"registry" | "creator" | "claimant" | "badge" | "token" | "holder", string>} */
const { registry, creator, claimant, badge, token, holder } = JSON.parse(SCENE);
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
const build = () => forge("build", "--sizes", ...compiler);
mkdirSync("app");
forge("init", "--offline", "--empty");
forge("install", "example/geoclaim");
writeContracts("app/src");
for (const file of ["All", "FinishersDinner"]) rmSync(`app/src/${file}.sol`);
writeTests("app/test");
copySolidity("DeployKit.s.sol", "app/script");

// OpenZeppelin is not installed yet, and forge-std never is.
await test("the gates and the kit need nothing else, and no setting", () => {
  assert.match(build(), /CoffeeCard/);
  assertTestsRan(forge("test", ...compiler));
});

await test("tests that use the kit run with each call as a transaction, on a fork, and for coverage", () => {
  assertTestsRan(forge("test", "--gas-report", "--fuzz-runs", "4", ...compiler));
  assertTestsRan(forge("test", "--fork-url", ETH_RPC_URL, "--fuzz-runs", "4", ...compiler));
  const coverage = forge("coverage", "--fuzz-runs", "4", ...compiler);
  assert.match(coverage, /src\/CoffeeCard.sol +\| 100.00%/);
  assert.doesNotMatch(coverage, /\| lib\//);
});

forge("install", "OpenZeppelin/openzeppelin-contracts");
assert.deepEqual(writeContracts("app/src"), ["Scoreboard", "CoffeeCard", "FinishersDinner"]);
build();

const provider = new JsonRpcProvider(ETH_RPC_URL, undefined, { pollingInterval: 50, cacheTimeout: -1 });
const signer = new NonceManager(new Wallet(GEOCLAIM_PRIVATE_KEY, provider));

const artifact = (/** @type {string} */ name) => JSON.parse(readFileSync(`app/out/${name}.sol/${name}.json`, "utf8"));

/** @type {(name: string, ...values: string[]) => Promise<any>} */
async function deploy(name, ...values) {
  const { abi, bytecode } = artifact(name);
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

await test("the kit's verifier is deployed neither by a script nor by a transaction", async () => {
  const before = await provider.getTransactionCount(signer.getAddress());
  const chain = ["--broadcast", "--rpc-url", ETH_RPC_URL, "--private-key", GEOCLAIM_PRIVATE_KEY];
  for (const what of ["kit()", "verifier()"]) {
    const script = () => forge("script", "script/DeployKit.s.sol:DeployKit", "--sig", what, ...chain, ...compiler);
    assert.throws(script, /script failed: OnlyInForgeTests/);
  }
  assert.equal(await provider.getTransactionCount(signer.getAddress()), before);
  await assert.rejects(deploy("InsecureTestVerifier"), { data: id("OnlyInForgeTests()").slice(0, 10) });
});

await test("if its code replaces a real verifier's, it accepts nothing and fails `audit` and `doctor`", async () => {
  const audit = () => execFileSync(GEOCLAIM, ["audit", "--config", GEOCLAIM_CONFIG], { stdio: "pipe" });
  const doctor = () => spawnSync(GEOCLAIM, ["doctor", "--config", GEOCLAIM_CONFIG], { encoding: "utf8" }).stdout;
  audit();
  assert.match(doctor(), /they are the registry's/);
  const address = await new Contract(registry, artifact("IDropRegistry").abi, provider).proximityVerifier();
  const { abi, deployedBytecode } = artifact("InsecureTestVerifier");
  await provider.send("anvil_setCode", [address, deployedBytecode.object]);

  const verifier = new Contract(address, abi, provider);
  assert.equal(decodeBytes32String(await verifier.keyId()), "INSECURE: FOR FORGE TESTS ONLY");
  const zeros = (/** @type {number} */ length) => Array(length).fill(0);
  const refusals = await Promise.all([
    refusal(verifier.prove, zeros(8)),
    refusal(verifier.prepare, zeros(5)),
    refusal(verifier.verifyProof, zeros(2), [zeros(2), zeros(2)], zeros(2), zeros(8)),
    refusal(verifier.verifyPrepared, zeros(8), zeros(2), zeros(3)),
    refusal(verifier.verifyBatch, [zeros(16)]),
  ]);
  assert.deepEqual(refusals, Array(5).fill("OnlyInForgeTests"));
  assert.throws(audit, /the deployment does not match/);
  assert.match(doctor(), /key does not match the registry's verifier/);
});

await test("the registry's source still compiles through the IR, and so does the kit", () => {
  copySolidity("OwnRegistry.t.sol", "app/test");
  const report = forge("test", "--via-ir", "--optimize", "--match-contract", "OwnRegistry|CoffeeCard", ...compiler);
  assert.match(report, /2 tests passed/);
});

provider.destroy();
