// Follows docs/tutorial.md in one shell: saves its files, runs its commands, and compares what they print.
//
// A block after a line that ends in "`PATH`:" is that file. Every `sh` block is run. In a `console` block, a line that
// starts with "$ " is run, and the lines under it must be printed, in order, where "…" stands for any text.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { Job, root } from "./terminal.mjs";

const DAY = 86_400;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  server.close();
  return String(port);
}

const blocksOf = (/** @type {string} */ page) =>
  [...page.matchAll(/(?:`([\w./]+)`:\n\n)?^```(\w+)\n(.*?)^```$/gms)].map(([, path, language, text]) => {
    return { path: ["sh", "console"].includes(language) ? undefined : path, language, text };
  });

/** @type {(block: ReturnType<typeof blocksOf>[0]) => { command: string, expected: string[] }[]} */
function stepsOf({ path, language, text }) {
  if (path) return [{ command: `mkdir -p ${dirname(path)}; cat >${path} <<'FILE'\n${text}FILE`, expected: [] }];
  if (language === "sh") return [{ command: text, expected: [] }];
  if (language !== "console") return [];
  return text.split(/^\$ /m).slice(1).map((step) => {
    const [command, ...expected] = step.replace(/\\\n/g, "").trim().split("\n");
    // A command that is shown to fail must fail.
    return { command: expected[0]?.startsWith("Refused") ? `if ${command}; then exit 1; fi` : command, expected };
  });
}

const tutorial = readFileSync(join(root, "docs/tutorial.md"), "utf8");

await test("the files that it shares with the example are the example's", () => {
  const inExample = (/** @type {string} */ path) => join(root, "examples/cafe-loyalty", path);
  const shared = blocksOf(tutorial).filter(({ path }) => path && existsSync(inExample(path)));
  assert.equal(shared.length, 4);
  for (const { path, text } of shared) assert.equal(text, readFileSync(inExample(String(path)), "utf8"), path);
});

await test("its commands print what it says, and it leaves nothing running", async (t) => {
  let page = tutorial.replaceAll("~/geoclaim", root);
  for (const port of ["8545", "8080", "3000"]) {
    page = page.replaceAll(RegExp(`(?<=:|port:? )${port}`, "g"), await freePort());
  }
  // Midnight must not fall between the two visits of the first day.
  page = page.replace("anvil --port", `anvil --timestamp ${Math.ceil(Date.now() / 1000 / DAY) * DAY} --port`);
  const steps = blocksOf(page).flatMap(stepsOf);
  const script = steps.map(({ command }, index) => `${command}\necho "@@ ${index}"`).join("\n");
  const job = new Job(".", ["bash", "-euo", "pipefail", "-c", `exec 2>&1\n${script}`]);
  t.after(() => job.signalGroup("SIGKILL"));
  await job.printed(RegExp(`@@ ${steps.length - 1}\n`));
  await job.ended();

  const outputs = job.output.split(/@@ \d+\n/);
  steps.forEach(({ command, expected }, index) => {
    const escaped = expected.map((line) => line.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&").replaceAll("…", ".*"));
    const lines = RegExp(escaped.map((line) => `^${line}$`).join("[^]*"), "m");
    assert.match(outputs[index], lines, `${command}\n${outputs[index]}`);
  });
  assert.match(job.output, /^Points: 1$[^]*^Points: 2$/m);
});
