import type { ConnectionList, FeedEvent, Snapshot, TailBatch } from "../../src/admin/api.ts";
import { Connection, type Reply, type RequestOptions } from "../support/connection.ts";
import { JSON_TYPE, type Launch, Server, Subscriber, until } from "../support/index.ts";

export const TOKEN = "an-admin-token-that-is-long-enough-0123";
export const WITH_TOKEN = { args: ["--admin-token", TOKEN] };

export class Feed extends Subscriber {
  private get parsed(): FeedEvent[] {
    return this.data.map((text) => JSON.parse(text));
  }

  get tail(): TailBatch {
    const batches = this.parsed.flatMap((event) => ("tail" in event ? [event.tail] : []));
    return {
      messages: batches.flatMap(({ messages }) => messages),
      skipped: batches.reduce((sum, { skipped }) => sum + skipped, 0),
    };
  }

  /** Waits for a snapshot that passes the test. */
  snapshot(wanted: (snapshot: Snapshot) => unknown = () => true): Promise<Snapshot> {
    const find = () => this.parsed.flatMap((event) => ("snapshot" in event ? [event.snapshot] : [])).find(wanted);
    return until(find, () => `a snapshot with ${wanted} in:\n${this.text.slice(-2000)}`);
  }
}

/** A client of the admin port. */
export class AdminPort {
  constructor(readonly url: string) {}

  async request(method: string, path: string, options: RequestOptions = {}): Promise<Reply> {
    const connection = new Connection(this.url);
    connection.send(method, path, options);
    const reply = await connection.reply();
    connection.close();
    return reply;
  }

  async status(path: string, headers: RequestOptions["headers"] = {}): Promise<number> {
    return (await this.request("GET", path, { headers })).status;
  }

  publish(message: unknown, headers: RequestOptions["headers"] = {}): Promise<Reply> {
    const body = JSON.stringify(message);
    return this.request("POST", "/api/publish", { body, headers: { "content-type": JSON_TYPE, ...headers } });
  }

  /** Each sample's value, by its name and labels. */
  async metrics(): Promise<Record<string, number>> {
    const { text } = await this.request("GET", "/metrics");
    return Object.fromEntries([...text.matchAll(/^(\w\S*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));
  }

  async connections(filter = ""): Promise<ConnectionList> {
    return JSON.parse((await this.request("GET", `/api/connections?${new URLSearchParams({ filter })}`)).text);
  }

  async feed(tail?: string): Promise<Feed> {
    const feed = new Feed(this.url);
    feed.send("GET", `/api/feed${tail === undefined ? "" : `?${new URLSearchParams({ tail })}`}`);
    await feed.snapshot();
    return feed;
  }
}

/** Resolves once the admin port is open, which may be before the server is ready. */
export async function startWithAdmin(launch: Launch = {}): Promise<{ server: Server; admin: AdminPort }> {
  const server = new Server({ ...launch, env: { TINYSSE_ADMIN_LISTEN: "127.0.0.1:0", ...launch.env } });
  const address = /Admin on (\S+:\d+)/.exec(await server.line("Admin on "))?.[1];
  return { server, admin: new AdminPort(`http://${address}`) };
}

export async function serveWithAdmin(launch: Launch = {}): Promise<{ server: Server; admin: AdminPort }> {
  const { server, admin } = await startWithAdmin(launch);
  await server.listening();
  await until(async () => (await admin.status("/readyz")) === 200);
  return { server, admin };
}
