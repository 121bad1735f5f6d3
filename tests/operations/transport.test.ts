import { expect, test } from "bun:test";
import {
  certificate,
  describeEachProtocol,
  flood,
  needs,
  range,
  run,
  serve,
  serveWithTls,
  until,
} from "../support/index.ts";
import { sessionFor } from "../support/wires.ts";

const LEFT = 'function unsubscribe(sub) print("left " .. sub.req.query) end';

describeEachProtocol("a disconnect", (start) => {
  test("runs unsubscribe once, and leaves other streams alone", async () => {
    const server = await start({ script: LEFT });
    const [leaving, staying] = [await server.subscribe("/sse?a"), await server.subscribe("/sse?b")];
    leaving.close();
    await server.line("left a");
    expect((await server.publish({ data: "x" })).json.subscribers).toBe(1);
    await staying.received(1);
    expect(await server.stop()).toBe(0);
    expect((await staying.reply()).text).toMatch(/retry: \d+\n\n$/);
    expect([server.lines("left"), server.stderr]).toEqual([["left a", "left b"], ""]);
  });

  test("while subscribe waits still runs unsubscribe", async () => {
    const server = await start({
      script: `${LEFT} function subscribe(sub) print("asked") require "sleep"(200) return sub end`,
    });
    const connection = server.connect();
    connection.send("GET", "/sse?a");
    await server.line("asked");
    connection.close();
    await server.line("left a");
    expect((await server.publish({ data: "x" })).json.subscribers).toBe(0);
  });

  test("by shutdown does not wait for a stalled reader", async () => {
    const server = await start({ script: LEFT });
    (await server.subscribe("/sse?a")).pause();
    await flood(server);
    expect([await server.stop(), server.lines("left"), server.stderr]).toEqual([0, ["left a"], ""]);
  });
});

needs("openssl")("TLS", () => {
  test("one HTTP/2 connection carries 200 streams, and its end ends them all", async () => {
    const server = await serveWithTls({ script: LEFT });
    const streams = await Promise.all(range(200).map(() => server.subscribe()));
    await server.publishData("x");
    for (const stream of streams) await stream.received(1);
    sessionFor(server.url).destroy();
    await server.line("left", 200);
  });

  test("a refusal waits for the body, so that the stream is not reset under the client", async () => {
    const server = await serveWithTls({ args: ["--publish-key", "key"] });
    const stream = sessionFor(server.url).request({ ":method": "POST", ":path": "/sse" });
    const answers = [];
    stream.on("response", (headers) => answers.push([headers[":status"], stream.writableEnded])).resume();
    await new Promise((resolve) => stream.write("data=", resolve));
    // Answered after the first request has been looked at.
    await server.request("GET", "/");
    stream.end("x");
    expect(await until(() => answers[0])).toEqual([401, true]);
  });

  test("HTTP/1.1 works too, with files as Windows saves them", async () => {
    const { "cert.pem": ca, "key.pem": key } = certificate();
    const files = {
      "cert.pem": `\ufeff${ca.replaceAll("\n", "\r\n")}`,
      "key.pem": Buffer.from(`\ufeff${key}`, "utf16le"),
    };
    const server = await serveWithTls({ files });
    const response = await fetch(`${server.url}/sse`, {
      method: "POST",
      body: new URLSearchParams("data=x"),
      tls: { ca },
    });
    expect(response.status).toBe(202);
  });

  test.each([
    ["missing.pem", "key.pem", "--tls-cert: cannot read missing.pem"],
    ["key.pem", "key.pem", "--tls-cert: key.pem is not a certificate"],
    ["cert.pem", "cert.pem", "--tls-key: cert.pem is not an unencrypted private key"],
    ["cert.pem", "other.pem", "--tls-key: other.pem is not the key of the certificate cert.pem"],
  ])("%s with %s stops the start", async (cert, key, message) => {
    const files = { ...certificate(), "other.pem": certificate()["key.pem"] };
    const { status, stderr } = await run({ args: ["--tls-cert", cert, "--tls-key", key], files });
    expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  });
});

test("a certificate without a key is refused", async () => {
  const { status, stderr } = await run({ args: ["--tls-cert", "cert.pem"] });
  expect([status, stderr]).toEqual([2, "tinysse: --tls-cert needs --tls-key\n"]);
});

needs("POSIX")("--reuse-port", () => {
  test("lets a second process take over the port", async () => {
    const first = await serve({ args: ["--reuse-port"] });
    const address = ["--listen", `127.0.0.1:${first.port}`];
    expect((await run({ args: address })).status).toBe(1);
    const second = await serve({ args: [...address, "--reuse-port"] });
    await first.stop();
    const stream = await second.subscribe();
    await second.publishData("x");
    await stream.received(1);
  });
});

test("with --log-format json, every line is an object, a script's prints included", async () => {
  const script = 'function publish(pub) require("log").warn(pub.msg.data) print(pub.msg.data, 1) return pub end';
  const server = await serve({ args: ["--log-format", "json", "-L", "debug"], script });
  const text = '"}\n{\u2028\x1b[0m\x7f\t';
  await server.publishData(text);
  await until(() => server.lines("202").length > 0);
  await server.stop();
  const lines = server.lines().map((line) => JSON.parse(line));
  for (const line of lines)
    expect(line).toEqual({
      time: new Date(line.time).toISOString(),
      level: expect.any(String),
      message: expect.any(String),
    });
  expect(lines.slice(1, 3)).toMatchObject([
    { level: "WARN", message: text },
    { level: "INFO", message: `${text}\t1` },
  ]);
});
