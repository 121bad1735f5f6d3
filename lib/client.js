// Written by `npm run client` from src/client. Do not edit.
// src/client/request.ts
function asBytes(text) {
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join("");
}
function hasControlCharacter(text) {
  return /[\0-\x08\n-\x1f\x7f]/.test(text);
}
function checkedValue(name, value) {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
    throw new TypeError("a header's name is not valid");
  if (hasControlCharacter(value))
    throw new TypeError(`the ${name} header holds a control character`);
  return asBytes(value);
}
function setHeader(headers, name, value) {
  headers.set(name, checkedValue(name, value));
}
function takeHeader(headers, name) {
  const bytes = Uint8Array.from(headers.get(name) ?? "", (char) => char.charCodeAt(0));
  headers.delete(name);
  return new TextDecoder().decode(bytes);
}
function parseUrl(address) {
  const page = globalThis.location?.href;
  try {
    const url = new URL(address, page);
    if (url.protocol === "http:" || url.protocol === "https:")
      return url;
  } catch {}
  throw new TypeError("the URL must be a valid http:// or https:// URL");
}
function percentDecode(text) {
  return text.replace(/%[0-9a-f]{2}/gi, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)));
}
function copyHeaders(given = {}) {
  if (given instanceof Headers)
    return new Headers(given);
  const pairs = Array.isArray(given) ? given : Object.entries(given);
  return new Headers(pairs.map(([name, value]) => [name, checkedValue(name, value)]));
}
function prepareTarget(address, options) {
  const url = parseUrl(address);
  const headers = copyHeaders(options.headers);
  const { token } = options;
  if (token && typeof token !== "function")
    setHeader(headers, "authorization", `Bearer ${token}`);
  if ((url.username || url.password) && !headers.has("authorization")) {
    headers.set("authorization", `Basic ${btoa(percentDecode(`${url.username}:${url.password}`))}`);
  }
  url.username = "";
  url.password = "";
  return { url, headers };
}
function addParameter(url, name, value) {
  url.search += `${url.search ? "&" : ""}${name}${value === undefined ? "" : `=${encodeURIComponent(value)}`}`;
}

// src/client/refused-error.ts
class RefusedError extends Error {
  name = "RefusedError";
  status;
  reason;
  retryAfterMs;
  details;
  constructor(status, reason, retryAfterMs, details = {}) {
    super(`the server answered ${status}: ${reason}`);
    this.status = status;
    this.reason = reason;
    this.retryAfterMs = retryAfterMs;
    this.details = details;
  }
}

// src/client/response.ts
var MAX_BODY_LENGTH = 8192;
var MAX_TEXT_LENGTH = 500;
var PATIENCE_MS = 2000;
function mediaTypeOf(response) {
  return (response.headers.get("content-type") ?? "").replace(/;.*/s, "").trim().toLowerCase();
}
async function readStart(response) {
  const reader = response.body?.getReader();
  if (!reader)
    return "";
  const drop = () => void reader.cancel().catch(() => {});
  const timer = setTimeout(drop, PATIENCE_MS);
  const decoder = new TextDecoder;
  let text = "";
  try {
    while (text.length < MAX_BODY_LENGTH) {
      const { done, value } = await reader.read();
      if (done)
        break;
      text += decoder.decode(value, { stream: true });
    }
  } catch {}
  clearTimeout(timer);
  drop();
  return text.slice(0, MAX_BODY_LENGTH);
}
function reasonIn(body, mediaType) {
  try {
    const { error, ...details } = JSON.parse(body);
    if (typeof error === "string")
      return { said: error, details };
  } catch {}
  return { said: mediaType === "text/html" ? "" : body.trim().slice(0, MAX_TEXT_LENGTH) };
}
function retryAfterMs(response) {
  const header = response.headers.get("retry-after") ?? "";
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}
async function readRefusal(response, complaint) {
  const { said, details } = reasonIn(await readStart(response), mediaTypeOf(response));
  const reason = [complaint, said].filter(Boolean).join(": ") || response.statusText || "no reason given";
  return new RefusedError(response.status, reason, retryAfterMs(response), details);
}
async function expectResponse(response, mediaType) {
  if (!response.ok)
    throw await readRefusal(response);
  const actual = mediaTypeOf(response);
  if (actual !== mediaType) {
    throw await readRefusal(response, `the content type is ${actual || "missing"}, not ${mediaType}`);
  }
}
async function readReply(response, what, field) {
  await expectResponse(response, "application/json");
  const text = await response.text();
  try {
    const reply = JSON.parse(text);
    if (reply[field] !== undefined)
      return reply;
  } catch {}
  throw new RefusedError(response.status, `the body is not ${what}`);
}

// src/client/send.ts
class BadTokenError extends TypeError {
}
function unlessAborted(work, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = () => reject(signal?.reason);
    signal?.addEventListener("abort", abort);
    Promise.resolve().then(work).then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
function withToken(headers, token) {
  if (token === undefined || token === null || token === "")
    return headers;
  if (typeof token !== "string")
    throw new BadTokenError(`the token function must give a string, not ${typeof token}`);
  if (hasControlCharacter(token))
    throw new BadTokenError("the token holds a control character");
  const copy = new Headers(headers);
  setHeader(copy, "authorization", `Bearer ${token}`);
  return copy;
}
async function send({ url, headers }, { token, credentials }, init) {
  if (typeof token !== "function")
    return fetch(url, { ...init, headers, credentials });
  const attempt = async (wasRefused) => {
    const given = await unlessAborted(() => token({ wasRefused }), init.signal);
    return fetch(url, { ...init, headers: withToken(headers, given), credentials });
  };
  const response = await attempt(false);
  if (response.status !== 401 || init.body instanceof ReadableStream)
    return response;
  response.body?.cancel().catch(() => {});
  return attempt(true);
}

// src/client/history.ts
async function history(address, options = {}) {
  const { last, before, lastEventId, latest, signal } = options;
  const target = prepareTarget(address, options);
  addParameter(target.url, "history");
  if (latest)
    addParameter(target.url, "latest");
  for (const [name, value] of Object.entries({ last, before, last_event_id: lastEventId })) {
    if (value !== undefined)
      addParameter(target.url, name, value);
  }
  return readReply(await send(target, options, { signal }), "a page of history", "messages");
}
// src/client/backoff.ts
var FIRST_BACKOFF_MS = 250;
var LONGEST_TIMER_MS = 2 ** 31 - 1;
function backoffMs(failures, maxMs) {
  if (failures === 0)
    return 0;
  return Math.round(Math.min(maxMs, FIRST_BACKOFF_MS * 2 ** (failures - 1)) * (1 - Math.random() / 2));
}
function pause(ms, signal) {
  return new Promise((resolve) => {
    if (signal?.aborted)
      return resolve();
    const finish = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, Math.min(ms, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", finish);
  });
}

// src/client/frame-reader.ts
import { createParser } from "eventsource-parser";

class FrameReader {
  maxLength;
  lastComment = "";
  decoder = new TextDecoder;
  parser;
  parsed;
  isAfterCr = false;
  lineLength = 0;
  frameLength = 0;
  constructor(maxLength, onRetry) {
    this.maxLength = maxLength;
    this.parser = createParser({
      onRetry,
      onEvent: (message) => {
        this.parsed = message;
      },
      onComment: (text) => {
        this.lastComment = text;
        this.frameLength -= this.lineLength;
      }
    });
  }
  *read(bytes) {
    const text = this.decoder.decode(bytes, { stream: true });
    if (!text)
      return;
    const lines = text.slice(this.isAfterCr && text.startsWith(`
`) ? 1 : 0).split(/\r\n?|\n/);
    this.isAfterCr = text.endsWith("\r");
    const unfinished = lines.pop();
    for (const line of lines) {
      if (line || this.lineLength > 0)
        this.feed(line, `
`);
      else
        yield this.endFrame();
      this.lineLength = 0;
    }
    if (unfinished)
      this.feed(unfinished, "");
  }
  feed(text, ending) {
    this.lineLength += text.length;
    this.frameLength += text.length;
    if (this.frameLength > this.maxLength) {
      throw new RangeError(`an event is longer than the limit of ${this.maxLength} characters`);
    }
    this.parser.feed(text + ending);
  }
  endFrame() {
    this.parser.feed(`data:

`);
    this.frameLength = 0;
    const { id, event, data } = this.parsed;
    return { id, event, data: data ? data.slice(0, -1) : undefined };
  }
}

// src/client/resuming-stream.ts
var EVENT_STREAM = "text/event-stream";
var POSITION_EVENT = "tinysse:position";
var END_EVENT = "tinysse:end";
var DEFAULT_RETRY_MS = 1000;
var DEFAULT_MAX_BACKOFF_MS = 30000;
var DEFAULT_MAX_EVENT_LENGTH = 2 ** 24;
var SHORTEST_WORKING_MS = 100;
var asError = (thrown) => thrown instanceof Error ? thrown : new Error(String(thrown));
var isFinal = (error) => error instanceof BadTokenError || error instanceof RefusedError && error.status < 500;

class ResumingStream {
  target;
  options;
  lastEventId;
  retryMs;
  ends = 0;
  constructor(target, options) {
    this.target = target;
    this.options = options;
    this.lastEventId = options.lastEventId ?? "";
    this.retryMs = options.retryMs ?? DEFAULT_RETRY_MS;
  }
  async* [Symbol.asyncIterator]() {
    const { signal, onReconnect, maxBackoffMs = DEFAULT_MAX_BACKOFF_MS } = this.options;
    let failures = 0;
    while (!signal?.aborted) {
      const ending = yield* this.connect();
      if (!ending || signal?.aborted)
        return;
      const { hasWorked, error } = ending;
      failures = (hasWorked ? 0 : failures) + (error ? 1 : 0);
      const askedMs = error instanceof RefusedError ? error.retryAfterMs ?? 0 : 0;
      const delayMs = Math.max(this.retryMs, askedMs) + backoffMs(failures, maxBackoffMs);
      onReconnect?.({ error, delayMs });
      await pause(delayMs, signal);
    }
  }
  get hasSeenEveryEnd() {
    const { pathname } = this.target.url;
    return !pathname.includes("*") && this.ends >= pathname.split(",").length;
  }
  async* connect() {
    const connection = new AbortController;
    const close = () => connection.abort();
    this.options.signal?.addEventListener("abort", close);
    try {
      let response;
      try {
        response = await this.request(connection.signal);
        if (response.status === 204)
          return undefined;
        await expectResponse(response, EVENT_STREAM);
      } catch (error) {
        if (isFinal(error) && !connection.signal.aborted)
          throw error;
        return { hasWorked: false, error: asError(error) };
      }
      this.options.onOpen?.();
      return response.body ? yield* this.read(response.body) : undefined;
    } finally {
      this.options.signal?.removeEventListener("abort", close);
      close();
    }
  }
  request(signal) {
    const [url, headers, id] = [new URL(this.target.url), new Headers(this.target.headers), this.lastEventId];
    if (!headers.has("accept"))
      headers.set("accept", EVENT_STREAM);
    if (hasControlCharacter(id) || /^[ \t]|[ \t]$/.test(id)) {
      url.searchParams.set("last_event_id", id);
    } else if (id)
      setHeader(headers, "last-event-id", id);
    return send({ url, headers }, this.options, { signal, cache: "no-store" });
  }
  async* read(body) {
    const { signal, maxEventLength = DEFAULT_MAX_EVENT_LENGTH } = this.options;
    const frames = new FrameReader(maxEventLength, (ms) => {
      this.retryMs = ms;
    });
    const reader = body.getReader();
    const openedAt = performance.now();
    let hadEvent = false;
    let isAtEnd = false;
    while (true) {
      const chunk = await reader.read().catch(asError);
      if (chunk instanceof Error || chunk.done) {
        const hasWorked = hadEvent || performance.now() - openedAt >= SHORTEST_WORKING_MS;
        if (chunk instanceof Error)
          return { hasWorked, error: chunk };
        if (isAtEnd && this.hasSeenEveryEnd)
          return undefined;
        const said = frames.lastComment && `, saying: ${frames.lastComment}`;
        return { hasWorked, error: hasWorked ? undefined : new Error(`the server ended the stream at once${said}`) };
      }
      for (const { id, event = "message", data } of frames.read(chunk.value)) {
        if (signal?.aborted)
          return undefined;
        this.lastEventId = id ?? this.lastEventId;
        if (event === END_EVENT)
          this.ends++;
        const isPosition = event === POSITION_EVENT || data === undefined && id !== undefined;
        if (!isPosition)
          isAtEnd = event === END_EVENT;
        if (data === undefined || event === POSITION_EVENT)
          continue;
        hadEvent = true;
        yield { id: this.lastEventId, event, data };
      }
    }
  }
}

// src/client/subscribe.ts
function subscribe(url, options = {}) {
  const target = prepareTarget(url, options);
  const idInHeaders = takeHeader(target.headers, "last-event-id");
  return new ResumingStream(target, { ...options, lastEventId: options.lastEventId ?? idInHeaders });
}

// src/client/members.ts
class MemberLists {
  lists = new Map;
  get(channel) {
    return this.lists.get(channel);
  }
  apply({ event, data }) {
    if (!/^tinysse:(members|join|leave)$/.test(event))
      return;
    const list = event === "tinysse:members" ? JSON.parse(data) : this.changed(event === "tinysse:join", JSON.parse(data));
    if (list.count > 0)
      this.lists.set(list.channel, list);
    else
      this.lists.delete(list.channel);
    return list;
  }
  clear() {
    const emptied = [...this.lists.keys()].map((channel) => ({ channel, count: 0, members: [] }));
    this.lists.clear();
    return emptied;
  }
  changed(isJoin, { channel, ...member }) {
    const { count = 0, members = [] } = this.lists.get(channel) ?? {};
    const others = members.filter(({ user }) => user !== member.user);
    return { channel, count: count + (isJoin ? 1 : -1), members: isJoin ? [...others, member] : others };
  }
}
async function* members(address, options = {}) {
  const { url, headers } = prepareTarget(address, options);
  addParameter(url, "presence");
  const lists = new MemberLists;
  let isNew = false;
  const onOpen = () => {
    isNew = url.pathname.includes("*");
    options.onOpen?.();
  };
  for await (const event of subscribe(url, { ...options, headers, onOpen })) {
    if (isNew)
      yield* lists.clear();
    isNew = false;
    const list = lists.apply(event);
    if (list)
      yield list;
  }
}
// src/client/pipe-body.ts
var FLUSH_MS = 100;
function readerOf(source) {
  if ("getReader" in source)
    return source.getReader();
  if ("ok" in source)
    return (source.body ?? new Blob([]).stream()).getReader();
  const iterator = source[Symbol.asyncIterator]();
  return { read: () => iterator.next(), cancel: () => iterator.return?.() };
}
function toBytes(piece) {
  if (piece instanceof Uint8Array)
    return piece;
  if (piece instanceof ArrayBuffer)
    return new Uint8Array(piece);
  return new TextEncoder().encode(typeof piece === "string" ? piece : `${JSON.stringify(piece)}
`);
}

class PipeBody {
  stream;
  failure;
  reader;
  isOver = false;
  constructor(source, onFailure) {
    this.reader = readerOf(source);
    this.stream = new ReadableStream({
      pull: async (controller) => {
        try {
          const bytes = await this.next();
          if (bytes)
            controller.enqueue(bytes);
          else if (!this.isOver)
            controller.close();
        } catch (error) {
          if (this.isOver)
            return;
          this.failure = { error };
          await pause(FLUSH_MS, undefined);
          onFailure();
        }
      },
      cancel: (reason) => this.cancel(reason)
    });
  }
  cancel(reason) {
    if (!this.isOver)
      Promise.resolve(this.reader.cancel(reason)).catch(() => {});
    this.isOver = true;
  }
  async next() {
    while (!this.isOver) {
      const { done, value } = await this.reader.read();
      if (done)
        break;
      const bytes = toBytes(value);
      if (bytes.length > 0)
        return bytes;
    }
    return;
  }
}

// src/client/publish.ts
async function post(address, body, options) {
  const { signal, idempotencyKey } = options;
  const { url, headers } = prepareTarget(address, options);
  if (options.end)
    addParameter(url, "end");
  if (typeof options.end === "string")
    addParameter(url, "reason", options.end);
  if (body !== undefined)
    headers.set("content-type", "application/json");
  if (idempotencyKey)
    setHeader(headers, "idempotency-key", idempotencyKey);
  const response = await send({ url, headers }, options, { method: "POST", body, signal });
  return readReply(response, "a receipt", "subscribers");
}
async function publish(address, content, options = {}) {
  return post(address, JSON.stringify(content), options);
}
function end(url, reason, options = {}) {
  return post(url, undefined, { ...options, end: reason || true });
}

// src/client/pipe.ts
async function pipe(address, source, options = {}) {
  const { token, headers, credentials } = options;
  try {
    if (!("ok" in source) || source.ok)
      return await upload(address, source, options);
    throw new Error(`the source answered ${source.status}: ${(await readRefusal(source)).reason}`);
  } catch (error) {
    const mustTell = options.end && !(error instanceof RefusedError);
    if (mustTell)
      await end(address, "aborted", { token, headers, credentials, signal: patience() }).catch(() => {});
    throw error;
  }
}
function patience() {
  return AbortSignal.timeout(3000);
}
async function upload(address, source, options) {
  const connection = new AbortController;
  const close = () => connection.abort(options.signal?.reason);
  const body = new PipeBody(source, close);
  options.signal?.addEventListener("abort", close);
  try {
    options.signal?.throwIfAborted();
    const target = prepareTarget(address, options);
    if (options.end)
      addParameter(target.url, "end");
    const type = options.contentType ?? (("ok" in source) && source.headers.get("content-type"));
    if (type)
      target.headers.set("content-type", type);
    const init = {
      method: "PUT",
      body: body.stream,
      duplex: "half",
      redirect: "error",
      signal: connection.signal
    };
    return await readReply(await send(target, options, init), "a receipt", "published");
  } catch (error) {
    body.cancel(error);
    throw body.failure ? body.failure.error : error;
  } finally {
    options.signal?.removeEventListener("abort", close);
    connection.abort();
  }
}
export {
  MemberLists,
  RefusedError,
  end,
  history,
  members,
  pipe,
  publish,
  subscribe
};
