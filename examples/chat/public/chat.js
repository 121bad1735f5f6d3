const lines = document.querySelector("#lines");
const form = document.querySelector("form");

const source = new EventSource("/sse");
// Each connection starts with the recent lines.
source.addEventListener("open", () => lines.replaceChildren());
source.addEventListener("line", (event) => lines.insertAdjacentHTML("beforeend", event.data));

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const reply = await fetch("/sse", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ data: Object.fromEntries(new FormData(form)) }),
  });
  form.querySelector("output").value = reply.ok ? "" : (await reply.json()).error;
  if (reply.ok) form.elements.text.value = "";
});
