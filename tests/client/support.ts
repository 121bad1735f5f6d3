import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { ServerEvent } from "../../src/client/index.ts";
import { cleanUp } from "../support/index.ts";

export type Answer = (response: ServerResponse, request: IncomingMessage, body: string) => void;

export interface Seen {
  url: string;
  headers: IncomingMessage["headers"];
  body: string;
  at: number;
  isClosed: boolean;
}

/** Another vendor's server. It gives the answers in turn, and repeats the last. */
export async function mockServer(...answers: Answer[]): Promise<{ url: string; requests: Seen[] }> {
  const requests: Seen[] = [];
  const server = createServer(async (request, response) => {
    const chunks: Buffer[] = [];
    for await (const chunk of request) chunks.push(chunk);
    const body = Buffer.concat(chunks).toString();
    const seen = { url: request.url ?? "", headers: request.headers, body, at: performance.now(), isClosed: false };
    response.on("close", () => {
      seen.isClosed = true;
    });
    answers[Math.min(requests.push(seen), answers.length) - 1]?.(response, request, body);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  cleanUp(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/events`, requests };
}

const STREAM_HEADERS = { "content-type": "Text/Event-Stream; charset=utf-8" };

export function stream(text: string): Answer {
  return (response) => response.writeHead(200, STREAM_HEADERS).end(text);
}

export function openStream(text: string): Answer {
  return (response) => response.writeHead(200, STREAM_HEADERS).write(text);
}

export function status(code: number, body = "", headers: Record<string, string> = {}): Answer {
  return (response) => response.writeHead(code, headers).end(body);
}

export const hangUp: Answer = (_, request) => request.socket.destroy();

export async function take(events: AsyncIterable<ServerEvent>, count = Infinity): Promise<ServerEvent[]> {
  const taken: ServerEvent[] = [];
  for await (const event of events) if (taken.push(event) === count) break;
  return taken;
}
