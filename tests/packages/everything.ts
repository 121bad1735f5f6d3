import { expect } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { bearer, type Launch, makeToken, SECRET, type Server, serve } from "../support/index.ts";

export const ROOT = join(import.meta.dir, "../..");

const MODULES = [
  ...readdirSync(join(ROOT, "lua/modules")).map((file) => file.replace(".lua", "")),
  "valid",
  "resty.validation",
  ...["ngx", "tz", "utf8", "injection"].map((name) => `resty.validation.${name}`),
];

// The calls reach each part that is loaded late: the template engine, SQLite, the C library, hashes.
const SCRIPT = `
for name in ("${MODULES.join(" ")}"):gmatch "%S+" do assert(require(name), name) end
function publish(pub)
  pub.msg.data = table.concat({
    require("template").renderstring("{{ name | upper }}", { name = pub.msg.data }),
    require("sqlite").open(":memory:"):query("select 6 * 7 as n")[1].n,
    require("json").encode { n = #require("uuid")() },
    os.date("!%Y", 0),
    pub.req.claims.sub,
    os.getenv "FROM_DOTENV" or "clean",
  }, " ")
  return pub
end`;

/** Whoever runs tinysse in a JavaScript project's folder must not get that project's settings or code. */
const TRAPS = {
  ".env": "FROM_DOTENV=leaked\nTINYSSE_SUB_PATH=/leaked\n",
  "bunfig.toml": 'preload = ["./preload.js"]\n',
  "preload.js": 'console.log("preloaded");\n',
};

/** Starts an installed tinysse, and checks that every embedded part came along. */
export async function servesEverything(launch: Launch): Promise<Server> {
  const args = ["--jwt-key", SECRET, "--admin-listen", "127.0.0.1:0", ...(launch.args ?? [])];
  const server = await serve({ ...launch, args, script: SCRIPT, files: TRAPS });
  const token = bearer(makeToken({ sub: "me", tinysse: { subscribe: [""], publish: [""] } }));
  const stream = await server.subscribe("/sse", token);
  expect((await server.publish({ data: "é" }, "/sse", token)).status).toBe(202);
  expect(await stream.received(1)).toEqual(['É 42 {"n":36} 1970 me clean']);
  expect(server.stdout).not.toContain("preloaded");

  const admin = await adminUrl(server);
  const page = await (await fetch(admin)).text();
  const assets = [...page.matchAll(/(?:src|href)="([^"#]+)"/g)].map(([, path]) => path);
  expect(assets.length).toBeGreaterThan(1);
  for (const path of [...assets, "metrics"])
    expect([path, (await fetch(new URL(path, admin))).status]).toEqual([path, 200]);
  return server;
}

export async function adminUrl(server: Server): Promise<string> {
  return `http://${(await server.line("Admin on ")).split(" ").at(-1)}/`;
}
