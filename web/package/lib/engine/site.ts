// The relayer that serves the page.
import type { Store } from "../connection.js";
import { failure } from "../errors.js";
import { type Relayer, connect } from "../relayer.js";
import type { Domain, Rally, Stop } from "../types.js";
import { Observable } from "./observable.js";

export class Site extends Observable {
  relayer: Relayer | null = null;
  /** As it was last read. Each answer gives a new object. */
  rally: Rally | null = null;
  /** Whether the last request was answered. */
  online = true;
  #connecting: Promise<Relayer> | undefined;

  /** With `storage`, what was last read stands in while the relayer does not answer. */
  async connect(storage?: Store): Promise<Relayer> {
    const onConnection = (answered: boolean): void => void (this.online = answered);
    this.#connecting ??= connect(".", { storage, onConnection, include: "all" }).catch((error) => {
      this.#connecting = undefined;
      throw error;
    });
    return (this.relayer = await this.#connecting);
  }

  async readRally(): Promise<Rally> {
    const rally = await (await this.connect()).rally();
    if (!rally) throw failure("no_rally", "this relayer serves no rally; check the URL");
    // Offline, this is the stored copy, which is news only if another tab has stored it since.
    if (this.online || !this.rally || rally.now > this.rally.now) this.rally = rally;
    return rally;
  }

  stop(drop: number | null): Stop | undefined {
    return this.rally?.stops.find((stop) => stop.drop.drop === drop);
  }

  /** Whether the relayer serves this chain and registry. */
  serves({ chain_id, registry }: Domain): boolean {
    const info = this.relayer?.info;
    return info?.chain_id === chain_id && info.registry.toLowerCase() === registry.toLowerCase();
  }

  /** The chain's time in Unix seconds. A phone's own clock may be wrong. */
  now(): number {
    return this.relayer?.now() ?? 0;
  }
}
