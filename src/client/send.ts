import { hasControlCharacter, setHeader, type Target } from "./request.ts";
import type { RequestOptions } from "./types.ts";

/** The token function gave what no request can carry, so trying again is no use. */
export class BadTokenError extends TypeError {}

/** Rejects at an abort, though the work may never end. */
function unlessAborted<T>(work: () => T | Promise<T>, signal: AbortSignal | null | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener("abort", abort);
    Promise.resolve()
      .then(work)
      .then(resolve, reject)
      .finally(() => signal?.removeEventListener("abort", abort));
  });
}

function withToken(headers: Headers, token: unknown): Headers {
  if (token === undefined || token === null || token === "") return headers;
  if (typeof token !== "string") throw new BadTokenError(`the token function must give a string, not ${typeof token}`);
  if (hasControlCharacter(token)) throw new BadTokenError("the token holds a control character");
  const copy = new Headers(headers);
  setHeader(copy, "authorization", `Bearer ${token}`);
  return copy;
}

/** Makes a request. A token function is asked before it, and once more if the server refuses that token. */
export async function send(
  { url, headers }: Target,
  { token, credentials }: RequestOptions,
  init: RequestInit,
): Promise<Response> {
  if (typeof token !== "function") return fetch(url, { ...init, headers, credentials });
  const attempt = async (wasRefused: boolean): Promise<Response> => {
    const given = await unlessAborted(() => token({ wasRefused }), init.signal);
    return fetch(url, { ...init, headers: withToken(headers, given), credentials });
  };
  const response = await attempt(false);
  // A stream cannot be sent twice.
  if (response.status !== 401 || init.body instanceof ReadableStream) return response;
  response.body?.cancel().catch(() => {});
  return attempt(true);
}
