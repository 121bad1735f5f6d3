import { describe } from "bun:test";
import { type AdminPort, serveWithAdmin } from "../admin/support.ts";
import {
  bearer,
  describeEachBackEnd,
  JSON_TYPE,
  type Launch,
  makeToken,
  SECRET,
  type Server,
  type Subscriber,
  until,
} from "../support/index.ts";

export const GRACE_MS = 400;
export const PUBLISHER = bearer(makeToken({ tinysse: { publish: ["**"], end: ["**"] } }));

export function as(sub: unknown, info?: unknown, claims: object = {}) {
  return bearer(makeToken({ sub, tinysse: { subscribe: ["rooms/**", "news"], info }, ...claims }));
}

export class Node {
  constructor(
    readonly server: Server,
    readonly admin: AdminPort,
  ) {}

  static async start(store: string | undefined, launch: Launch = {}): Promise<Node> {
    const args = [...(store ? ["--store", store] : []), ...(launch.args ?? [])];
    const env = {
      TINYSSE_JWT_KEY: SECRET,
      TINYSSE_PRESENCE: "rooms/*",
      TINYSSE_PRESENCE_GRACE: `${GRACE_MS}ms`,
      ...launch.env,
    };
    const { server, admin } = await serveWithAdmin({ ...launch, args, env });
    return new Node(server, admin);
  }

  enter(user: unknown, channels = "rooms/1", info?: unknown): Promise<Subscriber> {
    return this.server.subscribe(`/sse/${channels}`, as(user, info));
  }

  /** Waits for the first list too. */
  async watch(user: unknown, channels = "rooms/1", info?: unknown): Promise<Subscriber> {
    const stream = await this.enter(user, `${channels}${channels.includes("?") ? "&" : "?"}presence`, info);
    await stream.received(1);
    return stream;
  }

  async members(channel = "rooms/1"): Promise<string[]> {
    const { text } = await this.server.request("GET", `/sse/${channel}?members`, { headers: as("onlooker") });
    return JSON.parse(text)
      .members?.map(({ user }) => user)
      .sort();
  }

  /** The status that a subscribe would get. */
  async statusFor(headers: Record<string, string>): Promise<number> {
    return (await this.server.request("HEAD", "/sse/news", { headers })).status;
  }

  async api(method: string, path: string, value?: unknown) {
    const options = value === undefined ? {} : { body: JSON.stringify(value), headers: { "content-type": JSON_TYPE } };
    const { status, text } = await this.admin.request(method, `/api/v1/${path}`, options);
    return { status, ...(text && JSON.parse(text)) };
  }
}

type Suite = (start: (launch?: Launch) => Promise<[Node, Node]>) => void;

/** Runs a suite on each store, and on two nodes of Redis. Elsewhere, the two that `start` gives are the same. */
export function describeEachCluster(title: string, suite: Suite, { needsStore = false } = {}): void {
  const on = (fresh: () => Promise<string | undefined>, isShared: boolean) =>
    suite(async (launch) => {
      const store = await fresh();
      const first = Node.start(store, launch);
      return Promise.all([first, isShared ? Node.start(store, launch) : first]);
    });
  if (!needsStore) describe(`${title} (no store)`, () => on(async () => undefined, false));
  describeEachBackEnd(title, on);
}

/** A stream's events in short. */
export function told({ events }: Subscriber): string[] {
  return events.map(({ event = "", data }) => {
    if (!/^tinysse:(members|join|leave)$/.test(event)) return event === "tinysse:gap" ? "gap" : data;
    const { channel, user, members } = JSON.parse(data);
    return `${event.slice(8)} ${channel} ${user ?? members.map((each) => each.user).sort()}`.trim();
  });
}

/** The list that a page would have. Throws at an event that does not fit the list before it. */
export function listIn({ events }: Subscriber, wanted = "rooms/1"): { count: number; users: string[] } {
  let [users, count] = [new Set<string>(), 0];
  for (const { event = "", data } of events) {
    const said = /^tinysse:(members|join|leave)$/.test(event) && JSON.parse(data);
    if (said.channel !== wanted) continue;
    if (said.members) [users, count] = [new Set(said.members.map(({ user }) => user)), said.count];
    else if (event === "tinysse:join" && !users.has(said.user) && users.add(said.user)) count++;
    else if (event === "tinysse:leave" && (users.delete(said.user) || count > users.size)) count--;
    else throw new Error(`${event} ${data} does not fit ${[...users]}`);
  }
  return { count, users: [...users].sort() };
}

export async function hears(stream: Subscriber, line: string): Promise<string[]> {
  await until(
    () => told(stream).includes(line),
    () => `"${line}" in ${told(stream).join("; ")}`,
  );
  return told(stream);
}
