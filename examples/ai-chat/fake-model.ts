// Stands in for a provider's model, so that the example needs no account. It counts slowly.
import { MockLanguageModelV3 } from "ai/test";

const WORDS = Number(process.env.WORDS ?? 200);
const PAUSE_MS = 50;

async function* count(signal: AbortSignal | undefined) {
  yield { type: "text-start", id: "text" };
  let word = 0;
  for (; word < WORDS && !signal?.aborted; word++) {
    yield { type: "text-delta", id: "text", delta: `${word + 1} ` };
    await Bun.sleep(PAUSE_MS);
  }
  yield { type: "text-end", id: "text" };
  yield {
    type: "finish",
    finishReason: { unified: "stop" },
    usage: { inputTokens: {}, outputTokens: { total: word } },
  };
}

export const fakeModel = new MockLanguageModelV3({
  async doStream({ abortSignal }) {
    const parts = count(abortSignal);
    abortSignal?.addEventListener("abort", () => console.log("The model was told to stop"));
    const stream = new ReadableStream({
      async pull(controller) {
        const { done, value } = await parts.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
    });
    return { stream };
  },
});
