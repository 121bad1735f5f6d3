import { describeError } from "../../base/errors.ts";
import type { Endpoint, RedisAddress } from "./address.ts";
import { connect, type Login, withDeadline } from "./connection.ts";

const SENTINEL_LIMIT_MS = 2000;

/** The reply to CLUSTER SLOTS: for each range of slots, its bounds and its nodes. */
export type ClusterSlots = [number, number, ...[host: string | null, port: number][]][];

export function isSameServer(one: Endpoint, other: Endpoint): boolean {
  return one.host === other.host && one.port === other.port;
}

async function askSentinel(sentinel: Endpoint, master: string, login: Login): Promise<Endpoint> {
  const connection = await connect(sentinel, login);
  try {
    const question = connection.send<[string, string] | null>(["SENTINEL", "GET-MASTER-ADDR-BY-NAME", master]);
    const answer = await withDeadline(SENTINEL_LIMIT_MS, question);
    if (!answer) throw new Error(`it knows no master "${master}"`);
    return { host: answer[0], port: Number(answer[1]) };
  } finally {
    connection.close();
  }
}

async function askSentinels({ endpoints, username, password }: RedisAddress, master: string): Promise<Endpoint> {
  const problems: string[] = [];
  for (const sentinel of endpoints) {
    try {
      // Sentinels often have no password although the master has one, and then refuse to be given it.
      return await askSentinel(sentinel, master, {}).catch((error) => {
        if (!password || !describeError(error).includes("NOAUTH")) throw error;
        return askSentinel(sentinel, master, { username, password });
      });
    } catch (error) {
      problems.push(`sentinel ${sentinel.host}:${sentinel.port}: ${describeError(error)}`);
    }
  }
  throw new Error(problems.join("; "));
}

/** A cluster node that does not know how others reach it gives no host, and means the one that was asked. */
function clusterNode(host: string | null, port: number, asked: Endpoint): Endpoint {
  return { host: host && host !== "?" ? host : asked.host, port };
}

/** Knows which server to try next: the URL's, the one that Sentinel names, or a node of the URL's cluster. */
export class Servers {
  private candidates: Endpoint[];
  private redirect?: Endpoint;

  constructor(private readonly address: RedisAddress) {
    this.candidates = [...address.endpoints];
  }

  async next(): Promise<Endpoint> {
    const { address, redirect } = this;
    if (address.master) return askSentinels(address, address.master);
    this.redirect = undefined;
    if (redirect) return redirect;
    // Any node of a cluster that is up redirects to the right one.
    const candidate = this.candidates.shift() as Endpoint;
    this.candidates.push(candidate);
    return candidate;
  }

  /** Tells whether an error from `server` names the one to try next. */
  followRedirect(problem: string, server: Endpoint): boolean {
    const [, host = "", port] = /^MOVED \d+ (\S*):(\d+)/.exec(problem) ?? [];
    if (port) this.redirect = clusterNode(host, Number(port), server);
    return port !== undefined;
  }

  /** Remembers the cluster's other nodes, for when `server` is gone and the URL names no other. */
  learn(slots: ClusterSlots, server: Endpoint): void {
    const nodes = slots.flatMap(([, , ...each]) => each.map(([host, port]) => clusterNode(host, port, server)));
    const all = [...this.address.endpoints, ...nodes];
    const others = all.filter(
      (node, at) => !isSameServer(node, server) && all.findIndex((each) => isSameServer(each, node)) === at,
    );
    this.candidates = [...others, server];
  }
}
