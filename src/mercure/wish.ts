// Reads a Mercure subscriber's request.
import { InvalidInput } from "../base/errors.ts";
import { type Field, firstValue, listFields } from "../http/body/form.ts";
import type { Exchange, HeaderRecord } from "../http/exchange.ts";
import type { Wish } from "../http/wish.ts";
import type { Hub } from "../hub/hub.ts";
import type { Start } from "../hub/replay/start.ts";
import { type Dialect, STANDARD } from "../sse/dialect.ts";
import { asIri, findTopicFault, MAX_TOPICS, withoutIriPrefix } from "../sse/topic.ts";
import { parsePosition } from "../store/position.ts";
import { StoreUnavailable } from "../store/store.ts";
import { Interest } from "./interest.ts";
import { exactly } from "./selectors/exact.ts";
import type { Selector } from "./selectors/selector.ts";
import { uriTemplate } from "./selectors/uri-template.ts";
import { urlPattern } from "./selectors/url-pattern.ts";
import type { Tokens } from "./tokens.ts";
import type { TopicUrls } from "./topic-urls.ts";

const EARLIEST = "earliest";
/** Of one request's selectors together. */
const MAX_COST = 5000;

const KINDS = new Map<string, (text: string, urls: TopicUrls) => Selector>([
  ["topic", uriTemplate],
  ["match", exactly],
  ["match_exact", exactly],
  ["match_urlpattern", urlPattern],
]);

const DIALECT: Dialect = {
  ...STANDARD,
  notice: (notice) =>
    STANDARD.notice(
      "id" in notice && notice.id && parsePosition(notice.id) ? { ...notice, id: asIri(notice.id) } : notice,
    ),
};

function readSelectors(fields: Field[], urls: TopicUrls): { topics: string[]; selectors: Selector[] } {
  const given = fields.filter(({ name }) => name === "topic" || /^match/i.test(name));
  if (given.length === 0) throw new InvalidInput(`give at least one selector: ${[...KINDS.keys()].join(", ")}`);
  if (given.length > MAX_TOPICS) throw new InvalidInput(`a stream takes at most ${MAX_TOPICS} selectors`);
  let cost = 0;
  const topics = given.map(({ value }) => value());
  const selectors = given.map(({ name }, at) => {
    const [kind, text] = [KINDS.get(name), topics[at] as string];
    if (!kind)
      throw new InvalidInput(`the parameter ${JSON.stringify(name)} is unknown; use ${[...KINDS.keys()].join(", ")}`);
    const fault = findTopicFault(text, "a selector");
    if (fault) throw new InvalidInput(fault);
    try {
      const selector = kind(text, urls);
      cost += selector.cost;
      if (cost > MAX_COST) throw new InvalidInput("with those before it, it is too complex to be matched quickly");
      return selector;
    } catch (error) {
      throw error instanceof InvalidInput
        ? new InvalidInput(`the selector ${JSON.stringify(text)} is refused: ${error.message}`)
        : error;
    }
  });
  return { topics, selectors };
}

function startAt(id: string | undefined): Start {
  if (id === undefined) return {};
  if (id === EARLIEST) return { past: "all" };
  const position = withoutIriPrefix(id);
  return { lastEventId: parsePosition(position) ? position : id };
}

function resumeHeaders(id: string): HeaderRecord {
  const value = Buffer.from(/\p{Cc}/u.test(id) ? EARLIEST : id).toString("latin1");
  return {
    "mercure-last-event-id": value,
    "last-event-id": value,
    "access-control-expose-headers": "Mercure-Last-Event-ID, Last-Event-ID",
  };
}

export function readMercureWish(exchange: Exchange, hub: Hub, tokens: Tokens, urls: TopicUrls): Wish {
  const fields = listFields(Buffer.from(exchange.query).toString("latin1"));
  const first = (name: string): string | undefined => firstValue(fields, name);
  const { topics, selectors } = readSelectors(fields, urls);
  const id = exchange.headerText("last-event-id") || (first("last_event_id") ?? first("lastEventID"));
  // Only the store knows what the headers have to say.
  if (id !== undefined && !hub.store?.isAvailable) throw new StoreUnavailable("the store is unavailable");
  const interest = new Interest(selectors, urls);
  return {
    patterns: [...new Set(selectors.flatMap(({ patterns }) => patterns))],
    topics,
    sieve: interest,
    dialect: DIALECT,
    start: startAt(id),
    headersFor: id === undefined ? undefined : (gap) => resumeHeaders(gap ? EARLIEST : id),
    admission: tokens.admitSubscriber(exchange, first("authorization"))?.then((holder) => {
      interest.grant(holder.grants);
      return holder;
    }),
  };
}
