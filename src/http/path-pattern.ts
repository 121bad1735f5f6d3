/** A configured path. A segment `:name` matches any one segment, and a final `*name` the rest. */
export class PathPattern {
  private readonly pattern: RegExp;

  constructor(path: string) {
    const segments = path.split("/").map((segment) => {
      if (/^:./.test(segment)) return "[^/]+";
      if (/^\*./.test(segment)) return ".+";
      // Requests arrive percent-encoded.
      return RegExp.escape(segment.replace(/[^\0-\x7f]+|["<>`{}]/g, encodeURIComponent));
    });
    this.pattern = new RegExp(`^${segments.join("/")}$`);
  }

  matches(path: string): boolean {
    return this.pattern.test(path);
  }
}
