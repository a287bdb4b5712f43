// Runs the binary under test.
import { OPERATOR } from "./operator.mjs";

export class Geoclaim {
  /** @param {import("./sandbox.mjs").Sandbox} sandbox @param {string} url The node's. */
  constructor(sandbox, url) {
    this.sandbox = sandbox;
    this.url = url;
  }

  /** @param {string} line The arguments, between spaces. */
  start(line, key = OPERATOR.key) {
    const command = [String(process.env.GEOCLAIM), ...line.split(" "), "--json"];
    const env = { ETH_RPC_URL: this.url, GEOCLAIM_PRIVATE_KEY: key, GEOCLAIM_SOLC: process.env.GEOCLAIM_SOLC };
    return this.sandbox.start(`geoclaim ${line}`, command, env);
  }

  /** Runs a command that must succeed. @param {string} line @returns {Promise<{ json: any, stderr: string }>} */
  async run(line, key = OPERATOR.key) {
    const { stdout, stderr } = await this.start(line, key).succeeded();
    return { json: JSON.parse(stdout), stderr };
  }
}
