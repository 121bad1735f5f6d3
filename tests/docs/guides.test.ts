import { expect, test } from "bun:test";
import type { Page } from "playwright-core";
import { needs, openPage, until } from "../support/index.ts";
import { follow } from "./terminal.ts";

async function itemsOf(page: Page, count: number): Promise<string[]> {
  await until(async () => (await page.locator("li").count()) >= count);
  return page.locator("li").allTextContents();
}

const hasTools =
  process.platform !== "win32" && ["bash", "curl", "openssl", "python3", "node"].every((name) => Bun.which(name));

needs("bash, curl, openssl, python3 and node", hasTools)("a reader who follows", () => {
  needs("chromium")("with a browser", () => {
    test("the first ten minutes sees every message", async () => {
      const page = await openPage(await follow("docs/start.md"));
      expect(await itemsOf(page, 4)).toEqual(["hello", "while you", "were away", "AGAIN"]);
    });

    test("the guide to notifications sees both", async () => {
      const page = await openPage(await follow("docs/guides/notifications.md"));
      expect(await itemsOf(page, 2)).toEqual(["Your order has shipped", "It has arrived"]);
    });

    test("the guide to a dashboard sees the present prices", async () => {
      const page = await openPage(await follow("docs/guides/dashboard.md"));
      expect(await itemsOf(page, 3)).toEqual(["tea: 3.20", "cocoa: 3.90", "coffee: 4.75"]);
    });

    test("the guide to a chat sees who is there, writes, and scrolls back", async () => {
      const url = await follow("docs/guides/chat.md");
      const ada = await openPage(`${url}/?ada`);
      const bob = await ada.context().browser().newPage();
      await bob.goto(`${url}/?bob`);
      await until(async () => (await ada.locator("#here").textContent()) === "ada, bob");
      await itemsOf(ada, 20);
      await bob.getByLabel("Message").fill("<b>hi");
      await bob.keyboard.press("Enter");
      await ada.getByRole("button").click();
      const lines = await itemsOf(ada, 26);
      expect([lines[0], lines[5], lines[25]]).toEqual(["bob: line 1", "bob: line 6", "bob: <b>hi"]);
    });

    test("the guide to an AI answer sees all of it afterwards", async () => {
      const page = await openPage(`${await follow("docs/guides/ai-answer.md")}/?7`);
      await until(async () => (await page.locator("#state").textContent()) === "done");
      expect(await page.locator("#answer").textContent()).toBe("The answer is forty-two ");
    });
  });

  test("the guide to webhooks has stored the signed one alone", async () => {
    const page = await (await fetch(`${await follow("docs/guides/webhooks.md")}/sse/github?history`)).json();
    expect(page.messages).toMatchObject([{ event: "issues", data: '{"action":"opened"}' }]);
  });

  needs("caddy and redis-server", Boolean(Bun.which("caddy") && Bun.which("redis-server")))("with a proxy", () => {
    test("the guide to production gets the answers that it shows", async () => {
      await expect(follow("docs/guides/production.md")).resolves.toBeString();
    });
  });
});
