import { connect, type Socket } from "node:net";
import { cleanUp } from "./cleanup.ts";
import { ResponseReader } from "./response-reader.ts";
import { until } from "./until.ts";

export interface RequestOptions {
  /** A list repeats the header. Values go out as UTF-8. */
  headers?: Record<string, string | string[]>;
  body?: string | Uint8Array;
}

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
  /** The parsed body, if its content type is JSON. */
  json: Record<string, unknown> | undefined;
}

/** One request on a socket of its own, so that a test decides what is written and when anything is read. */
export class Connection {
  readonly socket: Socket;
  /** The body so far. */
  text = "";
  closed = false;
  private readonly host: string;
  private readonly decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  private readonly response = new ResponseReader((bytes) => this.receive(this.decoder.decode(bytes, { stream: true })));
  private failure = "";

  constructor(url: string) {
    const { host, hostname, port } = new URL(url);
    this.host = host;
    this.socket = connect({ host: hostname.replace(/[[\]]/g, ""), port: Number(port), noDelay: true });
    this.socket.on("data", (bytes: Buffer) => this.response.feed(bytes));
    this.socket.on("error", (error) => {
      this.failure = error.message;
    });
    this.socket.on("close", () => {
      this.closed = true;
    });
    cleanUp(() => this.close());
  }

  get status(): number {
    return this.response.status;
  }

  get headers(): Headers {
    return this.response.headers;
  }

  /** Whether the response came to its proper end, as opposed to being cut off. */
  get complete(): boolean {
    return this.response.complete;
  }

  get ended(): boolean {
    return this.complete || this.closed;
  }

  send(method: string, path: string, { headers = {}, body }: RequestOptions = {}): void {
    const length = body === undefined ? {} : { "content-length": String(Buffer.byteLength(body)) };
    const lines = Object.entries({ host: this.host, ...length, ...headers }).flatMap(([name, values]) =>
      [values].flat().map((value) => `${name}: ${value}\r\n`),
    );
    this.response.headOnly = method === "HEAD";
    const head = `${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n`;
    this.socket.write(Buffer.concat([Buffer.from(head), Buffer.from(body ?? "")]));
  }

  /** Waits for the response to end. */
  async reply(): Promise<Reply> {
    await until(
      () => this.ended,
      () => `the end of a response with status ${this.status}:\n${this.text.slice(-2000)}`,
    );
    const { status, headers, text } = this;
    if (status === 0) throw new Error(`The connection closed without a reply. ${this.failure}`);
    const isJson = text !== "" && headers.get("content-type")?.startsWith("application/json");
    return { status, headers, text, json: isJson ? JSON.parse(text) : undefined };
  }

  /** Stops reading, so that the socket fills and the server feels it. */
  pause(): void {
    this.socket.pause();
  }

  resume(): void {
    this.socket.resume();
  }

  close(): void {
    this.socket.destroy();
  }

  protected receive(text: string): void {
    this.text += text;
  }
}
