import { describe, expect, test } from "bun:test";
import { engines, range, type Server } from "../../support/index.ts";

const PRINT_LEAVERS = `function unsubscribe(sub) print("left " .. sub.req.query) end`;

/** Waits for these to leave, then stops the server so that a repeated call would show. */
async function expectLeavers(server: Server, queries: string[]) {
  await server.line(/^left/, queries.length);
  await server.stop();
  expect(server.lines(/^left/).sort()).toEqual(queries.map((query) => `left ${query}`).sort());
}

describe.each(engines)("the subscribe, timeout and unsubscribe hooks ($name)", (engine) => {
  test("a refusal or failure opens no stream, and no later hook runs for it", async () => {
    const server = await engine.serve(`${PRINT_LEAVERS}
      function catchup(sub) print("catchup " .. sub.req.query) end
      function subscribe(sub)
        local query = sub.req.query
        if query == "false" then return false end
        if query == "expired" then return nil, 401, "token expired" end
        if query == "error" then error("secret detail") end
        if query == "text" then return "sub" end
        if query == "welcome" then return sub end
      end`);
    for (const [query, status, error] of [
      ["nothing", 403, "subscribe rejected by script"],
      ["false", 403, "subscribe rejected by script"],
      ["expired", 401, "token expired"],
      ["error", 500, expect.not.stringContaining("secret")],
      ["text", 500, expect.any(String)],
    ] as const) {
      expect(await server.request("GET", `/sse?${query}`), query).toMatchObject({ status, json: { error } });
      expect((await server.request("HEAD", `/sse?${query}`)).status).toBe(status);
    }
    expect((await server.publish({ data: "x" })).json?.subscribers).toBe(0);
    (await server.subscribe("/sse?welcome")).close();
    await expectLeavers(server, ["welcome"]);
    expect(server.lines(/^catchup/)).toEqual(["catchup welcome"]);
    expect(server.stdout).toMatch(/script\.lua:7: secret detail/);
  });

  test("sub is the same table in every hook, with its functions and its changed req", async () => {
    const server = await engine.serve(
      `local first
      function subscribe(sub)
        first = sub
        sub.req.headers.role = "admin"
        sub.calls = 0
        function sub.report(hook, seen)
          sub.calls = sub.calls + 1
          print("hook", hook, rawequal(seen, first), seen.calls, seen.req.method, seen.req.headers.role)
        end
        return sub
      end
      function catchup(sub) sub.report("catchup", sub) end
      function message(pub, sub) sub.report("message", sub) return pub end
      function timeout(sub) sub.report("timeout", sub) end
      function unsubscribe(sub) sub.report("unsubscribe", sub) end`,
      { args: ["-t", "600ms"] },
    );
    await server.subscribe();
    await server.publishData("x");
    await server.line("unsubscribe");
    expect(server.lines(/^hook/)).toEqual(
      ["catchup", "message", "timeout", "unsubscribe"].map((hook, at) => `hook\t${hook}\ttrue\t${at + 1}\tGET\tadmin`),
    );
  });

  test("a new table returned by subscribe is what later hooks get", async () => {
    const server = await engine.serve(`${PRINT_LEAVERS} function subscribe() return { req = { query = "new" } } end`);
    (await server.subscribe()).close();
    await expectLeavers(server, ["new"]);
  });

  test("timeout gets the elapsed time, and only a usable number replaces the retry", async () => {
    const server = await engine.serve(
      `local results = { number = 1234, float = 1234.0, zero = 0, text = "1\\ndata: forged", table = {}, nan = 0/0 }
      function timeout(sub, elapsed)
        assert(sub.req.query ~= "error")
        require("sleep")(1)
        return sub.req.query == "elapsed" and elapsed or results[sub.req.query]
      end`,
      { args: ["-t", "100ms", "-r", "77ms"] },
    );
    const retries = { number: 1234, float: 1234, zero: 0, nothing: 77, text: 77, table: 77, nan: 77, error: 77 };
    const checks = Object.entries(retries).map(async ([query, retry]) => {
      expect((await server.request("GET", `/sse?${query}`)).text, query).toBe(`: ok\n\n: timeout\nretry: ${retry}\n\n`);
    });
    const [{ text }] = await Promise.all([server.request("GET", "/sse?elapsed"), ...checks]);
    expect(Number(/retry: (\d+)\n/.exec(text)?.[1])).toBeWithin(99, 10_000);
  });

  test("unsubscribe runs once however a stream ends, also without a subscribe hook", async () => {
    const server = await engine.serve(PRINT_LEAVERS, { args: ["-t", "300ms"] });
    (await server.subscribe("/sse?closed")).close();
    (await server.subscribe("/sse?reset")).socket.resetAndDestroy();
    await server.request("GET", "/sse?timeout");
    await expectLeavers(server, ["closed", "reset", "timeout"]);
  });

  test.each(["subscribe", "catchup", "message", "timeout"])(
    "unsubscribe runs once for a client that leaves while %s waits",
    async (hook) => {
      const server = await engine.serve(
        `${PRINT_LEAVERS}
        function catchup() print("joined") end
        function ${hook}(first)
          print("waiting")
          require("sleep")(100)
          ${hook === "subscribe" || hook === "message" ? "return first" : ""}
        end`,
        { args: ["-t", hook === "timeout" ? "50ms" : "0s"] },
      );
      const client = server.connect();
      client.send("GET", "/sse?early");
      await server.line(/^(joined|waiting)/);
      await server.publishData("x");
      await server.line("waiting");
      client.close();
      await server.line(/^left/);
      expect((await server.publish({ data: "x" })).json?.subscribers).toBe(0);
      await expectLeavers(server, ["early"]);
    },
  );

  test("an accepted HEAD is paired with an unsubscribe", async () => {
    const server = await engine.serve(`${PRINT_LEAVERS} function subscribe(sub) return sub end`);
    expect((await server.request("HEAD", "/sse?head")).status).toBe(200);
    await expectLeavers(server, ["head"]);
  });

  test("a failing unsubscribe does not keep the others from running", async () => {
    const server = await engine.serve(`function unsubscribe(sub) print("left " .. sub.req.query) error("oops") end`);
    const queries = range(40).map(String);
    for (const subscriber of await Promise.all(queries.map((query) => server.subscribe(`/sse?${query}`)))) {
      subscriber.close();
    }
    await expectLeavers(server, queries);
  });
});
