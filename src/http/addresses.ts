import { BlockList, isIP } from "node:net";

export interface AddressRange {
  ip: string;
  prefix: number;
}

const familyOf = (ip: string): "ipv4" | "ipv6" => (ip.includes(":") ? "ipv6" : "ipv4");

/** A socket that listens on IPv6 reports an IPv4 client as `::ffff:a.b.c.d`. */
export function plainIp(ip: string): string {
  return ip[0] === ":" ? ip.replace(/^::ffff:(?=\d+\.)/i, "") : ip;
}

/** Reads an address or a CIDR range. */
export function parseRange(text: string): AddressRange | undefined {
  const [, ip = "", bits] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const width = { 4: 32, 6: 128 }[isIP(ip)];
  const prefix = Number(bits ?? width);
  return width !== undefined && prefix <= width ? { ip, prefix } : undefined;
}

export class AddressSet {
  private readonly list = new BlockList();

  constructor(ranges: readonly AddressRange[]) {
    for (const { ip, prefix } of ranges) this.list.addSubnet(ip, prefix, familyOf(ip));
  }

  has(ip: string): boolean {
    return isIP(ip) !== 0 && this.list.check(ip, familyOf(ip));
  }
}

/** The canonical spelling of an IPv6 address. */
function canonical(ip: string): string {
  return new URL(`http://[${ip.replace(/%.*/, "")}]`).hostname.slice(1, -1);
}

/** Tells whether only this machine can reach a host name or address. */
export function isLoopback(host: string): boolean {
  const ip = plainIp(host);
  if (isIP(ip) === 0) return host.toLowerCase() === "localhost";
  return isIP(ip) === 4 ? ip.startsWith("127.") : canonical(ip) === "::1";
}

/** The client behind trusted proxies. Entries left of the first untrusted one are that client's own claim. */
export function forwardedIp(peer: string, header: string | null, proxies: AddressSet): string {
  const hops = header?.split(",") ?? [];
  let client = peer;
  while (hops.length > 0 && proxies.has(client)) {
    // Some proxies add the port.
    const hop = plainIp((hops.pop() ?? "").trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2"));
    if (isIP(hop) === 0) break;
    client = isIP(hop) === 6 ? canonical(hop) : hop;
  }
  return client;
}
