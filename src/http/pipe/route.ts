import { InvalidInput } from "../../base/errors.ts";
import type { Draft } from "../../hub/hooks.ts";
import type { Hub } from "../../hub/hub.ts";
import { findChannelFault } from "../../sse/channel.ts";
import { ChannelEnded, type Store } from "../../store/store.ts";
import { type Access, requirePublishGrant } from "../auth/access.ts";
import { codingOf } from "../body/unpack.ts";
import { channelInUrl } from "../channels.ts";
import { readEnd } from "../ending.ts";
import { type Exchange, HttpError, shuttingDown } from "../exchange.ts";
import { lackingHistory } from "../flags.ts";
import type { PublishRate } from "../limits/publish-rate.ts";
import { Pieces } from "./pieces.ts";
import { Pipe } from "./pipe.ts";

export interface PipeConfig {
  maxBodySize: number;
  pipeTimeout: number;
}

const MAX_PIPES = 50_000;

/** A PUT passes the token check and takes a lease on its channel. Then each piece of its body is a publish. */
export class PipeRoute {
  /** Each with the promise that it is over. */
  private readonly open = new Map<Pipe, Promise<unknown>>();
  private isClosing = false;

  constructor(
    private readonly hub: Hub,
    private readonly config: PipeConfig,
    private readonly access?: Access,
    private readonly rate?: PublishRate,
  ) {}

  async answer(exchange: Exchange, channels: string | undefined): Promise<Response> {
    const { hub, access, config, rate } = this;
    const { headers } = exchange.request;
    const request = exchange.describe();
    const pass = await exchange.patiently(access?.admitPublisher(exchange));
    const channel = channelInUrl(channels);
    if (!hub.store || channel === undefined) throw new InvalidInput(`a pipe needs ${lackingHistory(hub, channel)}`);
    const fault = findChannelFault(channel);
    if (fault) throw new InvalidInput(fault);
    if (pass) requirePublishGrant(pass, channel);
    const end = readEnd(exchange, hub, channel, { isChecked: !!access, pass });
    if (codingOf(headers.get("content-encoding"))) throw new HttpError(415, "a pipe takes no content encoding");
    const pieces = new Pieces(headers.get("content-type") ?? "", config.maxBodySize);
    if (this.isClosing) throw shuttingDown();
    if (this.open.size >= MAX_PIPES)
      throw new HttpError(503, `${MAX_PIPES} pipes are open already`, { "retry-after": "1" });

    request.claims = pass?.claims;
    const pipe = new Pipe(hub, { channel, request, pieces, timeoutMs: config.pipeTimeout, rate });
    const stopWatching = hub.endings?.watch(channel, ({ reason }) => pipe.interrupt(new ChannelEnded(channel, reason)));
    const running = this.run(pipe, exchange.request.body, hub.store, channel, end);
    this.open.set(pipe, running);
    try {
      await exchange.patiently(running);
      return exchange.json(202, pipe.progress);
    } catch (error) {
      throw pipe.explain(error);
    } finally {
      stopWatching?.();
      this.open.delete(pipe);
    }
  }

  /** Breaks every pipe off. Resolves once their channels have been told. */
  async close(): Promise<void> {
    this.isClosing = true;
    for (const pipe of this.open.keys()) pipe.interrupt(shuttingDown());
    await Promise.allSettled(this.open.values());
  }

  private async run(pipe: Pipe, body: Request["body"], store: Store, channel: string, end?: Draft): Promise<void> {
    const lease = await store.lease(channel, end !== undefined);
    try {
      await pipe.run(body);
      if (end) await this.hub.publish([end]);
      lease.release();
    } catch (error) {
      if (end && !(error instanceof ChannelEnded && error.channel === channel)) await this.hub.abort(lease);
      else lease.release();
      throw error;
    }
  }
}
