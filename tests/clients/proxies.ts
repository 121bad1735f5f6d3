// Runs the configurations that docs/deployment.md prints, with only ports, paths and certificates changed.
import { spawn } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { certificate, cleanUp, freePort, tempFolder, until } from "../support/index.ts";

const page = readFileSync(join(import.meta.dir, "../../docs/deployment.md"), "utf8");
const printed = (language: string) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "s").exec(page)[1];

export const PROXIES = {
  nginx: {
    path: Bun.which("nginx", { PATH: `${process.env.PATH}:/usr/sbin` }),
    args: ["-p", ".", "-c", "config"],
    configure(folder: string, port: number) {
      const site = printed("nginx")
        .replace("listen 443", `listen 127.0.0.1:${port}`)
        .replaceAll(/\/etc\/tinysse|\/var\/log\/nginx/g, folder);
      const kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
      const temporary = kinds.map((kind) => `${kind}_temp_path ${folder};`).join(" ");
      const main = `daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}`;
      return `${main} http { access_log /dev/null; ${temporary} ${site} }`;
    },
  },
  caddy: {
    path: Bun.which("caddy"),
    args: ["run", "--adapter", "caddyfile", "--config", "config"],
    configure: (_folder: string, port: number) =>
      printed("caddyfile")
        .replace("{\n", "{\nadmin off\nauto_https off\nocsp_stapling off\n")
        .replace("example.com {", `https://127.0.0.1:${port} {\nbind 127.0.0.1\ntls cert.pem key.pem`),
  },
};

export async function startProxy(name: keyof typeof PROXIES, upstreamPort: number) {
  const { path, args, configure } = PROXIES[name];
  const [folder, port] = [tempFolder(certificate()), freePort()];
  writeFileSync(join(folder, "config"), configure(folder, port).replace(":1983", `:${upstreamPort}`));
  const env = { HOME: folder, XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder };
  const child = spawn(path, args, { cwd: folder, env });
  cleanUp(() => child.kill("SIGKILL"));
  let output = "";
  child.stderr.on("data", (text) => {
    output += text;
  });
  const accessLog = join(folder, "tinysse.log");
  const logs = () => output + (existsSync(accessLog) ? readFileSync(accessLog, "utf8") : "");
  const url = `https://127.0.0.1:${port}`;
  const post = (channel: string, data: string) =>
    fetch(`${url}/sse/${channel}`, {
      method: "POST",
      body: new URLSearchParams({ data }),
      tls: { rejectUnauthorized: false },
    });
  await until(() => post("ready", "x").catch(() => false), logs);
  return { url, post, logs };
}
