import type { MaybePromise } from "../base/async.ts";
import { InvalidInput } from "../base/errors.ts";
import { type Draft, type Hooks, Refusal, type RequestInfo } from "../hub/hooks.ts";
import type { Hub } from "../hub/hub.ts";
import { RequestOrigin } from "../hub/stored-pub.ts";
import { findFault, type Message } from "../sse/message.ts";
import { type Access, requirePublishGrant } from "./auth/access.ts";
import type { Pass } from "./auth/pass.ts";
import { atIndex, mapBatch } from "./body/batch.ts";
import { parserFor, readBody } from "./body/read.ts";
import { channelInUrl } from "./channels.ts";
import { type Exchange, HttpError } from "./exchange.ts";
import type { PublishRate } from "./limits/publish-rate.ts";

function checkMessage(message: Message, urlChannel: string | undefined, pass: Pass | undefined): Message {
  if (urlChannel !== undefined && (message.channel ?? urlChannel) !== urlChannel) {
    throw new InvalidInput(`the URL names the channel "${urlChannel}" and the body "${message.channel}"`);
  }
  message.channel = urlChannel ?? (message.channel || undefined);
  const fault = findFault(message);
  if (fault) throw new InvalidInput(fault);
  if (pass) requirePublishGrant(pass, message.channel);
  return message;
}

/** Passes each message through the `publish` hook. If one is refused, all are. */
function askScript(hooks: Hooks, request: RequestInfo, messages: Message[], isBatch: boolean): MaybePromise<Draft[]> {
  const drafts: Draft[] = [];
  const take = (draft: Draft | Refusal): void => {
    if (!(draft instanceof Refusal)) return void drafts.push(draft);
    for (const { origin } of drafts) origin?.release();
    const error = new HttpError(draft.status, draft.reason);
    throw isBatch ? atIndex(error, drafts.length) : error;
  };
  const goOn = (): MaybePromise<Draft[]> => {
    while (drafts.length < messages.length) {
      const draft = hooks.publish(request, messages[drafts.length] as Message);
      if (draft instanceof Promise) return draft.then(take).then(goOn);
      take(draft);
    }
    return drafts;
  };
  return goOn();
}

/** A POST passes the token check, the rate limit and the `publish` hook, in that order, and goes to the hub. */
export class PublishRoute {
  constructor(
    private readonly hub: Hub,
    private readonly maxBodySize: number,
    private readonly access?: Access,
    private readonly rate?: PublishRate,
  ) {}

  async answer(exchange: Exchange, channels?: string): Promise<Response> {
    const { hub, access, rate } = this;
    const request = hub.hooks || hub.store ? exchange.describe() : undefined;
    const ip = rate ? exchange.address.ip : "";
    const admission = access?.admitPublisher(exchange);
    const pass = admission instanceof Promise ? await exchange.patiently(admission) : admission;
    const channel = channelInUrl(channels);
    const parse = parserFor(exchange.request.headers.get("content-type"));
    const body = parse(await readBody(exchange.request, this.maxBodySize));
    const isBatch = Array.isArray(body);
    const messages = isBatch
      ? mapBatch(body, (each) => checkMessage(each, channel, pass))
      : [checkMessage(body, channel, pass)];
    rate?.spend(ip, messages.length);
    if (request && pass) request.claims = pass.claims;
    const origin = request && !hub.hooks ? new RequestOrigin(request) : undefined;
    const asked =
      request && hub.hooks
        ? askScript(hub.hooks, request, messages, isBatch)
        : messages.map((message) => ({ message, origin }));
    const drafts = asked instanceof Promise ? await exchange.patiently(asked) : asked;
    if (hub.streams.isClosing) throw new HttpError(503, "the server is shutting down", { "retry-after": "1" });

    const key = (hub.store && exchange.request.headers.get("idempotency-key")) || undefined;
    // A store answers long before the idle timeout. Only the server's own lag has no bound.
    const receipt = hub.publish(drafts, key, exchange);
    const { queued, subscribers, ids, duplicate } = receipt instanceof Promise ? await receipt : receipt;
    return exchange.json(202, {
      queued,
      subscribers,
      id: isBatch ? undefined : ids?.[0],
      ids: isBatch ? ids : undefined,
      duplicate,
    });
  }
}
