export interface Endpoint {
  host: string;
  port: number;
}

export interface RedisAddress {
  /** The server, or the sentinels that know it. */
  endpoints: Endpoint[];
  /** The master's name, with Sentinel. */
  master?: string;
  tls: boolean;
  username?: string;
  password?: string;
  database: number;
  /** The URL without its credentials, for logs. */
  label: string;
}

function parseEndpoint(text: string, defaultPort: number): Endpoint | undefined {
  const [, ipv6, name, port = defaultPort] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(text) ?? [];
  const host = ipv6 ?? name;
  return host && Number(port) > 0 && Number(port) <= 65535 ? { host, port: Number(port) } : undefined;
}

/** Reads `redis://`, `rediss://` and `redis+sentinel://` URLs, and the same with `valkey`. `URL` allows only one host. */
export function parseRedisUrl(url: string): RedisAddress | undefined {
  const match = /^((?:redis|valkey)(?:s|\+sentinel)?):\/\/(?:([^:]*)(?::(.*))?@)?([^/@]+)(\/[^@]*)?$/i.exec(url);
  if (!match) return undefined;
  const [, scheme = "", username, password, hosts = "", path = ""] = match;
  const usesSentinel = scheme.includes("+");
  const segments = path.split("/").filter(Boolean);
  const master = usesSentinel ? segments.shift() : undefined;
  const endpoints = hosts.split(",").map((host) => parseEndpoint(host, usesSentinel ? 26379 : 6379));
  const database = segments.join("/") || "0";
  if (!endpoints.every((endpoint) => endpoint !== undefined) || !/^\d+$/.test(database)) return undefined;
  if (usesSentinel ? !master : endpoints.length > 1) return undefined;
  try {
    return {
      endpoints,
      master: master && decodeURIComponent(master),
      tls: /^(rediss|valkeys)$/i.test(scheme),
      username: username ? decodeURIComponent(username) : undefined,
      password: password ? decodeURIComponent(password) : undefined,
      database: Number(database),
      label: `${scheme}://${hosts}${path}`,
    };
  } catch {
    return undefined;
  }
}
