import { expect, test } from "bun:test";
import { createHmac } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cleanUp, type Server, serve } from "./support/index.ts";

const ROOT = join(import.meta.dir, "..");
const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];
const LOG_LINE = /^\d{4}-\d\d-\d\dT/;

const examples = PAGES.filter((page) => page.endsWith(".md")).flatMap((page) => {
  const text = readFileSync(join(ROOT, page), "utf8");
  return [...text.matchAll(/^ *```lua\r?\n(.*?)^ *```/gms)].map((match) => ({
    place: `${page}:${text.slice(0, match.index).split("\n").length}`,
    source: match[1] ?? "",
  }));
});

function captures(source: string, pattern: RegExp): string[] {
  return [...source.matchAll(pattern)].map((match) => match[1] ?? "");
}

/** Points an example's requests at a server on loopback that accepts anything. */
function withMockHost(source: string): string {
  if (!/require\W+http\b/.test(source)) return source;
  const mock = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Response.json({}) });
  cleanUp(() => mock.stop(true));
  return source.replace(/https?:\/\/[^/"'\s]+/g, mock.url.origin);
}

/** Makes a hook print a line once it has returned. */
function reporting(hook: string): string {
  return `do
    local run = ${hook}
    local function report(...) print "returned: ${hook}" return ... end
    function ${hook}(...) return report(run(...)) end
  end`;
}

const WEBHOOK_SECRET = "shared with the sender";

/** An order, signed as GitHub signs. */
function sendWebhook(server: Server) {
  const order = { total: 10 };
  const signature = createHmac("sha256", WEBHOOK_SECRET).update(JSON.stringify(order)).digest("hex");
  const headers = { "x-hub-signature-256": `sha256=${signature}`, "x-github-event": "red" };
  return server.publish(order, "/sse?raw&event=red", headers);
}

test("the pages have Lua examples", () => {
  expect(examples.length).toBeGreaterThan(10);
});

test.each(examples)("the example at $place runs, and prints what its arrows say", async ({ place, source }) => {
  const isWebhook = place.includes("webhooks.md");
  const hooks = captures(source, /^function (\w+)\(/gm);
  const script = [withMockHost(source), ...hooks.map(reporting)].join("\n");
  const env = isWebhook ? { TINYSSE_SCRIPT_DATA: WEBHOOK_SECRET } : {};
  const server = await serve({ script, env, args: ["--script-tick", "10ms"] });

  // The header and the event are those that the example in docs/hooks.md routes by.
  const stream = await server.subscribe("/sse", { "x-team": "red", "last-event-id": "1" });
  const reply = await (isWebhook ? sendWebhook(server) : server.publish({ event: "red", data: "hello" }));
  expect(reply.status).toBe(202);
  await stream.sees("event: red");
  stream.close();
  for (const hook of hooks) await server.line(`returned: ${hook}`);
  await server.stop();

  expect(server.lines(" ERROR ")).toEqual([]);
  const printed = server.lines().filter((line) => !LOG_LINE.test(line) && !line.startsWith("returned: "));
  expect(printed.map((line) => line.replaceAll("\t", " "))).toEqual(captures(source, /--> (.*)/g));
});
