import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { accepted, cleanUp, needs, Program, serveWithStore, until } from "../support/index.ts";

const ROOT = join(import.meta.dir, "../..");
const python = join(ROOT, ".venv/bin/python");
const MESSAGES = ['{"text": "done ✅"}', '{"text": "bye"}'];

/** Runs a client that prints each message, through positions and keep-alives, and gives what it printed. */
async function printedBy(command: (url: string) => string[]): Promise<string[]> {
  const server = await serveWithStore("memory", { args: ["--keep-alive", "20ms"] });
  await accepted(server, { data: MESSAGES[0] }, "/sse/news");
  const client = new Program({ command: command(`${server.url}/sse/news?plain&last=1`), env: { PYTHONUTF8: "1" } });
  await client.line("done");
  const other = await server.subscribe("/sse/news");
  await until(() => other.comments.length > 2);
  await accepted(server, { data: MESSAGES[1] }, "/sse/news");
  await client.line("bye");
  return client.lines();
}

needs("the Python clients in .venv", existsSync(python))("Python", () => {
  test("httpx-sse gets published messages and nothing else", async () => {
    const program = `
import sys, httpx, httpx_sse
with httpx.Client(trust_env=False) as client, httpx_sse.connect_sse(client, "GET", sys.argv[1]) as source:
    for event in source.iter_sse():
        print(event.json()["text"])`;
    expect(await printedBy((url) => [python, "-uc", program, url])).toEqual(["done ✅", "bye"]);
  });

  test("requests reads a stream as UTF-8, also without ?plain", async () => {
    const program = `
import sys, requests
session = requests.Session()
session.trust_env = False
for line in session.get(sys.argv[1], stream=True).iter_lines(chunk_size=None, decode_unicode=True):
    if line.startswith("data: "):
        print(line[6:])`;
    expect(await printedBy((url) => [python, "-uc", program, url.replace("plain&", "")])).toEqual(MESSAGES);
  });
});

needs("node")("Node", () => {
  test("fetch-event-source gets published messages and nothing else", async () => {
    const program = `
      Object.assign(globalThis, { window: globalThis, document: new EventTarget() });
      const { fetchEventSource } = require(${JSON.stringify(join(ROOT, "node_modules/@microsoft/fetch-event-source"))});
      fetchEventSource(process.argv[1], { onmessage: ({ data }) => console.log(JSON.parse(data).text) });`;
    expect(await printedBy((url) => ["node", "-e", program, url])).toEqual(["done ✅", "bye"]);
  });

  test("Express's compression in front holds no event back from a browser", async () => {
    const server = await serveWithStore("memory");
    const program = `
      const need = require("node:module").createRequire(${JSON.stringify(join(ROOT, "package.json"))});
      const app = need("express")().use(need("compression")()).use((req, res) => {
        require("node:http").get("${server.url}" + req.url, { headers: req.headers }, (reply) => {
          reply.pipe(res.status(reply.statusCode).set(reply.headers));
        });
      });
      const listener = app.listen(0, "127.0.0.1", () => console.log(listener.address().port));`;
    const port = await new Program({ command: ["node", "-e", program] }).line(/^\d+$/);
    await accepted(server, { data: "at once" }, "/sse/news");
    const headers = { "user-agent": "Mozilla/5.0", "accept-encoding": "gzip" };
    let text = "";
    const client = request(`http://127.0.0.1:${port}/sse/news?last=1`, { headers }, (reply) => {
      reply
        .on("error", () => {})
        .on("data", (chunk) => {
          text += chunk;
        });
    }).end();
    cleanUp(() => client.destroy());
    await until(() => text.includes("data:"));
    expect(text).toContain("data: at once\n\n");
  });
});

needs("curl")("curl", () => {
  test("under ?plain, only a published message ends in a blank line", async () => {
    const lines = await printedBy((url) => ["curl", "--noproxy", "*", "-sN", url]);
    const beforeBlanks = lines.filter((_, at) => lines[at + 1] === "");
    expect(beforeBlanks).toEqual(MESSAGES.map((data) => `data: ${data}`));
  });
});
