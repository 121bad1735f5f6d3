import { isIP } from "node:net";
import { createClient } from "redis";
import { describeError } from "../../base/errors.ts";
import type { Endpoint, RedisAddress } from "./address.ts";

const CONNECT_LIMIT_MS = 2000;

/** Fails if `work` takes longer than `ms`. A Redis that hangs looks no different from one that is slow. */
export function withDeadline<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer within ${ms} ms`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export interface Connection {
  send<T>(command: string[]): Promise<T>;
  close(): void;
}

type Login = Partial<Pick<RedisAddress, "tls" | "username" | "password" | "database">>;

/** One connection, which stays broken once it breaks: after a reconnect the caller has to check what Redis still holds. */
export async function connect(
  { host, port }: Endpoint,
  { tls, username, password, database }: Login,
): Promise<Connection> {
  const socket = { host, port, reconnectStrategy: false as const, connectTimeout: CONNECT_LIMIT_MS };
  const client = createClient({
    RESP: 2,
    socket: tls ? { ...socket, tls: true, servername: isIP(host) ? undefined : host } : socket,
    username,
    password,
    database,
    disableOfflineQueue: true,
  });
  // Each command's promise reports it too.
  client.on("error", () => {});
  const close = (): void => {
    if (client.isOpen) client.destroy();
  };
  try {
    await withDeadline(CONNECT_LIMIT_MS, client.connect());
  } catch (error) {
    close();
    throw error;
  }
  return { send: <T>(command: string[]) => client.sendCommand<T>(command), close };
}

async function askSentinel(sentinel: Endpoint, master: string, login: Login): Promise<Endpoint> {
  const connection = await connect(sentinel, login);
  try {
    const question = connection.send<[string, string] | null>(["SENTINEL", "GET-MASTER-ADDR-BY-NAME", master]);
    const answer = await withDeadline(CONNECT_LIMIT_MS, question);
    if (!answer) throw new Error(`it knows no master "${master}"`);
    return { host: answer[0], port: Number(answer[1]) };
  } finally {
    connection.close();
  }
}

/** Where the server is now: as the URL says, or as the first sentinel that answers does. */
export async function findServer({ endpoints, master, username, password }: RedisAddress): Promise<Endpoint> {
  if (!master) return endpoints[0] as Endpoint;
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
