import { InvalidInput } from "../base/errors.ts";
import type { Hub } from "../hub/hub.ts";
import type { Presence } from "../presence/presence.ts";
import type { Answers, PeerListener, Peers } from "../store/peers.ts";
import { type Holding, StoreUnavailable } from "../store/store.ts";
import { type Agent, createAgent, turnOut } from "./agent.ts";
import { type PageQuery, readChannelPage } from "./channel-page.ts";
import type { ChannelReport, NodeReport, UserReport } from "./reports.ts";

export const DEFAULT_REVOCATION_MS = 24 * 3_600_000;
const MAX_REVOCATION_DAYS = 3650;

const sum = (numbers: Iterable<number>): number => [...numbers].reduce((a, b) => a + b, 0);

/** Acts on users and channels across all nodes, for the control API and for scripts. Arguments have been checked. */
export class Control {
  constructor(
    private readonly hub: Hub,
    private readonly peers: Peers,
    private readonly presence?: Presence,
  ) {
    peers.listen(this.listener(createAgent(hub, presence)));
  }

  /** Unlike the rest, it makes do with the nodes that answer. */
  async nodes(): Promise<{ nodes: NodeReport[]; silent: string[] }> {
    const { answers, silent } = await this.peers.ask<ReturnType<Agent["describe"]>>(["describe"]);
    const nodes = [...answers].map(([node, facts]) => ({ node, ...facts }));
    return { nodes: nodes.sort((a, b) => a.node.localeCompare(b.node)), silent };
  }

  async isOnline(user: string): Promise<boolean> {
    if (this.hub.streams.ofUser(user).length > 0) return true;
    const { answers } = await this.peers.ask<boolean>(["isOnline", user], Boolean);
    return answers.values().some(Boolean);
  }

  async user(user: string): Promise<UserReport> {
    const answers = [...(await this.askAll("streamsOf", user))];
    const streams = answers.flatMap(([node, { listed }]) => listed.map((stream) => ({ node, ...stream })));
    const total = sum(answers.map(([, answer]) => answer.total));
    streams.sort((a, b) => a.since.localeCompare(b.since));
    return { user, online: total > 0, streams, unlisted: total - streams.length || undefined };
  }

  /** Gives the number of streams that it ended. */
  async disconnect(user: string, revokeForMs?: number): Promise<number> {
    if (revokeForMs !== undefined) await this.revoke(user, revokeForMs);
    return sum((await this.askAll("disconnect", user)).values());
  }

  /** Gives how many of the user's streams have the channel now, and how many had no room for it. */
  async join(user: string, pattern: string): Promise<{ joined: number; full: number }> {
    const answers = [...(await this.askAll("join", user, pattern)).values()];
    return { joined: sum(answers.map(({ joined }) => joined)), full: sum(answers.map(({ full }) => full)) };
  }

  async leave(user: string, pattern: string): Promise<number> {
    return sum((await this.askAll("leave", user, pattern)).values());
  }

  /** Every member of a channel, as a JSON array. */
  members(channel: string): Promise<string> {
    if (this.presence?.tracks(channel)) return this.presence.listAll(channel);
    throw new InvalidInput(`the channel ${JSON.stringify(channel)} has no members, since --presence does not name it`);
  }

  async channel(name: string): Promise<ChannelReport> {
    const { holdings = [] } = (await this.hub.store?.holdings(name)) ?? {};
    return (await this.report([holdings[0] ?? name]))[0] as ChannelReport;
  }

  async channels(query: PageQuery): Promise<{ channels: ChannelReport[]; next?: string }> {
    const inUse = await this.askAll("channelsInUse", query.pattern, query.from, query.limit + 1);
    const { channels, next } = await readChannelPage(this.hub.store, query, [...inUse.values()].flat());
    return { channels: await this.report(channels), next };
  }

  async erase(channel: string): Promise<void> {
    const { store } = this.hub;
    if (!store) return;
    await store.erase(channel);
    await this.askAll("forgetHistory", channel);
  }

  private async revoke(user: string, ms: number): Promise<void> {
    if (!(ms >= 1 && ms <= MAX_REVOCATION_DAYS * 86_400_000)) {
      throw new InvalidInput(`a revocation lasts from 1ms to ${MAX_REVOCATION_DAYS}d`);
    }
    const lack = this.hub.revocations.findLackOfRoom(user);
    if (lack) throw new StoreUnavailable(lack);
    const before = Date.now();
    await this.peers.revoke({ user, before, until: before + Math.ceil(ms) });
  }

  private async report(channels: (Holding | string)[]): Promise<ChannelReport[]> {
    const holdings = channels.map((each) =>
      typeof each === "string" ? { channel: each, messages: 0, bytes: 0, ended: false } : each,
    );
    const names = holdings.map(({ channel }) => channel);
    const counts = [...(await this.askAll("countSubscribers", names)).values()];
    return holdings.map(({ channel, messages, bytes, ended }, at) => ({
      channel,
      subscribers: sum(counts.map((ofNode) => ofNode[at] as number)),
      members: this.presence?.count(channel) ?? 0,
      messages: ended ? messages - 1 : messages,
      bytes,
      ended,
    }));
  }

  private async askAll<Task extends keyof Agent>(
    task: Task,
    ...args: Parameters<Agent[Task]>
  ): Promise<Answers<ReturnType<Agent[Task]>>["answers"]> {
    const { answers, silent } = await this.peers.ask<ReturnType<Agent[Task]>>([task, ...args]);
    if (silent.length > 0) throw new StoreUnavailable(`no answer from node ${silent.join(", ")}; try again`);
    return answers;
  }

  private listener(agent: Agent): PeerListener {
    const { streams, revocations } = this.hub;
    return {
      asked: ([task, ...args]) => (agent[task as keyof Agent] as (...args: unknown[]) => unknown)(...args),
      revocations: () => revocations.all(),
      revoked(revocation, isLate) {
        revocations.add(revocation);
        for (const stream of isLate ? streams.ofUser(revocation.user) : []) {
          const issuedAt = streams.tokenIssuedAt(stream) ?? Infinity;
          if (revocations.refuses(revocation.user, issuedAt)) turnOut(stream, "the token has been revoked");
        }
      },
    };
  }
}
