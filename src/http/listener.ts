import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { describeError, Failure } from "../base/errors.ts";
import {
  formatAddress,
  type Handler,
  type HttpServer,
  type ListenAddress,
  ListenFailure,
  listen,
  type Transport,
} from "./listen.ts";
import type { TlsFiles } from "./tls.ts";

/** With port 0, the port that the first address gets may be taken on another. */
const FREE_PORT_ATTEMPTS = 10;

async function addressesOf(address: ListenAddress): Promise<string[]> {
  const { host } = address;
  if (isIP(host)) return [host];
  // Browsers and curl take it for both, whatever the hosts file says.
  if (/^localhost\.?$/i.test(host)) return ["127.0.0.1", "::1"];
  try {
    return [...new Set((await lookup(host, { all: true })).map((found) => found.address))];
  } catch (error) {
    throw new Failure(`cannot listen on ${formatAddress(address)}: the name has no address: ${describeError(error)}`);
  }
}

/** One port, on each address of a host that this machine has. */
export class Listener {
  private readonly servers = new Map<string, HttpServer>();
  private readonly draining = new Set<Promise<void>>();
  private boundPort = 0;

  /** Binds at once. `open` takes a host name. */
  constructor(
    hosts: readonly string[],
    port: number,
    private readonly handler: Handler,
    private transport: Transport = {},
  ) {
    for (let attempt = 1; ; attempt++) {
      try {
        this.bind(hosts, port);
        return;
      } catch (error) {
        if (port !== 0 || attempt === FREE_PORT_ATTEMPTS) throw error;
      }
    }
  }

  static async open(address: ListenAddress, handler: Handler, transport?: Transport): Promise<Listener> {
    return new Listener(await addressesOf(address), address.port, handler, transport);
  }

  get port(): number {
    return this.boundPort;
  }

  /**
   * Bun's `reload` ignores `tls`, so new servers take the port over, while the old ones keep their streams.
   * If that fails, the port is opened again as it was.
   */
  useTls(tls: TlsFiles): void {
    const [hosts, port, previous] = [[...this.servers.keys()], this.boundPort, this.transport];
    this.release(false);
    try {
      this.transport = { ...previous, tls };
      this.bind(hosts, port);
    } catch (error) {
      this.transport = previous;
      this.bind(hosts, port);
      throw error;
    }
  }

  /** Refuses new connections, and resolves when the open ones have closed. */
  async stop(closeConnections = false): Promise<void> {
    this.release(closeConnections);
    await Promise.all(this.draining);
  }

  private bind(hosts: readonly string[], port: number): void {
    let absent: ListenFailure | undefined;
    this.boundPort = port;
    for (const host of hosts) {
      try {
        const server = listen({ host, port: this.boundPort }, this.handler, this.transport);
        this.servers.set(host, server);
        this.boundPort = server.port ?? port;
      } catch (error) {
        if (error instanceof ListenFailure && error.isAddressAbsent) absent ??= error;
        else {
          this.release(true);
          throw error;
        }
      }
    }
    if (absent && this.servers.size === 0) throw absent;
  }

  private release(closeConnections: boolean): void {
    for (const server of this.servers.values()) {
      const closed: Promise<void> = server.stop(closeConnections).then(() => void this.draining.delete(closed));
      this.draining.add(closed);
    }
    this.servers.clear();
  }
}
