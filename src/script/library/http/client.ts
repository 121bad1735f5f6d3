import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { after } from "../../../base/async.ts";
import { describeError } from "../../../base/errors.ts";
import { LuaTable, type LuaValue } from "../../vm/values.ts";
import { moveCredentials, parseUrl, type Request } from "./request.ts";

const MAX_REDIRECTS = 10;
/** Under the 5 s after which many servers drop an idle connection. */
const IDLE_CONNECTION_MS = 4000;
const MAX_HEADER_BYTES = 256 * 1024;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const IDEMPOTENT = new Set(["GET", "HEAD", "PUT", "DELETE", "OPTIONS"]);
const ORIGIN_HEADERS = ["authorization", "proxy-authorization", "cookie", "cookie2", "host"];
const BODY_HEADERS = ["content-type", "content-encoding", "content-language", "content-location"];

type Reply = { status: bigint; headers: LuaTable; body: Uint8Array };

/**
 * Sends a script's requests. It uses node:http because fetch runs only 256 requests at once: hooks that call their own
 * server would take every slot, then wait for calls that can never start.
 */
export class Client {
  private readonly agents = new Map<string, http.Agent>();
  private readonly running = new Set<AbortController>();

  async send(request: Request): Promise<Reply> {
    const controller = new AbortController();
    const { signal } = controller;
    const cancel = after(request.timeoutMs, () =>
      controller.abort(`timed out after ${request.timeoutMs} ms (timeout)`),
    );
    this.running.add(controller);
    try {
      return await this.follow(request, signal);
    } catch (error) {
      throw new Error(`${request.url.origin}: ${signal.aborted ? signal.reason : describeFailure(error)}`);
    } finally {
      cancel();
      this.running.delete(controller);
    }
  }

  close(): void {
    for (const controller of this.running) controller.abort("the script has been unloaded");
    for (const agent of this.agents.values()) agent.destroy();
  }

  private async follow(request: Request, signal: AbortSignal): Promise<Reply> {
    for (let redirects = 0; ; redirects++) {
      moveCredentials(request);
      const response = await this.exchange(request, signal);
      const { statusCode: status = 0, headers } = response;
      if (!REDIRECTS.has(status) || headers.location === undefined) {
        const body = await readBody(response, request.maxSize);
        // A body that ends with its connection looks complete when the timeout cuts it.
        signal.throwIfAborted();
        return { status: BigInt(status), headers: readHeaders(response), body };
      }
      response.destroy();
      if (redirects === MAX_REDIRECTS) throw new Error(`too many redirects: over ${MAX_REDIRECTS}`);
      redirect(request, status, headers.location);
    }
  }

  private exchange(request: Request, signal: AbortSignal): Promise<IncomingMessage> {
    const { method, url, body } = request;
    const transport = url.protocol === "https:" ? https : http;
    const agent =
      this.agents.get(url.protocol) ??
      new transport.Agent({ keepAlive: true, timeout: IDLE_CONNECTION_MS, proxyEnv: process.env });
    this.agents.set(url.protocol, agent);

    const headers: http.OutgoingHttpHeaders = Object.create(null);
    for (const [name, lines] of request.headers) if (lines.length) headers[name] = lines.length > 1 ? lines : lines[0];
    if (body?.length) headers["content-length"] = body.length;

    return new Promise((resolve, reject) => {
      const outgoing = transport.request(url, { method, headers, agent, signal, maxHeaderSize: MAX_HEADER_BYTES });
      let settled = false;
      const settle = (outcome: () => void): void => {
        if (!settled) outcome();
        settled = true;
      };
      outgoing.on("response", (response) => settle(() => resolve(response)));
      outgoing.on("close", () => settle(() => reject(new Error("the connection closed without a response"))));
      outgoing.on("error", (error: NodeJS.ErrnoException) => {
        // The server may have closed a kept connection just as it was taken.
        const isStale = outgoing.reusedSocket && error.code === "ECONNRESET" && IDEMPOTENT.has(method);
        settle(() => (isStale && !signal.aborted ? resolve(this.exchange(request, signal)) : reject(error)));
      });
      outgoing.end(body);
    });
  }
}

function redirect(request: Request, status: number, location: string): void {
  const target = parseUrl(Buffer.from(location, "latin1").toString(), "a redirect's URL", request.url);
  if (target.origin !== request.url.origin) for (const name of ORIGIN_HEADERS) request.headers.delete(name);
  request.url = target;
  if (status >= 307 || request.method === "HEAD") return;
  request.method = "GET";
  request.body = undefined;
  for (const name of BODY_HEADERS) request.headers.delete(name);
}

async function readBody(response: IncomingMessage, maxSize: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > maxSize) throw new Error(`the response's body is over ${maxSize} bytes (max_size)`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, size);
}

function readHeaders({ rawHeaders }: IncomingMessage): LuaTable {
  const joined = new Map<string, string>();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = (rawHeaders[index] as string).toLowerCase();
    const value = rawHeaders[index + 1] as string;
    joined.set(name, joined.has(name) ? `${joined.get(name)}, ${value}` : value);
  }
  const fields = new Map<LuaValue, LuaValue>();
  for (const [name, value] of joined) fields.set(name, Buffer.from(value, "latin1"));
  return new LuaTable([], fields);
}

function describeFailure(error: unknown): string {
  // A host with several addresses fails once for each.
  if (error instanceof AggregateError) return error.errors.map(describeError).join("; ");
  const message = describeError(error);
  return message === "aborted" ? "the connection closed in the middle of the body" : message;
}
