import { PipeBody } from "./pipe-body.ts";
import { end } from "./publish.ts";
import { RefusedError } from "./refused-error.ts";
import { addParameter, prepareTarget } from "./request.ts";
import { readRefusal, readReply } from "./response.ts";
import { send } from "./send.ts";
import type { PipeOptions, PipeReceipt, PipeSource } from "./types.ts";

/**
 * Publishes a source piece by piece as it arrives. If the server refuses, as it does with 409 once someone has ended the
 * channel, this cancels the source and rejects with a RefusedError.
 */
export async function pipe(address: string | URL, source: PipeSource, options: PipeOptions = {}): Promise<PipeReceipt> {
  const { token, headers, credentials } = options;
  try {
    if (!("ok" in source) || source.ok) return await upload(address, source, options);
    throw new Error(`the source answered ${source.status}: ${(await readRefusal(source)).reason}`);
  } catch (error) {
    // The server may never have heard of this pipe, and readers may be waiting already.
    const mustTell = options.end && !(error instanceof RefusedError);
    if (mustTell) await end(address, "aborted", { token, headers, credentials, signal: patience() }).catch(() => {});
    throw error;
  }
}

function patience(): AbortSignal {
  return AbortSignal.timeout(3000);
}

async function upload(address: string | URL, source: PipeSource, options: PipeOptions): Promise<PipeReceipt> {
  const connection = new AbortController();
  const close = (): void => connection.abort(options.signal?.reason);
  const body = new PipeBody(source, close);
  options.signal?.addEventListener("abort", close);
  try {
    options.signal?.throwIfAborted();
    const target = prepareTarget(address, options);
    if (options.end) addParameter(target.url, "end");
    const type = options.contentType ?? ("ok" in source && source.headers.get("content-type"));
    if (type) target.headers.set("content-type", type);
    // With `redirect: "error"`, Node keeps no copy of the body for a second request.
    const init = {
      method: "PUT",
      body: body.stream,
      duplex: "half",
      redirect: "error",
      signal: connection.signal,
    } as const;
    return await readReply<PipeReceipt>(await send(target, options, init), "a receipt", "published");
  } catch (error) {
    body.cancel(error);
    throw body.failure ? body.failure.error : error;
  } finally {
    options.signal?.removeEventListener("abort", close);
    connection.abort();
  }
}
