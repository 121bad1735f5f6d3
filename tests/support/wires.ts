import http2, { type ClientHttp2Session, type ClientHttp2Stream } from "node:http2";
import { connect, type Socket } from "node:net";
import type { Readable } from "node:stream";
import { cleanUp } from "./cleanup.ts";
import { ResponseReader } from "./response-reader.ts";

export interface RequestOptions {
  /** A list repeats the header. Values go out as UTF-8. */
  headers?: Record<string, string | string[]>;
  body?: string | Uint8Array;
}

/** Carries one request and its response. */
export interface Wire {
  response: { status: number; headers: Headers; complete: boolean };
  stream?: Readable;
  closed: boolean;
  failure: string;
  send(method: string, path: string, options: RequestOptions): void;
  close(): void;
}

type Receive = (body: Uint8Array) => void;

function watchEnd(wire: Wire, stream: Readable): void {
  stream.on("error", (error) => {
    wire.failure = error.message;
  });
  stream.on("close", () => {
    wire.closed = true;
  });
}

export class Http1Wire implements Wire {
  readonly socket: Socket;
  readonly response: ResponseReader;
  closed = false;
  failure = "";
  private readonly host: string;

  constructor(url: string, receive: Receive) {
    const { host, hostname, port } = new URL(url);
    this.host = host;
    this.response = new ResponseReader(receive);
    this.socket = connect({ host: hostname.replace(/[[\]]/g, ""), port: Number(port), noDelay: true });
    this.socket.on("data", (bytes: Buffer) => this.response.feed(bytes));
    watchEnd(this, this.socket);
  }

  get stream(): Readable {
    return this.socket;
  }

  send(method: string, path: string, { headers = {}, body }: RequestOptions): void {
    const length = body === undefined ? {} : { "content-length": String(Buffer.byteLength(body)) };
    const lines = Object.entries({ host: this.host, ...length, ...headers }).flatMap(([name, values]) =>
      [values].flat().map((value) => `${name}: ${value}\r\n`),
    );
    this.response.headOnly = method === "HEAD";
    const head = `${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n`;
    this.socket.write(Buffer.concat([Buffer.from(head), Buffer.from(body ?? "")]));
  }

  close(): void {
    this.socket.destroy();
  }
}

const sessions = new Map<string, ClientHttp2Session>();

/** The one HTTP/2 connection that a test has to a server, as a browser would. */
export function sessionFor(url: string): ClientHttp2Session {
  const known = sessions.get(url);
  if (known && !known.destroyed) return known;
  const session = http2.connect(url, { rejectUnauthorized: false }).on("error", () => {});
  sessions.set(url, session);
  cleanUp(() => session.destroy());
  return session;
}

export class Http2Wire implements Wire {
  readonly response = { status: 0, headers: new Headers(), complete: false };
  stream?: ClientHttp2Stream;
  closed = false;
  failure = "";

  constructor(
    private readonly url: string,
    private readonly receive: Receive,
  ) {}

  send(method: string, path: string, { headers, body }: RequestOptions): void {
    const stream = sessionFor(this.url).request({ ":method": method, ":path": path, ...headers });
    this.stream = stream;
    stream.on("response", (fields) => {
      this.response.status = Number(fields[":status"]);
      for (const [name, value] of Object.entries(fields)) if (name[0] !== ":") this.response.headers.set(name, value);
    });
    stream.on("data", this.receive).on("end", () => {
      this.response.complete = !stream.rstCode;
    });
    watchEnd(this, stream);
    stream.end(body);
  }

  close(): void {
    this.stream?.close(http2.constants.NGHTTP2_CANCEL);
  }
}
