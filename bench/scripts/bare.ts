// The least that a hub on Bun.serve can do: read a publish, write it to the one stream of its path, and answer.
const answer = { status: 202, headers: new Headers({ "content-type": "application/json" }) };
const streams = new Map<string, ReadableStreamDirectController>();

function subscribe(url: string): Response {
  const pull = (stream: ReadableStreamDirectController): void => {
    streams.set(url, stream);
    stream.write(": ok\n\n");
  };
  const body = new ReadableStream({ type: "direct", pull, cancel: () => void streams.delete(url) });
  return new Response(body, { headers: { "content-type": "text/event-stream" } });
}

async function publish(request: Request): Promise<Response> {
  const { url } = request;
  if (!request.headers.get("content-type")) return new Response(null, { status: 400 });
  const form = await request.text();
  streams.get(url)?.write(`data: ${form.slice("data=".length)}\n\n`);
  return new Response('{"queued":0,"subscribers":0}', answer);
}

Bun.serve({
  hostname: "127.0.0.1",
  port: Number(process.argv[2]),
  development: false,
  idleTimeout: 0,
  fetch: (request) => (request.method === "GET" ? subscribe(request.url) : publish(request)),
});
