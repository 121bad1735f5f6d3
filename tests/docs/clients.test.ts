// Each snippet on the page of clients has to get a message, and then one that was published while it was cut off.
import { expect, test } from "bun:test";
import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { serveWithAdmin } from "../admin/support.ts";
import { accepted, cleanUp, needs, openPage, Program, type Server, tempFolder, until } from "../support/index.ts";
import { blocksOf, ROOT } from "./pages.ts";

const python = join(ROOT, ".venv/bin/python");

async function start(args: string[] = []) {
  const { server, admin } = await serveWithAdmin({ args: ["--store", "memory", ...args] });
  const snippets = blocksOf("docs/clients.md").filter(({ file }) => file);
  const files = Object.fromEntries(
    snippets.map(({ file, source }) => [file, source.replace("localhost:1983", `127.0.0.1:${server.port}`)]),
  );
  const connected = () => until(async () => (await admin.connections()).rows[0]);
  return {
    files,
    server,
    connected,
    async exercise(shown: () => string | Promise<string>): Promise<string[]> {
      const { id } = await connected();
      await publish(server, "first");
      await until(async () => (await shown()).includes("first"));
      await admin.request("DELETE", `/api/connections/${id}`);
      await publish(server, "second");
      await until(async () => (await shown()).includes("second"));
      return (await shown()).match(/first|second/g);
    },
  };
}

const publish = (server: Server, data: string) => accepted(server, { data }, "/sse/news");

needs("chromium")("in a browser on another origin", () => {
  const ENTRIES = {
    "plain.js": 'import "./plain.js"',
    "fetching.js": 'import "./fetching.js"',
    "news.jsx": `import { createElement } from "react"; import { createRoot } from "react-dom/client"; import { News } from "./news.jsx";
      createRoot(document.body).render(createElement(News));`,
    "htmx.html": 'import "htmx-ext-sse"',
  };

  test.each(Object.entries(ENTRIES))("%s gets both", async (name, entry) => {
    let [html, script] = ["", ""];
    const site = Bun.serve({
      hostname: "127.0.0.1",
      port: 0,
      fetch: ({ url }) =>
        url.endsWith(".js") ? new Response(script) : new Response(html, { headers: { "content-type": "text/html" } }),
    });
    cleanUp(() => site.stop(true));
    const isHtml = name.endsWith(".html");
    const { files, exercise } = await start(
      isHtml ? ["--cors-allow-origin", site.url.origin, "--cors-allow-credentials"] : [],
    );
    const folder = tempFolder({ ...files, "entry.js": entry });
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
    script = await (await Bun.build({ entrypoints: [join(folder, "entry.js")], format: "iife" })).outputs[0].text();
    html = `<!doctype html><meta charset="utf-8"><body>${isHtml ? files[name] : ""}<script src="entry.js"></script>`;
    const page = await openPage(site.url.href);
    expect(await exercise(() => page.innerText("body"))).toEqual(["first", "second"]);
  });
});

for (const [tool, isThere, command] of [
  ["the Python clients in .venv", existsSync(python), [python, "listen.py"]],
  ["php", Boolean(Bun.which("php")), ["php", "listen.php"]],
] as const) {
  needs(tool, isThere)(command[1], () => {
    test("gets both", async () => {
      const { files, exercise } = await start();
      const client = new Program({ command: [...command], files, env: { no_proxy: "*" } });
      expect(await exercise(() => client.stdout)).toEqual(["first", "second"]);
    });
  });
}

needs("curl")("curl", () => {
  test("prints a message at once", async () => {
    const { files, server, connected } = await start();
    const client = new Program({ command: files["listen.sh"].trim().split(" "), env: { no_proxy: "*" } });
    await connected();
    await publish(server, "first");
    expect(await client.line("first")).toBe("data: first");
  });
});
