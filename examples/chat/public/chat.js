const lines = document.querySelector("#lines");
const here = document.querySelector("#here");
const form = document.querySelector("form");
const { name, text } = form.elements;

let source;
let members = new Set();

function connect() {
  source?.close();
  source = new EventSource(`/sse/room?presence&name=${encodeURIComponent(name.value)}`);
  // Each connection starts with the members and the recent lines.
  source.addEventListener("open", () => lines.replaceChildren());
  source.addEventListener("line", (event) => lines.insertAdjacentHTML("beforeend", event.data));
  follow("tinysse:members", (list) => {
    members = new Set(list.members.map(({ user }) => user));
  });
  follow("tinysse:join", ({ user }) => members.add(user));
  follow("tinysse:leave", ({ user }) => members.delete(user));
}

function follow(type, apply) {
  source.addEventListener(type, (event) => {
    apply(JSON.parse(event.data));
    here.textContent = [...members].sort().join(", ") || "nobody";
  });
}

name.addEventListener("change", connect);
connect();

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const reply = await fetch("/sse/room", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ data: Object.fromEntries(new FormData(form)) }),
  });
  form.querySelector("output").value = reply.ok ? "" : (await reply.json()).error;
  if (reply.ok) text.value = "";
});
