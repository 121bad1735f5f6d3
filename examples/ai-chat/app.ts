// The application keeps each chat's messages. tinysse keeps the answer that is being written, and serves all its readers.
import { convertToModelMessages, streamText, type UIMessage } from "ai";
import { end, pipe, RefusedError } from "tinysse/client";
import { fakeModel } from "./fake-model.ts";
import page from "./index.html";

interface Chat {
  messages: UIMessage[];
  /** The URL of the newest answer's channel. Nobody can guess it, so it needs no token. */
  answer: string;
}

/** A 409 means that the answer has ended already, as when someone has pressed stop. */
function reportUnlessEnded(error: unknown): void {
  if (!(error instanceof RefusedError && error.status === 409)) console.error(error);
}

export function serveChat(tinysseUrl: string, token: string, port: number) {
  const chats = new Map<string, Chat>();

  async function ask(request: Request): Promise<Response> {
    const { id, messages } = (await request.json()) as { id: string; messages: UIMessage[] };
    const chat = { messages, answer: `${tinysseUrl}/answers/${crypto.randomUUID()}` };
    chats.set(id, chat);
    const stop = new AbortController();
    const prompt = await convertToModelMessages(messages);
    const upstream = streamText({
      model: fakeModel,
      messages: prompt,
      abortSignal: stop.signal,
    }).toUIMessageStreamResponse({
      originalMessages: messages,
      generateMessageId: () => crypto.randomUUID(),
      onFinish(result) {
        chat.messages = result.messages;
      },
    });
    // Not awaited: the answer goes on whether or not this request's page stays open.
    pipe(chat.answer, upstream, { end: true, token }).catch((error) => {
      stop.abort();
      reportUnlessEnded(error);
    });
    return Response.redirect(`${chat.answer}?plain&last=all`, 303);
  }

  return Bun.serve({
    hostname: "127.0.0.1",
    port,
    development: false,
    routes: {
      "/": page,
      "/api/chat": { POST: ask },
      "/api/chat/:id": ({ params }) => Response.json(chats.get(params.id)?.messages ?? []),
      // The SDK asks here after a reload, and takes 204 for "nothing to resume".
      "/api/chat/:id/stream": ({ params }) => {
        const answer = chats.get(params.id)?.answer;
        return answer
          ? Response.redirect(`${answer}?plain&running&last=all`, 307)
          : new Response(null, { status: 204 });
      },
      "/api/chat/:id/stop": {
        async POST({ params }) {
          const answer = chats.get(params.id)?.answer;
          if (answer) await end(answer, "cancelled", { token }).catch(reportUnlessEnded);
          return new Response(null, { status: 204 });
        },
      },
    },
  });
}
