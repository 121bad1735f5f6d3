import { expect, test } from "bun:test";
import { cleanUp, serve } from "../support/index.ts";
import { blocksOf, PAGES } from "./pages.ts";

const LOG_LINE = /^\d{4}-\d\d-\d\dT/;

// A script that a guide saves to a file is run with that guide.
const examples = PAGES.flatMap(blocksOf).filter(({ language, file }) => language === "lua" && !file);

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

test("the pages have Lua examples", () => {
  expect(examples.length).toBeGreaterThan(10);
});

test.each(examples)("the example at $place runs, and prints what its arrows say", async ({ source }) => {
  const hooks = captures(source, /^function (\w+)\(/gm);
  const script = [withMockHost(source), ...hooks.map(reporting)].join("\n");
  const server = await serve({ script, args: ["--script-tick", "10ms"] });

  // The header and the event are those that the example in docs/hooks.md routes by.
  const stream = await server.subscribe("/sse", { "x-team": "red", "last-event-id": "1" });
  const reply = await server.publish({ event: "red", data: "hello" });
  expect(reply.status).toBe(202);
  await stream.sees("event: red");
  stream.close();
  for (const hook of hooks) await server.line(`returned: ${hook}`);
  await server.stop();

  expect(server.lines(" ERROR ")).toEqual([]);
  const printed = server.lines().filter((line) => !LOG_LINE.test(line) && !line.startsWith("returned: "));
  expect(printed.map((line) => line.replaceAll("\t", " "))).toEqual(captures(source, /--> (.*)/g));
});
