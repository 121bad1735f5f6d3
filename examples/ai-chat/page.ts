// The SDK's own chat client with its default transport. In React, this file is useChat({ id, messages, resume: true }).
import { AbstractChat, type ChatState, type UIMessage } from "ai";

location.hash ||= crypto.randomUUID();
const id = location.hash.slice(1);
const form = document.querySelector("form");

const state: ChatState<UIMessage> = {
  status: "ready",
  error: undefined,
  messages: [],
  pushMessage(message) {
    this.messages = [...this.messages, message];
  },
  popMessage() {
    this.messages = this.messages.slice(0, -1);
  },
  replaceMessage(index, message) {
    this.messages = this.messages.with(index, message);
  },
  snapshot: (value) => structuredClone(value),
};

function draw(): void {
  const lines = state.messages.map(({ role, parts }) => {
    const textContent = parts.map((part) => (part.type === "text" ? part.text : "")).join("");
    return Object.assign(document.createElement("li"), { className: role, textContent });
  });
  document.querySelector("ol").replaceChildren(...lines);
  const isBusy = state.status === "submitted" || state.status === "streaming";
  [form.elements.send.disabled, form.elements.stop.disabled] = [isBusy, !isBusy];
  form.querySelector("output").value = state.error?.message ?? "";
}

class Chat extends AbstractChat<UIMessage> {}

const redrawing = new Proxy(state, {
  set(target, key, value) {
    queueMicrotask(draw);
    return Reflect.set(target, key, value);
  },
});
const chat = new Chat({ id, state: redrawing });

form.addEventListener("submit", (event) => {
  event.preventDefault();
  void chat.sendMessage({ text: form.elements.text.value });
  form.reset();
});
// Closing this page's request would stop nothing. Ending the channel stops the model and every tab.
form.elements.stop.addEventListener("click", () => fetch(`/api/chat/${id}/stop`, { method: "POST" }));

async function loadMessages(): Promise<void> {
  chat.messages = await (await fetch(`/api/chat/${id}`)).json();
}

await loadMessages();
if (chat.lastMessage?.role === "user") await chat.resumeStream();
// The answer may have been finished between those two requests.
if (chat.lastMessage?.role === "user") await loadMessages();
