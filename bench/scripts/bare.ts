// The least that a server on Bun.serve can do for a publish: read its type and body, and answer.
const answer = { status: 202, headers: new Headers({ "content-type": "application/json" }) };

Bun.serve({
  hostname: "127.0.0.1",
  port: Number(process.argv[2]),
  development: false,
  async fetch(request) {
    if (!request.url || !request.headers.get("content-type")) return new Response(null, { status: 400 });
    await request.bytes();
    return new Response('{"queued":0,"subscribers":0}', answer);
  },
});
