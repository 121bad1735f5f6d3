import { request } from "node:http";
import { cleanUp, type Server, until } from "../support/index.ts";

/** A PUT whose body a test writes piece by piece. */
export class Producer {
  answer?: { status: number; json };
  hasBroken = false;
  private readonly request;

  constructor(server: Server, path: string, headers = {}) {
    this.request = request(`${server.url}${path}`, { method: "PUT", headers, agent: false }, (response) => {
      let text = "";
      response.setEncoding("utf8").on("data", (chunk) => {
        text += chunk;
      });
      response.on("end", () => {
        this.answer = { status: response.statusCode, json: JSON.parse(text) };
      });
    });
    this.request.on("error", () => {
      this.hasBroken = true;
    });
    this.request.flushHeaders();
    cleanUp(() => this.hangUp());
  }

  write(piece: string | Uint8Array): this {
    this.request.write(piece);
    return this;
  }

  finish(piece = "") {
    this.request.end(piece);
    return this.reply();
  }

  hangUp(): void {
    this.request.destroy();
  }

  reply() {
    return until(() => this.answer);
  }
}

export const finish = (server: Server, channel: string, query = "", headers = {}) =>
  server.request("POST", `/sse/${channel}?end${query}`, { headers });

/** Each message's data, or `end:REASON`. */
export function told(events): string[] {
  return events.map(({ event, data }) =>
    event?.startsWith("tinysse:") ? `${event.slice(8)}:${JSON.parse(data).reason}` : data,
  );
}

/** A channel from its beginning to its end. */
export async function whole(server: Server, channel: string): Promise<string[]> {
  const stream = await server.subscribe(`/sse/${channel}?last=all`);
  await until(() => stream.complete);
  return told(stream.events);
}
