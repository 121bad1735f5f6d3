import { expect, test } from "bun:test";
import { mockServer, openStream, status, stream } from "../client/support.ts";
import { Program, run, serve, until } from "../support/index.ts";

test("it prints data, and ends after --count events", async () => {
  const { url } = await mockServer(openStream(": hi\n\ndata: a\ndata: b\n\nevent: e\ndata: é\n\ndata: c\n\n"));
  const outcome = { status: 0, stdout: "a\nb\né\n", stderr: "" };
  expect(await run({ args: ["subscribe", url, "--count", "2"] })).toMatchObject(outcome);
});

test("--json prints a line per event, and the id, token and headers are sent", async () => {
  const { url, requests } = await mockServer(stream("retry: 0\nid: 8\nevent: e\ndata: a\ndata: b\n\n"), status(204));
  const args = ["subscribe", url, "--json", "--last-event-id", "7", "--token", "t", "--header", "X-A: 1"];
  expect(await run({ args })).toMatchObject({ status: 0, stdout: '{"id":"8","event":"e","data":"a\\nb"}\n' });
  const sent = { authorization: "Bearer t", "x-a": "1" };
  expect(requests).toMatchObject(["7", "8"].map((id) => ({ headers: { ...sent, "last-event-id": id } })));
});

test("a gap goes to stderr and does not count, and nothing is lost across timeouts", async () => {
  const script = `function unsubscribe() print("left") end`;
  const server = await serve({ args: ["--store", "memory", "--timeout", "150ms", "--timeout-retry", "100ms"], script });
  const reader = new Program({ args: ["subscribe", `${server.url}/sse`, "--last-event-id", "nope", "--count", "2"] });
  await server.line("left");
  await server.publishData("a");
  await server.line("left", 2);
  await server.publishData("b");
  expect(await reader.exited()).toBe(0);
  expect(reader.stdout).toBe("a\nb\n");
  expect(reader.stderr).toMatch(/^tinysse: gap.*unknown/);
});

test("trouble and its end go to stderr", async () => {
  const { url } = await mockServer(stream("retry: 0\ndata: a\n\n"), status(503, "busy"), openStream("data: b\n\n"));
  const { stdout, stderr } = await run({ args: ["subscribe", url, "-n", "2"] });
  expect(stdout).toBe("a\nb\n");
  expect(stderr).toMatch(/^tinysse: .*503: busy \(trying again in .+\)\ntinysse: connected to .+\n$/);
});

test("a refusal exits 1 with the reason", async () => {
  const server = await serve({ script: `function subscribe() return nil, 401, "who are you?" end` });
  const stderr = "tinysse: the server answered 401: who are you?\n";
  expect(await run({ args: ["subscribe", `${server.url}/sse`] })).toMatchObject({ status: 1, stdout: "", stderr });
});

test("it ends quietly when its reader has left", async () => {
  const server = await serve();
  const reader = new Program({ args: ["subscribe", `${server.url}/sse`] });
  reader.child.stdout.destroy();
  await until(async () => {
    await server.publishData("a");
    return reader.status !== undefined;
  });
  expect(reader).toMatchObject({ status: 0, stderr: "" });
});

test("a subscribe hook that fails ends it with 1", async () => {
  const server = await serve({ script: 'function subscribe() error("oops") end' });
  const { status, stderr } = await run({ args: ["subscribe", `${server.url}/sse`] });
  expect([status, stderr]).toEqual([1, expect.stringContaining("the script failed")]);
});
