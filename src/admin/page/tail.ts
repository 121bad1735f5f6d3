import type { ShownMessage, TailBatch, TailMessage } from "../api.ts";
import { byId, element, say } from "./dom.ts";
import { formatChannel, formatCount, formatTime } from "./format.ts";

const MAX_LINES = 200;

/** The live tail, newest first. `follow` asks the server for a pattern, or for none. */
export class TailView {
  private readonly lines = byId("tail-lines");
  private readonly note = byId("tail-note");
  private readonly pattern = byId<HTMLInputElement>("tail-pattern");
  private readonly stopButton = byId<HTMLButtonElement>("tail-stop");

  constructor(private readonly follow: (pattern?: string) => void) {
    byId("tail-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.start(this.pattern.value);
    });
    this.stopButton.addEventListener("click", () => {
      follow();
      this.stopped("Stopped.", false);
    });
  }

  start(pattern: string): void {
    this.pattern.value = pattern;
    this.lines.replaceChildren();
    this.lines.scrollIntoView({ block: "nearest" });
    this.stopButton.disabled = false;
    this.follow(pattern);
  }

  started(pattern: string): void {
    say(this.note, `Tailing ${pattern || "the default channel"}, newest first.`);
    // Lines from before can only mean that the stream broke.
    if (this.lines.hasChildNodes()) this.add(element("li", "muted", "Reconnected; messages meanwhile are not shown"));
  }

  stopped(reason: string, isBad: boolean): void {
    this.stopButton.disabled = true;
    say(this.note, reason, isBad);
  }

  show({ messages, skipped }: TailBatch): void {
    for (const message of messages) this.add(messageLine(message));
    if (skipped === 0) return;
    const newest = this.lines.firstElementChild as HTMLElement | null;
    const line = newest?.dataset.skipped ? newest : this.add(element("li", "muted"));
    const total = Number(line.dataset.skipped ?? 0) + skipped;
    line.dataset.skipped = String(total);
    line.textContent = `${formatCount(total, "message")} skipped`;
  }

  private add(line: HTMLElement): HTMLElement {
    this.lines.prepend(line);
    if (this.lines.childElementCount > MAX_LINES) this.lines.lastElementChild?.remove();
    return line;
  }
}

export function messageParts({ id, event, data, comment }: ShownMessage): HTMLElement[] {
  const parts = [
    ["event", event],
    ["muted", id && `#${id}`],
    ["muted", comment && `: ${comment}`],
    ["text", data],
  ];
  return parts.flatMap(([style = "", text]) => (text ? element("span", style, text) : []));
}

function messageLine(message: TailMessage): HTMLElement {
  const channel = element("span", "channel", formatChannel(message.channel));
  return element("li", "", element("time", "", formatTime(message.time)), channel, ...messageParts(message));
}
