type Expecting = "head" | "chunk size" | "body" | "chunk end" | "nothing";

/** Decodes one HTTP/1.1 response from a socket's bytes, handing on the body as it comes. */
export class ResponseReader {
  status = 0;
  readonly headers = new Headers();
  /** Set for the reply to a HEAD, which declares a body but has none. */
  headOnly = false;
  private expecting: Expecting = "head";
  private unread: Buffer = Buffer.alloc(0);
  private chunked = false;
  private remaining = 0;

  constructor(private readonly onBody: (bytes: Buffer) => void) {}

  get complete(): boolean {
    return this.expecting === "nothing";
  }

  feed(bytes: Buffer): void {
    this.unread = this.unread.length > 0 ? Buffer.concat([this.unread, bytes]) : bytes;
    while (!this.complete && this.unread.length > 0) {
      if (this.expecting === "body") {
        this.readBody();
        continue;
      }
      const terminator = this.expecting === "head" ? "\r\n\r\n" : "\r\n";
      const end = this.unread.indexOf(terminator);
      if (end < 0) return;
      const text = this.unread.toString("latin1", 0, end);
      this.unread = this.unread.subarray(end + terminator.length);
      if (this.expecting === "head") this.readHead(text);
      else if (this.expecting === "chunk size") this.expectBody(Number.parseInt(text, 16));
      else this.expecting = "chunk size";
    }
  }

  private readHead(head: string): void {
    const [statusLine = "", ...lines] = head.split("\r\n");
    this.status = Number(statusLine.split(" ")[1]);
    if (this.status < 200) return;
    for (const line of lines) {
      const colon = line.indexOf(":");
      this.headers.append(line.slice(0, colon), line.slice(colon + 1));
    }
    this.chunked = this.headers.get("transfer-encoding") === "chunked";
    if (this.headOnly || this.status === 204 || this.status === 304) this.expecting = "nothing";
    else if (this.chunked) this.expecting = "chunk size";
    else this.expectBody(Number(this.headers.get("content-length") ?? Infinity));
  }

  private expectBody(length: number): void {
    this.remaining = length;
    this.expecting = length === 0 ? "nothing" : "body";
  }

  private readBody(): void {
    const bytes = this.unread.subarray(0, Math.min(this.remaining, this.unread.length));
    this.unread = this.unread.subarray(bytes.length);
    this.remaining -= bytes.length;
    if (this.remaining === 0) this.expecting = this.chunked ? "chunk end" : "nothing";
    this.onBody(bytes);
  }
}
