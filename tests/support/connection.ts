import type { Socket } from "node:net";
import { cleanUp } from "./cleanup.ts";
import { until } from "./until.ts";
import { Http1Wire, Http2Wire, type RequestOptions, type Wire } from "./wires.ts";

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
  /** The parsed body, if its content type is JSON. */
  json: Record<string, unknown> | undefined;
}

/** One request, so that a test decides what is written and when anything is read. An https URL means HTTP/2. */
export class Connection {
  /** The body so far. */
  text = "";
  private readonly wire: Wire;
  private readonly decoder = new TextDecoder("utf-8", { ignoreBOM: true });

  constructor(url: string) {
    const receive = (bytes: Uint8Array) => this.receive(this.decoder.decode(bytes, { stream: true }));
    this.wire = url.startsWith("https:") ? new Http2Wire(url, receive) : new Http1Wire(url, receive);
    cleanUp(() => this.close());
  }

  /** For HTTP/1.1, where each request has a socket of its own. */
  get socket(): Socket {
    return (this.wire as Http1Wire).socket;
  }

  get status(): number {
    return this.wire.response.status;
  }

  get headers(): Headers {
    return this.wire.response.headers;
  }

  /** Whether the response came to its proper end, as opposed to being cut off. */
  get complete(): boolean {
    return this.wire.response.complete;
  }

  get closed(): boolean {
    return this.wire.closed;
  }

  get ended(): boolean {
    return this.complete || this.closed;
  }

  send(method: string, path: string, options: RequestOptions = {}): void {
    this.wire.send(method, path, options);
  }

  /** Waits for the response to end. */
  async reply(): Promise<Reply> {
    await until(
      () => this.ended,
      () => `the end of a response with status ${this.status}:\n${this.text.slice(-2000)}`,
    );
    const { status, headers, text } = this;
    if (status === 0) throw new Error(`The connection closed without a reply. ${this.wire.failure}`);
    const isJson = text !== "" && headers.get("content-type")?.startsWith("application/json");
    return { status, headers, text, json: isJson ? JSON.parse(text) : undefined };
  }

  /** Stops reading, so that the socket fills and the server feels it. */
  pause(): void {
    this.wire.stream?.pause();
  }

  resume(): void {
    this.wire.stream?.resume();
  }

  close(): void {
    this.wire.close();
  }

  protected receive(text: string): void {
    this.text += text;
  }
}
