import { expect, test } from "bun:test";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { cleanUp, needs, openPage, Program, range, until } from "../support/index.ts";

const counted = (words: number) => range(words).join(" ");

/** Waits until the newest answer has so many words, and gives it. */
function answerOf(page: Page, words: number): Promise<string> {
  return until(async () => {
    const text = (await page.locator("li:last-child.assistant").allTextContents()).join().trim();
    return text.split(" ").length >= words && text;
  });
}

needs("chromium")("the AI chat example", () => {
  test("survives a reload, shows in a second tab, and is stopped for both", async () => {
    const start = join(import.meta.dir, "../../examples/ai-chat/start.ts");
    const example = new Program({ command: [process.execPath, start], env: { PORT: "0", WORDS: "2000" } });
    cleanUp(() => example.stop());
    const first = await openPage((await example.line("Open ")).slice("Open ".length));
    await first.getByLabel("Question").fill("How far can you count?");
    await first.getByRole("button", { name: "Send" }).click();
    const before = (await answerOf(first, 5)).split(" ").length;
    await first.reload();
    await answerOf(first, before + 5);

    const second = await first.context().browser().newPage();
    await second.goto(first.url());
    await answerOf(second, before + 5);
    await second.getByRole("button", { name: "Stop" }).click();
    await example.line("The model was told to stop");
    for (const page of [first, second]) await page.locator("#send:enabled").waitFor();
    const answer = await answerOf(first, 1);
    expect([answer, await answerOf(second, 1)]).toEqual(Array(2).fill(counted(answer.split(" ").length)));
    expect(await first.locator("output").textContent()).toBe("");
    await first.reload();
    expect(await answerOf(first, 2)).toStartWith(counted(before + 5));
  });
});
