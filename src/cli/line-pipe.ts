import { Failure } from "../base/errors.ts";
import { pipe, RefusedError, type RequestOptions } from "../client/index.ts";
import { encodeMessage } from "../sse/wire.ts";
import { describeTrouble } from "./connection.ts";

/** A build may be silent for longer than --pipe-timeout. */
const SIGN_OF_LIFE_MS = 10_000;
const SIGN_OF_LIFE = ":\n";

/** Publishes lines through one pipe and then ends the channel, so that readers are told even if this process is killed. */
export async function pipeLines(
  url: URL,
  groups: AsyncIterable<string[]>,
  event: string | undefined,
  options: RequestOptions,
) {
  const input = groups[Symbol.asyncIterator]();
  let timer: Timer | undefined;
  const body = new ReadableStream<string>({
    start(controller) {
      controller.enqueue(SIGN_OF_LIFE);
      timer = setInterval(() => controller.enqueue(SIGN_OF_LIFE), SIGN_OF_LIFE_MS);
    },
    async pull(controller) {
      const { done, value: lines } = await input.next();
      if (done) clearInterval(timer);
      if (done) controller.close();
      else controller.enqueue(lines.map((data) => encodeMessage({ event, data })).join(""));
    },
  });
  try {
    await pipe(url, body, { ...options, end: true, contentType: "text/event-stream" });
  } catch (error) {
    throw error instanceof Failure ? error : new Failure(explain(error, url));
  } finally {
    clearInterval(timer);
  }
}

/** The server counts the lines of the event stream, which are not those of the input. */
function explain(error: unknown, url: URL): string {
  if (!(error instanceof RefusedError)) return describeTrouble(error, url);
  const { published = 0, cause = error.reason, reason } = error.details;
  const count = `${published} ${published === 1 ? "line was" : "lines were"} published`;
  return `the server answered ${error.status}: ${cause}${reason ? `: ${reason}` : ""} (${count})`;
}
