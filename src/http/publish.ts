import { endOfTurn, type MaybePromise } from "../base/async.ts";
import { InvalidInput } from "../base/errors.ts";
import { type Draft, type Hooks, Refusal, type RequestInfo } from "../hub/hooks.ts";
import type { Hub } from "../hub/hub.ts";
import { RequestOrigin } from "../hub/stored-pub.ts";
import { findChannelFault } from "../sse/channel.ts";
import { findFault, isEmpty, type Message } from "../sse/message.ts";
import { type Access, requirePublishGrant } from "./auth/access.ts";
import type { Pass } from "./auth/pass.ts";
import { atIndex, mapBatch } from "./body/batch.ts";
import { explainEmpty, listIgnored } from "./body/ignored.ts";
import { parserFor, readBody } from "./body/read.ts";
import { codingOf, unpack } from "./body/unpack.ts";
import { channelInUrl } from "./channels.ts";
import { readEnd } from "./ending.ts";
import { type Exchange, HttpError, shuttingDown } from "./exchange.ts";
import type { PublishRate } from "./limits/publish-rate.ts";

/** With `mayBeEmpty`, a script gets the chance to build the message from the request. */
function checkMessage(
  message: Message,
  urlChannel: string | undefined,
  pass: Pass | undefined,
  mayBeEmpty: boolean,
): Message {
  if (urlChannel !== undefined && (message.channel ?? urlChannel) !== urlChannel) {
    throw new InvalidInput(`the URL names the channel "${urlChannel}" and the body "${message.channel}"`);
  }
  message.channel = urlChannel ?? (message.channel || undefined);
  let fault: string | undefined;
  if (!isEmpty(message)) fault = findFault(message);
  else fault = mayBeEmpty ? findChannelFault(message.channel ?? "") : explainEmpty(message);
  if (fault) throw new InvalidInput(fault);
  if (pass) requirePublishGrant(pass, message.channel);
  return message;
}

/** Undefined stands for a message that the script has emptied. */
type Drafts = (Draft | undefined)[];

/** Passes each message through the `publish` hook. If one is refused, all are. */
function askScript(hooks: Hooks, request: RequestInfo, messages: Message[], isBatch: boolean): MaybePromise<Drafts> {
  const drafts: Drafts = [];
  const take = (draft: Draft | Refusal | undefined): void => {
    const message = messages[drafts.length] as Message;
    if (!(draft instanceof Refusal) && (draft || !isEmpty(message))) return void drafts.push(draft);
    for (const each of drafts) each?.origin?.release();
    const error =
      draft && !isEmpty(message) ? new HttpError(draft.status, draft.reason) : new InvalidInput(explainEmpty(message));
    throw isBatch ? atIndex(error, drafts.length) : error;
  };
  const goOn = (): MaybePromise<Drafts> => {
    while (drafts.length < messages.length) {
      const draft = hooks.publish(request, messages[drafts.length] as Message);
      if (draft instanceof Promise) return draft.then(take).then(goOn);
      take(draft);
    }
    return drafts;
  };
  return goOn();
}

/** A batch's ids stay in the places of their messages. */
function idsInPlace(ids: string[], drafts: Drafts): (string | null)[] {
  let next = 0;
  return drafts.map((draft) => (draft ? (ids[next++] ?? null) : null));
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
    const isDescribed = hub.hooks !== undefined || hub.store !== undefined;
    const ip = rate || isDescribed ? exchange.address.ip : "";
    const admission = access?.admitPublisher(exchange);
    const pass = admission instanceof Promise ? await exchange.patiently(admission) : admission;
    const channel = channelInUrl(channels);
    const end = exchange.query.includes("end") && readEnd(exchange, hub, channel, { isChecked: !!access, pass });
    // An end needs no body, and so no content type.
    const parse = end ? undefined : parserFor(exchange);
    const coding = codingOf(exchange.request.headers.get("content-encoding"));
    const sent = await readBody(exchange.request, this.maxBodySize);
    // A system call between two publishes empties the processor's caches. In a row they take far less time.
    await endOfTurn();
    const bytes = unpack(sent, coding, this.maxBodySize);
    const body = end && bytes.length === 0 ? undefined : (parse ?? parserFor(exchange))(bytes);
    const request = isDescribed ? exchange.describe() : undefined;
    const mayBeEmpty = hub.hooks?.defines("publish") ?? false;
    const isBatch = Array.isArray(body);
    const messages = isBatch
      ? mapBatch(body, (each) => checkMessage(each, channel, pass, mayBeEmpty))
      : body
        ? [checkMessage(body, channel, pass, mayBeEmpty)]
        : [];
    rate?.spend(ip, messages.length || 1);
    if (request && pass) request.claims = pass.claims;
    if (request) request.body = bytes;
    const origin = request && !hub.hooks ? new RequestOrigin(request) : undefined;
    const asked =
      request && hub.hooks
        ? askScript(hub.hooks, request, messages, isBatch)
        : messages.map((message) => ({ message, origin }));
    const drafts: Drafts = asked instanceof Promise ? await exchange.patiently(asked.finally(endOfTurn)) : asked;
    // The request stays in memory for as long as its messages do.
    if (request) request.body = undefined;
    if (hub.streams.isClosing) throw shuttingDown();

    const kept = drafts.includes(undefined) ? drafts.filter((draft) => draft !== undefined) : (drafts as Draft[]);
    const key = (hub.store && exchange.request.headers.get("idempotency-key")) || undefined;
    // A store answers long before the idle timeout. Only the server's own lag has no bound.
    const receipt = hub.publish(end ? [...kept, end] : kept, key, exchange);
    const { queued, subscribers, ids, duplicate } = receipt instanceof Promise ? await receipt : receipt;
    if (end && isBatch) ids?.pop();
    return exchange.json(202, {
      queued,
      subscribers,
      id: isBatch ? undefined : ids?.[0],
      ids: isBatch && ids ? (kept === drafts || ids.length !== kept.length ? ids : idsInPlace(ids, drafts)) : undefined,
      duplicate,
      ignored: listIgnored(messages, drafts),
    });
  }
}
