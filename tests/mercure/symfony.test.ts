import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { cleanUp, needs, openPage, Redis, run, type Server, serveWithStore, until } from "../support/index.ts";
import { BOOK, HUB, KEYS, oldToken } from "./support.ts";

const AUTOLOAD = "/usr/share/php/Symfony/Component/Mercure/autoload.php";
const PUBLISHER = String.raw`<?php
  require '${AUTOLOAD}';
  use Symfony\Component\Mercure\{Hub, Update, Jwt\StaticTokenProvider};
  [, $url, $token, $label] = $argv;
  $hub = new Hub($url, new StaticTokenProvider($token));
  $hub->publish(new Update('${BOOK}', "$label public é\nline"));
  $hub->publish(new Update(['${BOOK}', '/users/bob'], "$label for bob", true));
  echo $hub->publish(new Update(['${BOOK}', '/users/ada'], "$label for ada", true));`;

async function publishWithSymfony({ url }: Server, label: string): Promise<string> {
  const command = ["php", "publish.php", url + HUB, oldToken({ publish: ["*"] }), label];
  const php = await run({ command, files: { "publish.php": PUBLISHER } });
  expect(php.stderr).toBe("");
  return php.stdout;
}

const isInstalled = existsSync(AUTOLOAD) && ["php", "redis-server"].every((name) => Bun.which(name));

needs("php-symfony-mercure", isInstalled)("Symfony's client", () => {
  needs("chromium")("and a browser", () => {
    test("a page on another origin gets public and private updates by its cookie, and resumes on a second node", async () => {
      const cookie = `mercureAuthorization=${oldToken({ subscribe: ["/users/ada"] })}; Path=${HUB}; HttpOnly`;
      const headers = { "content-type": "text/html", "set-cookie": cookie };
      const app = Bun.serve({
        hostname: "127.0.0.1",
        port: 0,
        fetch: () => new Response("<title>Books</title>", { headers }),
      });
      cleanUp(() => app.stop(true));
      const { url } = await new Redis().start();
      const args = ["--mercure", "--cors-allow-origin", app.url.origin, "--cors-allow-credentials"];
      const start = (port = 0) => serveWithStore(url, { args: [...args, "--listen", `127.0.0.1:${port}`], env: KEYS });
      const [first, other] = await Promise.all([start(), start()]);
      const page = await openPage(app.url.href);
      await page.evaluate(
        (address) => {
          const source = new EventSource(address, { withCredentials: true });
          globalThis.got = [];
          source.onmessage = ({ data, lastEventId }) => globalThis.got.push([data, lastEventId]);
          return new Promise((resolve) => source.addEventListener("open", () => resolve(true)));
        },
        `${first.url}${HUB}?topic=${encodeURIComponent("https://app.test/books/{id}")}`,
      );
      const got = (count: number) =>
        until(() => page.evaluate((least) => globalThis.got.length >= least && globalThis.got, count));

      const id = await publishWithSymfony(other, "live");
      expect((await got(2))[1]).toEqual(["live for ada", id]);
      await first.stop("SIGKILL");
      await publishWithSymfony(other, "missed");
      await start(first.port);
      expect((await got(4)).map(([data]) => data)).toEqual([
        "live public é\nline",
        "live for ada",
        "missed public é\nline",
        "missed for ada",
      ]);
    });
  });
});
