import { describe, expect, test } from "bun:test";
import { subscribe } from "../../src/client/index.ts";
import { hangUp, mockServer, status, take } from "../client/support.ts";
import { type Launch, Program, run, serve, until } from "../support/index.ts";

const accept = status(202, '{"queued":0,"subscribers":0}', { "content-type": "application/json" });
const numbered = (count: number, padding = "") => Array.from({ length: count }, (_, index) => `${index}${padding}`);

async function storing({ args = [], ...launch }: Launch = {}) {
  const url = `${(await serve({ ...launch, args: ["--store", "memory", ...args] })).url}/sse`;
  return { url, newest: (count: number) => take(subscribe(`${url}?last=${count}`), count) };
}

describe("with --data", () => {
  test("it sends one message and prints nothing", async () => {
    const { url, newest } = await storing();
    const args = ["publish", url, "--data", "é\nb", "--event", "e", "--id", "7"];
    expect(await run({ args }, "ignored\n")).toMatchObject({ status: 0, stdout: "", stderr: "" });
    expect(await newest(1)).toEqual([{ id: "7", event: "e", data: "é\nb" }]);
  });

  test.each([
    ["flags", { args: ["--token", "t", "--header", "X-A: 1", "-H", "X-B:a, b: c"] }],
    ["variables", { args: [], env: { TINYSSE_TOKEN: "t", TINYSSE_HEADER: "X-A: 1\r\nX-B:a, b: c\n" } }],
  ])("it sends the token and headers of its %s", async (_, launch) => {
    const { url, requests } = await mockServer(accept);
    await run({ ...launch, args: ["publish", url, "--data", "", ...launch.args] });
    const headers = { authorization: "Bearer t", "x-a": "1", "x-b": "a, b: c" };
    expect(requests).toMatchObject([{ headers, body: '{"data":""}' }]);
  });

  test("a refusal exits 1 with the reason", async () => {
    const { url } = await storing({ script: `function publish() return nil, 403, "not today" end` });
    const stderr = "tinysse: the server answered 403: not today\n";
    expect(await run({ args: ["publish", url, "--data", "x"] })).toMatchObject({ status: 1, stderr });
  });

  test("a broken connection exits 1 with one line that names the host alone", async () => {
    const { url } = await mockServer(hangUp);
    const { status, stderr } = await run({ args: ["publish", `${url}?access_token=hush`, "--data", "x"] });
    expect(status).toBe(1);
    expect(stderr).toMatch(/^tinysse: 127\.0\.0\.1:\d+: .+\n$/);
    expect(stderr).not.toMatch(/hush|verbose/);
  });
});

describe("from standard input", () => {
  test("a line goes out before the next arrives", async () => {
    const { url, requests } = await mockServer(accept);
    const program = new Program({ args: ["publish", url, "--event", "e"] });
    program.child.stdin.write("a\n");
    await until(() => requests.length);
    program.child.stdin.end("b");
    expect(await program.exited()).toBe(0);
    expect(requests.map(({ body }) => JSON.parse(body))).toEqual(["a", "b"].map((data) => ({ event: "e", data })));
  });

  test("batches keep the order, and stay within the server's default limits", async () => {
    const { url, requests } = await mockServer(accept);
    const lines = [...numbered(3000), "", ...numbered(500, '"é'.repeat(100))];
    expect((await run({ args: ["publish", url] }, lines.join("\r\n"))).status).toBe(0);
    const batches = requests.map(({ body }) => [JSON.parse(body)].flat());
    expect(batches.flat().map(({ data }) => data)).toEqual(lines);
    expect(batches.length).toBeLessThan(30);
    expect(Math.max(...batches.map(({ length }) => length))).toBeLessThanOrEqual(1000);
    expect(Math.max(...requests.map(({ body }) => Buffer.byteLength(body)))).toBeLessThanOrEqual(64_000);
  });

  test.each(["--max-body-size=200", "--publish-rate=60/s"])("nothing is lost or repeated under %s", async (flag) => {
    const { url, newest } = await storing({ args: [flag] });
    const lines = numbered(100);
    expect(await run({ args: ["publish", url] }, `${lines.join("\n")}\n`)).toMatchObject({ status: 0, stderr: "" });
    expect((await newest(100)).map(({ data }) => data)).toEqual(lines);
  });

  test.each([
    ["invalid bytes", Buffer.of(0xff), /^tinysse: line 3 is not valid UTF-8 \(2 lines were published\)\n$/],
    ["too much", Buffer.alloc(70_000, "x"), /^tinysse: line 3: .*413.*max-body-size.* \(2 lines were published\)\n$/],
  ])("a line with %s is named, and those before it are published", async (_, line, error) => {
    const { url, newest } = await storing();
    const program = new Program({ args: ["publish", url] });
    program.child.stdin.end(Buffer.concat([Buffer.from("a\nb\n"), line, Buffer.from("\nc\n")]));
    expect(await program.exited()).toBe(1);
    expect(program.stderr).toMatch(error);
    expect(await newest(2)).toMatchObject([{ data: "a" }, { data: "b" }]);
  });

  test("the line that a script refuses is named, and a 429 without Retry-After is final", async () => {
    const script = `function publish(pub) if pub.msg.data == "b" then return nil, 429, "no b" end return pub end`;
    const { url } = await storing({ script });
    const stderr = "tinysse: line 2: the server answered 429: no b (0 lines were published)\n";
    expect(await run({ args: ["publish", url] }, "a\nb\nc\n")).toMatchObject({ status: 1, stderr });
  });

  test("a broken connection leaves open what became of its lines", async () => {
    const { url } = await mockServer(hangUp);
    expect((await run({ args: ["publish", url] }, "a\nb\n")).stderr).toContain("lines 1 to 2 may or may not have");
  });

  test("--id is refused", async () => {
    const { url } = await mockServer(accept);
    expect((await run({ args: ["publish", url, "--id", "1"] }, "a\n")).status).toBe(2);
  });
});
