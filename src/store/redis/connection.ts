import { isIP } from "node:net";
import { createClient } from "redis";
import type { Endpoint, RedisAddress } from "./address.ts";

const CONNECT_LIMIT_MS = 2000;
const SILENCE_LIMIT_MS = 5000;
const PING_INTERVAL_MS = 1000;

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

export interface Login extends Partial<Pick<RedisAddress, "tls" | "username" | "password" | "database">> {
  /** The name that the certificate must have, where the server is known only by its IP address. */
  certifiedName?: string;
}

/**
 * One connection, which stays broken once it breaks: after a reconnect the caller has to check what Redis still holds.
 * With `onBreak`, it also breaks when no byte has come for a while, however long a reply takes.
 */
export async function connect(
  { host, port }: Endpoint,
  { tls, username, password, database, certifiedName }: Login,
  onBreak?: (error: Error) => void,
): Promise<Connection> {
  const socket = {
    host,
    port,
    reconnectStrategy: false as const,
    connectTimeout: CONNECT_LIMIT_MS,
    socketTimeout: onBreak && SILENCE_LIMIT_MS,
  };
  const servername = [host, certifiedName].find((name) => name && !isIP(name));
  const client = createClient({
    RESP: 2,
    socket: tls ? { ...socket, tls: true, servername } : socket,
    username,
    password,
    database,
    disableOfflineQueue: true,
    pingInterval: onBreak && PING_INTERVAL_MS,
    // It would cost a timer for each command.
    commandOptions: { timeout: undefined },
  });
  client.on("error", (error) => onBreak?.(error));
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
