export interface PathMatch {
  /** What follows the configured path, still percent-encoded. Absent for the path itself. */
  channels?: string;
}

const EXACT: PathMatch = {};

/** A configured path. A segment `:name` matches any one segment, and a final `*name` the rest. */
export class PathPattern {
  private readonly pattern: RegExp;
  /** What comes before the channels, if that is plain text. */
  private readonly prefix?: string;

  constructor(private readonly path: string) {
    const segments = path.split("/").map((segment) => {
      if (/^:./.test(segment)) return "[^/]+";
      if (/^\*./.test(segment)) return ".+";
      // Requests arrive percent-encoded.
      return RegExp.escape(segment.replace(/[^\0-\x7f]+|["<>`{}]/g, encodeURIComponent));
    });
    const base = segments.join("/");
    this.pattern = new RegExp(`^${base}(?:${base.endsWith("/") ? "(.+)" : "/(.*)"})?$`);
    if (/^(\/[\w.-]+)+$/.test(path)) this.prefix = `${path}/`;
  }

  match(path: string): PathMatch | undefined {
    if (path === this.path) return EXACT;
    const { prefix } = this;
    if (prefix !== undefined) return path.startsWith(prefix) ? { channels: path.slice(prefix.length) } : undefined;
    const match = this.pattern.exec(path);
    return match ? { channels: match[1] } : undefined;
  }
}
