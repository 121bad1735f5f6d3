// Draws a snapshot: the header, the plots, the busiest channels and the hook errors.
import type { ChannelRow, Snapshot } from "../api.ts";
import { byId, element, isInUse, say } from "./dom.ts";
import { formatBytes, formatChannel, formatDuration, formatNumber, formatTime } from "./format.ts";
import { Plot } from "./plot.ts";

export class Overview {
  private readonly subscribers = new Plot(byId("subscribers"));
  private readonly published = new Plot(byId("published"));
  private readonly delivered = new Plot(byId("delivered"));

  constructor(private readonly onPickChannel: (name: string) => void) {}

  show(snapshot: Snapshot): void {
    const { time, perSecond, isReady } = snapshot;
    showStatus(isReady ? "ready" : "unready", isReady ? "Ready" : "Not ready");
    showFacts(snapshot);
    this.subscribers.add(time, snapshot.subscribers);
    if (perSecond) {
      this.published.add(time, perSecond.published);
      this.delivered.add(time, perSecond.delivered);
    }
    this.showChannels(snapshot);
    showHookErrors(snapshot);
  }

  showLoss(reason: string): void {
    showStatus("offline", `Reconnecting: ${reason}`);
  }

  private showChannels({ channels, uncountedPerSecond }: Snapshot): void {
    const [rows, note] = [byId("channel-rows"), byId("channel-note")];
    if (isInUse(rows)) return say(note, "Paused while you are in the list.");
    rows.replaceChildren(...channels.map((row) => this.channelRow(row, channels[0]?.perSecond ?? 1)));
    if (uncountedPerSecond > 0) say(note, `${formatNumber(uncountedPerSecond)}/s more on channels too many to count.`);
    else if (channels.length > 0) say(note, "Over the last five seconds. Pick one to tail it.");
    else say(note, "No message in the last five seconds.");
  }

  private channelRow({ name, perSecond, subscribers }: ChannelRow, highest: number): HTMLElement {
    const link = element("button", "link", formatChannel(name));
    link.title = `Tail ${formatChannel(name)}`;
    link.addEventListener("click", () => this.onPickChannel(name));
    const first = element("td", "fill share", link);
    first.style.setProperty("--share", String(perSecond / highest));
    const figures = [perSecond, subscribers].map((figure) => element("td", "number", formatNumber(figure)));
    return element("tr", "", first, ...figures);
  }
}

function showStatus(state: "ready" | "unready" | "offline", text: string): void {
  const status = byId("status");
  say(status, text);
  status.classList.toggle("good", state === "ready");
  document.body.classList.toggle("offline", state === "offline");
}

function showFacts({ version, uptimeSeconds, perSecond, residentBytes, bufferedBytes, gaps, store }: Snapshot): void {
  const facts: Record<string, string> = {
    Version: version,
    Uptime: formatDuration(uptimeSeconds),
    CPU: perSecond ? `${Math.round(perSecond.cpu * 100)}%` : "–",
    Memory: formatBytes(residentBytes),
    Buffered: formatBytes(bufferedBytes),
    Gaps: formatNumber(gaps),
    ...(store && { "Store lag": store.isAvailable ? `${formatNumber(store.lagMs)} ms` : "away" }),
  };
  byId("facts").replaceChildren(
    ...Object.entries(facts).map(([name, text]) =>
      element("div", "", element("dt", "", name), element("dd", "", text)),
    ),
  );
}

function showHookErrors({ hookErrors }: Snapshot): void {
  const list = byId("error-lines");
  if (isInUse(list)) return;
  byId("no-errors").hidden = hookErrors.length > 0;
  const lines = hookErrors.map(({ time, hook, text, count }) => {
    const when = element("time", "", formatTime(time));
    when.title = new Date(time).toString();
    const repeats = element("span", "muted", count > 1 ? `${formatNumber(count)} times` : "");
    return element("li", "", when, element("span", "bad", hook), element("span", "text", text), repeats);
  });
  list.replaceChildren(...lines);
}
