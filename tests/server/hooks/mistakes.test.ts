import { describe, expect, test } from "bun:test";
import { engines } from "../../support/index.ts";

// These come to light when the hook has returned or made a tail call, so its first line may stand in for theirs.
const WITHOUT_A_LINE = ["return 'text'", "return next(nil)"];

// `it` is the pub or the sub that the hook was given.
const MISTAKES = [
  "error 'plain'",
  "error { code = 1 }",
  "return it.missing.field",
  "return it.req.headers['x-missing']:lower()",
  "it.req[nil] = 1",
  "it.req.headers[0/0] = 1",
  "next(nil)",
  "require('json').encode(print)",
  "require('sleep')(0) error 'after a wait'",
  "while true do end",
  ...WITHOUT_A_LINE,
];

const HOOKS = { publish: "it", subscribe: "it", catchup: "it", message: "pub, it" };

describe.each(engines)("a script's mistake ($name)", (engine) => {
  test.each(Object.entries(HOOKS))("in %s gives one line with its place, and spares others", async (hook, names) => {
    const cases = MISTAKES.map((code, index) => `if it.req.query == "${index}" then ${code} end`);
    const result = { catchup: "nil", message: "pub" }[hook] ?? "it";
    const script = `function ${hook}(${names})\n${cases.join("\n")}\nreturn ${result} end`;
    const server = await engine.serve(script, { args: ["--script-timeout", "100ms"] });
    const bystander = await server.subscribe();

    for (const [index, code] of MISTAKES.entries()) {
      const path = `/sse?${index}`;
      const stream = hook === "catchup" || hook === "message" ? await server.subscribe(path) : undefined;
      if (hook === "publish") expect((await server.publish({ data: "no" }, path)).status, code).toBe(500);
      if (hook === "subscribe") expect((await server.request("GET", path)).status, code).toBe(500);
      await server.publishData(code);
      const line = await server.line(/ERROR \w+ hook failed/, index + 1);
      expect(line, code).toMatch(
        new RegExp(`script\\.lua:(${index + 2}${WITHOUT_A_LINE.includes(code) ? "|1" : ""}):`),
      );
      expect(line, code).not.toContain("[tinysse]");
      stream?.close();
    }

    expect(await bystander.received(MISTAKES.length)).toEqual(MISTAKES);
    expect(server.lines(/ERROR \w+ hook failed/)).toHaveLength(MISTAKES.length);
    expect(server.lines().filter((line) => !/^\d{4}-/.test(line))).toEqual([]);
  });
});
