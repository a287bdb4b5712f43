// A temporary folder, and the processes that run in it.
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "./wait.mjs";

const LIMIT_SECONDS = 300;
const TAIL = 1000;

export class Child {
  stdout = "";
  stderr = "";
  /** The exit code, or what else ended it. @type {number | string | undefined} */
  end;

  /** @param {string} name @param {import("node:child_process").ChildProcessWithoutNullStreams} process */
  constructor(name, process) {
    this.name = name;
    this.process = process;
    process.stdin.end();
    process.stdout.setEncoding("utf8").on("data", (text) => (this.stdout += text));
    process.stderr.setEncoding("utf8").on("data", (text) => (this.stderr += text));
    process.on("error", (error) => (this.end ??= error.message));
    process.on("close", (code, signal) => (this.end ??= code ?? String(signal)));
  }

  /** The end of its output. */
  get tail() {
    return (this.stdout.slice(-TAIL) + this.stderr.slice(-TAIL)).trim();
  }

  /** Waits for it to print `pattern`. @param {RegExp} pattern */
  printed(pattern) {
    return until(`${this.name} to start`, LIMIT_SECONDS, () => {
      if (this.end !== undefined) throw new Error(`${this.name} ended with ${this.end}`);
      return this.stdout.match(pattern);
    });
  }

  async succeeded() {
    await until(`${this.name} to end`, LIMIT_SECONDS, () => this.end !== undefined);
    if (this.end !== 0) throw new Error(`${this.name} ended with ${this.end}`);
    return this;
  }

  /** Signals its process group, which holds what it started too. @param {NodeJS.Signals} signal */
  async stop(signal) {
    if (this.end !== undefined || this.process.pid === undefined) return;
    try {
      process.kill(-this.process.pid, signal);
    } catch (error) {
      if (/** @type {NodeJS.ErrnoException} */ (error).code !== "ESRCH") throw error;
    }
    await until(`${this.name} to stop`, 60, () => this.end !== undefined);
  }
}

export class Sandbox {
  folder = mkdtempSync(join(tmpdir(), "geoclaim-nodes-"));
  /** @type {Child[]} */
  children = [];
  closed = false;

  /**
   * The caller's environment is left out: it may name a proxy, a wallet or another node.
   *
   * @param {string} name @param {string[]} command @param {NodeJS.ProcessEnv} env @param {string} cwd
   */
  start(name, [program, ...args], env = {}, cwd = this.folder) {
    if (this.closed) throw new Error("interrupted");
    const options = { cwd, env: { PATH: process.env.PATH, HOME: this.folder, ...env }, detached: true };
    const child = new Child(name, spawn(program, args, options));
    this.children.push(child);
    return child;
  }

  /** The last output of each process that failed or still runs. */
  logs() {
    return this.children.filter(({ end }) => end !== 0).map(({ name, tail }) => `-- ${name}\n${tail}`);
  }

  async close() {
    this.closed = true;
    await Promise.all(this.children.map((child) => child.stop("SIGKILL")));
    rmSync(this.folder, { recursive: true, force: true });
  }
}
