import { percentDecode } from "../base/text.ts";

export const HUB_PATH = "/.well-known/mercure";

/** Without --mercure-url, relative patterns and topics still meet each other. */
const NOWHERE = `http://mercure.invalid${HUB_PATH}`;
const MAX_REMEMBERED = 256;
/** A URL that parsing would leave as it is. It spares most publishes the parser. */
const EVERYDAY_URL = /^https?:\/\/(?!xn--)(?:[a-z\d-]+\.(?!xn--))*[a-z]+(?:\/[\w-]+)+$/;

/** Reads topics as URLs, relative to the hub's own. */
export class TopicUrls {
  readonly base: string;
  /** What a topic may leave out of its URL and still be found by its own spelling. */
  private readonly omissions: string[];
  private readonly hubPaths: string[];
  private readonly parsed = new Map<string, URL | null>();

  constructor(hubUrl = NOWHERE) {
    const { href, origin, pathname } = new URL(hubUrl);
    this.base = href;
    this.omissions = ["", origin, origin + new URL(".", href).pathname];
    this.hubPaths = [HUB_PATH, pathname.replace(/\/$/, "")].filter(Boolean);
  }

  parse(topic: string): URL | null {
    const known = this.parsed.get(topic);
    if (known !== undefined) return known;
    if (this.parsed.size >= MAX_REMEMBERED) this.parsed.clear();
    const url = URL.parse(topic, this.base);
    this.parsed.set(topic, url);
    return url;
  }

  /** Topics at the hub's own path and below it are the protocol's. */
  isReserved(topic: string): boolean {
    const raw = EVERYDAY_URL.test(topic) ? topic.slice(topic.indexOf("/", 8)) : (this.parse(topic)?.pathname ?? "");
    const path = raw.includes("%") ? percentDecode(raw).toString() : raw;
    return this.hubPaths.some((hub) => path.startsWith(hub) && (path[hub.length] ?? "/") === "/");
  }

  /** A topic such as `HTTPS://host/a b` does not begin like the URL that it stands for, so it is filed under that too. */
  aliasOf(topic: string): string | undefined {
    const url = EVERYDAY_URL.test(topic) ? null : this.parse(topic);
    if (!url) return undefined;
    const href =
      url.username || url.password ? Object.assign(new URL(url), { username: "", password: "" }).href : url.href;
    return this.omissions.some((omitted) => omitted + topic === href) ? undefined : href;
  }

  /** What the topics and aliases of URLs with this beginning may begin with. */
  spellingsOf(beginning: string): string[] {
    if (this.omissions.some((omitted) => omitted.startsWith(beginning))) return [""];
    return this.omissions.flatMap((omitted) => (beginning.startsWith(omitted) ? beginning.slice(omitted.length) : []));
  }
}
