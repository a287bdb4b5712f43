// A developer's terminal: geoclaim and Foundry are on PATH, and nothing else of this checkout is.
import { spawn } from "node:child_process";
import { readdirSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const root = join(import.meta.dirname, "../../..");

const foundry = join(root, "node_modules/@foundry-rs");
const binaries = readdirSync(foundry).filter((name) => name.includes("-")).map((name) => join(foundry, name, "bin"));
const inherited = Object.entries(process.env).filter(([name]) => !/^(GEOCLAIM|ETH_|FOUNDRY_)/.test(name));

export const env = {
  ...Object.fromEntries(inherited),
  PATH: [dirname(String(process.env.GEOCLAIM)), ...binaries, process.env.PATH].join(delimiter),
  // Forge and geoclaim would download the compiler.
  FOUNDRY_SOLC: join(root, "scripts/solc"),
  FOUNDRY_OFFLINE: "true",
  GEOCLAIM_SOLC: join(root, "scripts/solc"),
  NO_COLOR: "1",
};

/**
 * Asks until `check` gives something.
 * @type {<T>(what: string, check: () => T | Promise<T>, seconds?: number) => Promise<NonNullable<T>>}
 */
export async function eventually(what, check, seconds = 180) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(100)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Timed out before ${what}.`);
}

// Without a handler, a signal would end this process and leave its jobs running.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** A command in a process group of its own, as a shell starts it. What is left of the group ends with this process. */
export class Job {
  /** Both of its outputs so far. */
  output = "";

  /** @param {string} folder @param {string[]} words @param {Record<string, string>} [variables] */
  constructor(folder, [program, ...words], variables) {
    this.child = spawn(program, words, { cwd: folder, env: { ...env, ...variables }, detached: true });
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => (this.output += text));
    }
    process.on("exit", () => this.signalGroup("SIGKILL"));
  }

  /** Gives false if no process is left in the group. @param {NodeJS.Signals | 0} signal */
  signalGroup(signal) {
    try {
      return process.kill(-Number(this.child.pid), signal);
    } catch {
      return false;
    }
  }

  /** Waits for it to print `pattern`, and fails if it ends first. @param {RegExp} pattern */
  printed(pattern) {
    const check = () => {
      const match = pattern.exec(this.output);
      if (match || (this.child.exitCode === null && this.child.signalCode === null)) return match;
      throw new Error(`It ended before it printed ${pattern}:\n${this.output}`);
    };
    return eventually(`it printed ${pattern}`, check, 900);
  }

  /** Waits until it has ended, and so has every process that it started. */
  ended() {
    return eventually("all of its processes ended", () => !this.signalGroup(0));
  }
}
