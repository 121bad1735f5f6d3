import { byId, say } from "./dom.ts";
import { formatCount } from "./format.ts";
import { reasonOf, request } from "./request.ts";

export function setUpPublishForm(): void {
  const form = byId<HTMLFormElement>("publish-form");
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void publish(form);
  });
  form.addEventListener("keydown", ({ key, ctrlKey, metaKey, target }) => {
    if (key === "Enter" && (ctrlKey || metaKey) && target instanceof HTMLTextAreaElement) form.requestSubmit();
  });
}

async function publish(form: HTMLFormElement): Promise<void> {
  const result = byId("publish-result");
  const message = Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));
  say(result, "Sending…");
  try {
    const response = await request("api/publish", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(message),
    });
    const { subscribers, id }: { subscribers: number; id?: string } = await response.json();
    say(result, `Published to ${formatCount(subscribers, "subscriber")}${id ? ` as ${id}` : ""}.`);
  } catch (error) {
    say(result, `Failed: ${reasonOf(error)}`, true);
  }
}
