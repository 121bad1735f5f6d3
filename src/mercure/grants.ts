// What a Mercure token covers, in either dialect.
import { InvalidInput } from "../base/errors.ts";
import { invalidToken } from "../http/auth/pass.ts";
import { findTopicFault } from "../sse/topic.ts";
import { exactly } from "./selectors/exact.ts";
import type { Selector } from "./selectors/selector.ts";
import { uriTemplate } from "./selectors/uri-template.ts";
import { urlPattern } from "./selectors/url-pattern.ts";
import type { TopicUrls } from "./topic-urls.ts";

export type Action = "publish" | "subscribe";

/** 0.x. Whatever is not a selector grants nothing. */
export function grantsInClaim(claim: unknown, action: Action): Selector[] {
  const texts = (claim as Partial<Record<Action, unknown>> | null | undefined)?.[action];
  return (Array.isArray(texts) ? texts : []).flatMap((text) => {
    if (typeof text !== "string" || findTopicFault(text)) return [];
    try {
      return uriTemplate(text);
    } catch {
      return exactly(text);
    }
  });
}

function malformed(problem: string): Error {
  return invalidToken(`a Mercure entry in authorization_details ${problem}`);
}

function readMatcher(matcher: unknown, urls: TopicUrls): Selector {
  const { match, match_type: type = "exact" } = (matcher ?? {}) as Record<string, unknown>;
  if (typeof match !== "string" || findTopicFault(match)) throw malformed("has a topic without a valid match");
  if (type === "exact") return exactly(match);
  if (type !== "urlpattern") throw malformed("has a match_type that is neither exact nor urlpattern");
  try {
    return urlPattern(match, urls);
  } catch (error) {
    throw error instanceof InvalidInput ? malformed(`has a URL pattern that is refused: ${error.message}`) : error;
  }
}

/** 1.0. One malformed entry makes the token invalid, whatever it is for. */
export function grantsInDetails(details: Record<string, unknown>[], action: Action, urls: TopicUrls): Selector[] {
  return details.flatMap(({ actions, topics }) => {
    if (!Array.isArray(actions) || actions.some((each) => typeof each !== "string"))
      throw malformed("needs a list of actions");
    if (!Array.isArray(topics)) throw malformed("needs a list of topics");
    const selectors = topics.map((matcher) => readMatcher(matcher, urls));
    return actions.includes(action) ? selectors : [];
  });
}
