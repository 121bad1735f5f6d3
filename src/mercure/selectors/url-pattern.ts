// `URLPattern` reads these selectors, but does not run them: its own regular expressions may take exponential time.
import { InvalidInput } from "../../base/errors.ts";
import { topicsBeginning } from "../../sse/topic.ts";
import type { TopicUrls } from "../topic-urls.ts";
import { EVERY_TOPIC } from "./exact.ts";
import { tooComplex } from "./expression.ts";
import { Component, tokenize } from "./pattern-string.ts";
import type { Selector } from "./selector.ts";

const SPECIAL_SCHEMES = ["http", "https", "ws", "wss", "ftp", "file"];
const NAMES = ["protocol", "username", "password", "hostname", "port", "pathname", "search", "hash"] as const;
const MAX_PROTOCOL_LENGTH = 40;

type Name = (typeof NAMES)[number];

/** The one part of a pattern that the constructor itself runs. */
function checkProtocol(text: string): void {
  let depth = 0;
  for (const { kind, text: char, at } of tokenize(text)) {
    depth += kind === "{" ? 1 : kind === "}" && depth > 0 ? -1 : 0;
    if (depth > 0 || char !== ":" || kind === "regexp") continue;
    const protocol = text.slice(0, at);
    if (at > MAX_PROTOCOL_LENGTH || /\{\d|(?:[*+].*){3}/.test(protocol)) throw tooComplex();
    return;
  }
}

function parse(text: string, base: string): URLPattern {
  checkProtocol(text);
  // With a base, a pattern of URNs would be given its path.
  for (const build of [() => new URLPattern(text), () => new URLPattern(text, base)]) {
    try {
      return build();
    } catch {}
  }
  throw new InvalidInput("it is not a URL pattern");
}

function componentOf(url: URL, name: Name): string {
  if (name === "protocol") return url.protocol.slice(0, -1);
  return name === "search" || name === "hash" ? url[name].slice(1) : url[name];
}

class Pattern implements Selector {
  readonly readsUrls = true;
  /** Without those that match anything. */
  private readonly components: Partial<Record<Name, Component>> = {};

  constructor(
    pattern: URLPattern,
    private readonly urls: TopicUrls,
  ) {
    for (const name of NAMES) {
      const hasSegments =
        name === "pathname" && SPECIAL_SCHEMES.some((scheme) => this.components.protocol?.matches(scheme) ?? true);
      const delimiter = hasSegments ? "/" : name === "hostname" ? "." : "";
      if (pattern[name] !== "*") this.components[name] = new Component(pattern[name], delimiter);
    }
  }

  get patterns(): string[] {
    return this.urls.spellingsOf(this.beginning).map(topicsBeginning);
  }

  get cost(): number {
    return Object.values(this.components).reduce((sum, { cost }) => sum + cost, 0);
  }

  matches(topic: string): boolean {
    const url = this.urls.parse(topic);
    return url !== null && NAMES.every((name) => this.components[name]?.matches(componentOf(url, name)) ?? true);
  }

  /** Of every URL that it matches, without a user and a password. */
  private get beginning(): string {
    const { protocol, hostname, port, pathname } = this.components;
    if (!protocol?.isFixed) return protocol?.beginning ?? "";
    const [scheme, path] = [protocol.beginning, pathname?.beginning ?? ""];
    if (!hostname?.beginning) return `${scheme}:${hostname?.isFixed && !path.startsWith("/") ? path : ""}`;
    const host = `${scheme}://${hostname.beginning}`;
    return hostname.isFixed && port?.isFixed ? `${host}${port.beginning && ":"}${port.beginning}${path}` : host;
  }
}

export function urlPattern(text: string, urls: TopicUrls): Selector {
  return text === "*" ? EVERY_TOPIC : new Pattern(parse(text, urls.base), urls);
}
