import { Connection, type Reply } from "./connection.ts";
import { type Launch, Program } from "./program.ts";
import { Subscriber } from "./subscriber.ts";
import { until } from "./until.ts";
import type { RequestOptions } from "./wires.ts";

export const JSON_TYPE = "application/json";
export const FORM_TYPE = "application/x-www-form-urlencoded";

type Headers = RequestOptions["headers"];

/** A running tinysse, and the requests that tests make of it. */
export class Server extends Program {
  url = "";

  async listening(): Promise<this> {
    const line = await this.line("Listening on ");
    this.url = `${line.includes("(HTTPS)") ? "https" : "http"}://${/Listening on (\S+:\d+)/.exec(line)?.[1]}`;
    return this;
  }

  get port(): number {
    return Number(new URL(this.url).port);
  }

  connect(): Connection {
    return new Connection(this.url);
  }

  /** Sends the path and headers exactly as given, which fetch would not, and waits for the whole reply. */
  async request(method: string, path: string, options: RequestOptions = {}): Promise<Reply> {
    const connection = this.connect();
    connection.send(method, path, options);
    const reply = await connection.reply();
    connection.close();
    return reply;
  }

  /** Posts a body to /sse as it is. */
  post(contentType: string, body: string | Uint8Array): Promise<Reply> {
    return this.request("POST", "/sse", { body, headers: { "content-type": contentType } });
  }

  /** Posts a value as JSON. */
  publish(message: unknown, path = "/sse", headers: Headers = {}): Promise<Reply> {
    const body = JSON.stringify(message);
    return this.request("POST", path, { body, headers: { "content-type": JSON_TYPE, ...headers } });
  }

  /** Publishes a message for each text, one after another, and fails unless all are accepted. */
  async publishData(...texts: string[]): Promise<void> {
    for (const data of texts) {
      const reply = await this.publish({ data });
      if (reply.status !== 202) throw new Error(`A publish got ${reply.status}: ${reply.text}\n${this.stdout}`);
    }
  }

  /** Opens a stream and waits for its greeting. For a refusal, use `request`. */
  async subscribe(path = "/sse", headers: Headers = {}): Promise<Subscriber> {
    const subscriber = new Subscriber(this.url);
    subscriber.send("GET", path, { headers });
    await until(
      () => subscriber.text.includes(path.includes("plain") ? "\n" : "\n\n") || subscriber.ended,
      () => `a stream at ${path}:\n${this.stdout}`,
    );
    if (subscriber.status !== 200) {
      throw new Error(`A subscribe got ${subscriber.status}: ${subscriber.text}\n${this.stdout}`);
    }
    return subscriber;
  }
}

/** Starts a server on a free loopback port, for the current test. */
export function serve(launch: Launch = {}): Promise<Server> {
  return new Server(launch).listening();
}
