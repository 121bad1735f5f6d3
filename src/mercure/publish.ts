import { endOfTurn } from "../base/async.ts";
import { InvalidInput } from "../base/errors.ts";
import { bytesToString } from "../base/text.ts";
import { lacksGrant } from "../http/auth/pass.ts";
import { firstValue, listFields } from "../http/body/form.ts";
import { charsetOf, readBody } from "../http/body/read.ts";
import { codingOf, unpack } from "../http/body/unpack.ts";
import { type Exchange, HttpError, shuttingDown } from "../http/exchange.ts";
import type { PublishRate } from "../http/limits/publish-rate.ts";
import { Refusal, type RequestInfo } from "../hub/hooks.ts";
import type { Hub } from "../hub/hub.ts";
import { queryWithoutToken, RequestOrigin } from "../hub/stored-pub.ts";
import { findFault, type Message } from "../sse/message.ts";
import type { Update } from "../sse/topic.ts";
import type { Tokens } from "./tokens.ts";
import type { Updates } from "./updates.ts";

const FORM_TYPE = "application/x-www-form-urlencoded";

function readUpdate(body: Uint8Array, contentType: string): Message & { update: Update } {
  if (contentType && !contentType.toLowerCase().startsWith(FORM_TYPE)) {
    throw new InvalidInput(`an update needs a "topic", in a body of type ${FORM_TYPE}`);
  }
  const fields = listFields(bytesToString(body, "latin1"), charsetOf(contentType));
  const first = (name: string): string | undefined => firstValue(fields, name);
  const [id, event, retry] = [first("id"), first("type"), first("retry")];
  if (id !== undefined && /^#|^earliest$|[\p{Cc}\p{Cf}]/u.test(id)) {
    throw new InvalidInput('"id" cannot start with #, be "earliest", or hold a control or format character');
  }
  if (event === "mercure") throw new InvalidInput('the type "mercure" is reserved for the hub');
  if (retry !== undefined && !(/^\d+$/.test(retry) && Number.isSafeInteger(Number(retry)))) {
    throw new InvalidInput('"retry" must be a whole number of milliseconds');
  }
  const topics = fields.filter(({ name }) => name === "topic").map(({ value }) => value());
  const update = { topics, isPrivate: fields.some(({ name }) => name === "private") };
  const message = {
    id,
    event,
    data: first("data") ?? "",
    retry: retry === undefined ? undefined : Number(retry),
    update,
  };
  const fault = findFault(message);
  if (fault) throw new InvalidInput(fault.replace('"event"', '"type"'));
  return message;
}

/** A token in the query must not reach the store. */
function describe(exchange: Exchange): RequestInfo {
  const request = exchange.describe();
  if (!request.query) return request;
  const query = queryWithoutToken(request.query, "authorization");
  return { ...request, query, uri: request.path + (query && "?") + query };
}

/** A POST passes the token check, the rate limit and the `publish` hook, in that order, and goes to the hub. */
export class MercurePublishRoute {
  constructor(
    private readonly hub: Hub,
    private readonly tokens: Tokens,
    private readonly updates: Updates,
    private readonly maxBodySize: number,
    private readonly rate?: PublishRate,
  ) {}

  async answer(exchange: Exchange): Promise<Response> {
    const { hub, maxBodySize } = this;
    const { headers } = exchange.request;
    const request = describe(exchange);
    const inQuery = (exchange.query && new URLSearchParams(exchange.query).get("authorization")) || undefined;
    const admission = this.tokens.admitPublisher(exchange, inQuery);
    const { grants, claims } = admission instanceof Promise ? await exchange.patiently(admission) : admission;
    const coding = codingOf(headers.get("content-encoding"));
    const sent = await readBody(exchange.request, maxBodySize);
    await endOfTurn();
    const body = unpack(sent, coding, maxBodySize);
    const message = readUpdate(body, headers.get("content-type") ?? "");
    const { topics } = message.update;
    this.updates.check(topics);
    const denied = topics.find((topic) => !grants.some((grant) => grant.matches(topic)));
    if (denied !== undefined) throw lacksGrant(`publish to ${JSON.stringify(denied)}`);
    this.rate?.spend(request.addr.ip, 1);

    [request.claims, request.body] = [claims, body];
    const asked = hub.hooks ? hub.hooks.publish(request, message) : { message, origin: new RequestOrigin(request) };
    const draft = asked instanceof Promise ? await exchange.patiently(asked.finally(endOfTurn)) : asked;
    request.body = undefined;
    if (draft instanceof Refusal) throw new HttpError(draft.status, draft.reason);
    if (hub.streams.isClosing) throw shuttingDown();
    const receipt = draft && (await this.updates.publish(draft, headers.get("idempotency-key") || undefined, exchange));
    // Clients expect an id even for an update that the script has dropped.
    return exchange.text(200, receipt?.ids?.[0] ?? message.id ?? `urn:uuid:${crypto.randomUUID()}`);
  }
}
