import { expect, test } from "bun:test";
import type { Page } from "playwright-core";
import { as, Node, PUBLISHER } from "../presence/support.ts";
import { needs, openPage, range, until } from "../support/index.ts";
import { serveWithAdmin, TOKEN, WITH_TOKEN } from "./support.ts";

const MARKUP = "<img src=x onerror=alert(1)>";

async function shows(page: Page, selector: string, wanted: string): Promise<void> {
  let text = "";
  await until(
    async () => {
      text = await page.locator(selector).innerText();
      return text.includes(wanted);
    },
    () => `"${wanted}" in ${selector}, which holds "${text}"`,
  );
}

needs("chromium")("the dashboard", () => {
  test("plots live figures behind a login, asking no other host and raising no error", async () => {
    const { server, admin } = await serveWithAdmin(WITH_TOKEN);
    const page = await openPage("about:blank");
    const [faults, hosts] = [[] as string[], new Set<string>()];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => line.type() === "error" && faults.push(line.text()));
    page.on("request", (request) => hosts.add(new URL(request.url()).host));
    await page.goto(admin.url.replace("//", `//ada:${TOKEN}@`));
    await shows(page, "#status", "Ready");
    await Promise.all(range(3).map(() => server.subscribe("/sse/news")));
    await server.publish({ channel: "news", data: "x" });
    await shows(page, "#subscribers .figure", "3");
    await shows(page, "#channel-rows", "news");
    expect(await page.locator(".plot canvas").count()).toBe(3);
    expect(await page.content()).not.toContain(TOKEN);
    expect([faults, [...hosts]]).toEqual([[], [new URL(admin.url).host]]);
  });

  test("shows the nodes, a user's streams, and a channel's members and history, all as text", async () => {
    const { server, admin } = await Node.start("memory");
    const stream = await server.subscribe("/sse/rooms/1", as(MARKUP, { note: MARKUP }));
    await server.publish({ data: MARKUP }, "/sse/rooms/1", PUBLISHER);
    const page = await openPage(admin.url);
    await page.getByRole("link", { name: "Nodes" }).click();
    await shows(page, "#node-note", "1 live node");
    await page.getByRole("link", { name: "Channels" }).click();
    await page.getByRole("link", { name: "rooms/1" }).click();
    await shows(page, "#history-lines", MARKUP);
    await page.getByRole("link", { name: MARKUP }).click();
    await shows(page, "#user-rows", "rooms/1");
    await page.getByRole("button", { name: "Disconnect" }).click();
    await until(() => stream.ended);
    await page.fill("#user-name", "nobody");
    await page.keyboard.press("Enter");
    await shows(page, "#user-note", "nobody is offline");
    expect(await page.locator("main img").count()).toBe(0);
  });

  test("publishes, tails, and shows refusals and skipped messages", async () => {
    const { server, admin } = await serveWithAdmin();
    const subscriber = await server.subscribe("/sse/chat/a");
    const page = await openPage(admin.url);
    const tail = (pattern: string) => page.fill("#tail-pattern", pattern).then(() => page.keyboard.press("Enter"));
    await tail("chat//");
    await shows(page, "#tail-note", "has an empty segment");
    await tail("chat/*");
    await shows(page, "#tail-note", "Tailing chat/*");

    await page.fill("[name=channel]", "chat/*");
    await page.fill("[name=data]", "hello");
    await page.keyboard.press("Control+Enter");
    await shows(page, "#publish-result", "is a pattern");
    await page.fill("[name=channel]", "chat/a");
    await page.getByRole("button", { name: "Publish" }).click();
    await shows(page, "#publish-result", "Published to 1 subscriber.");
    expect(await subscriber.received(1)).toEqual(["hello"]);
    await shows(page, "#tail-lines", "hello");

    await server.publish(range(100).map(() => ({ channel: "chat/b", data: "x" })));
    await shows(page, "#tail-lines", "messages skipped");
  });

  test("filters connections, holds still under the keyboard, and drops the chosen one", async () => {
    const { server, admin } = await serveWithAdmin();
    const [kept, dropped] = [await server.subscribe("/sse/kept"), await server.subscribe("/sse/unwanted")];
    const page = await openPage(admin.url);
    await shows(page, "#connection-count", "2 connections");
    await page.fill("#filter", "unwanted");
    await shows(page, "#connection-count", "1 connection,");
    await page.keyboard.press("Tab");
    await shows(page, "#connection-count", "Paused");
    await page.keyboard.press("Enter");
    await until(() => dropped.complete);
    await shows(page, "#connection-count", "No connection matches");
    expect(kept.ended).toBe(false);
  });

  test("shows clients' text as text, within a phone's width", async () => {
    const script = `function publish(pub) if pub.msg.id == "fail" then error(pub.msg.data) end return pub end`;
    const { server, admin } = await serveWithAdmin({ script });
    const text = MARKUP + "w".repeat(200);
    await server.subscribe(`/sse/${encodeURIComponent(text)}`);
    const page = await openPage(admin.url);
    await page.setViewportSize({ width: 360, height: 700 });
    await page.fill("#tail-pattern", "**");
    await page.keyboard.press("Enter");
    await shows(page, "#tail-note", "Tailing");
    await server.publish({ channel: text, id: text, event: text, data: text });
    await server.publish({ id: "fail", data: text });
    for (const region of ["#channel-rows", "#connection-rows", "#tail-lines", "#error-lines"]) {
      await shows(page, region, MARKUP);
    }
    expect(await page.locator("main img").count()).toBe(0);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBeLessThanOrEqual(360);
  });

  test("says when the server is gone, and carries on when it is back", async () => {
    const { server, admin } = await serveWithAdmin();
    const page = await openPage(admin.url);
    await shows(page, "#status", "Ready");
    await server.stop("SIGKILL");
    await shows(page, "#status", "Reconnecting");
    const again = await serveWithAdmin({ args: ["--admin-listen", new URL(admin.url).host] });
    await again.server.subscribe();
    await shows(page, "#connection-count", "1 connection,");
    await shows(page, "#status", "Ready");
  });
});
