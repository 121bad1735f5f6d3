import { RefusedError } from "./refused-error.ts";

const MAX_BODY_LENGTH = 8192;
const MAX_TEXT_LENGTH = 500;
const PATIENCE_MS = 2000;

function mediaTypeOf(response: Response): string {
  return (response.headers.get("content-type") ?? "").replace(/;.*/s, "").trim().toLowerCase();
}

/** Reads the start of a body that may be huge or never end, and drops the rest. */
async function readStart(response: Response): Promise<string> {
  const reader = response.body?.getReader();
  if (!reader) return "";
  const drop = (): void => void reader.cancel().catch(() => {});
  const timer = setTimeout(drop, PATIENCE_MS);
  const decoder = new TextDecoder();
  let text = "";
  try {
    while (text.length < MAX_BODY_LENGTH) {
      const { done, value } = await reader.read();
      if (done) break;
      text += decoder.decode(value, { stream: true });
    }
  } catch {
    // The status is still worth reporting.
  }
  clearTimeout(timer);
  drop();
  return text.slice(0, MAX_BODY_LENGTH);
}

function reasonIn(body: string, mediaType: string): { said: string; details?: Record<string, unknown> } {
  try {
    const { error, ...details } = JSON.parse(body) as Record<string, unknown>;
    if (typeof error === "string") return { said: error, details };
  } catch {
    // Other servers answer in plain text.
  }
  return { said: mediaType === "text/html" ? "" : body.trim().slice(0, MAX_TEXT_LENGTH) };
}

function retryAfterMs(response: Response): number | undefined {
  const header = response.headers.get("retry-after") ?? "";
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

/** Consumes a response that is not the wanted one. `complaint` says what is wrong where the status does not. */
export async function readRefusal(response: Response, complaint?: string): Promise<RefusedError> {
  const { said, details } = reasonIn(await readStart(response), mediaTypeOf(response));
  const reason = [complaint, said].filter(Boolean).join(": ") || response.statusText || "no reason given";
  return new RefusedError(response.status, reason, retryAfterMs(response), details);
}

/** Throws a RefusedError unless the response is a success of this type. */
export async function expectResponse(response: Response, mediaType: string): Promise<void> {
  if (!response.ok) throw await readRefusal(response);
  const actual = mediaTypeOf(response);
  if (actual !== mediaType) {
    throw await readRefusal(response, `the content type is ${actual || "missing"}, not ${mediaType}`);
  }
}

/** The JSON of a success. It is `what` was asked for only if it has the field `field`. */
export async function readReply<T>(response: Response, what: string, field: keyof T): Promise<T> {
  await expectResponse(response, "application/json");
  const text = await response.text();
  try {
    const reply = JSON.parse(text) as T;
    if (reply[field] !== undefined) return reply;
  } catch {
    // Some other server has answered.
  }
  throw new RefusedError(response.status, `the body is not ${what}`);
}
