import type { ChannelReport } from "../../control/reports.ts";
import type { ChannelView } from "../api.ts";
import { byId, element, fill, link, say } from "./dom.ts";
import { formatBytes, formatCount, formatNumber } from "./format.ts";
import { leadTo, linkTo, type Page } from "./pages.ts";
import { requestJson } from "./request.ts";
import { messageParts } from "./tail.ts";

function row({ channel, subscribers, members, messages, bytes, ended }: ChannelReport): HTMLElement {
  return element(
    "tr",
    "",
    element("td", "code fill", link(linkTo("channel", channel), channel)),
    ...[subscribers, members, messages].map((figure) => element("td", "number", formatNumber(figure))),
    element("td", "number optional", formatBytes(bytes)),
    element("td", "optional", ended ? "ended" : "open"),
  );
}

function showMembers({ members }: ChannelView): void {
  const lines = members?.map(({ user, info }) =>
    element("li", "", link(linkTo("users", user), user), element("span", "muted", JSON.stringify(info) ?? "")),
  );
  fill(byId("member-lines"), lines ?? []);
  say(
    byId("member-note"),
    lines ? `${formatCount(lines.length, "member")} listed.` : "--presence does not name this channel.",
  );
}

function showHistory({ messages }: ChannelView): void {
  const lines = messages?.map((message) => element("li", "", ...messageParts(message)));
  fill(byId("history-lines"), lines ?? []);
  say(
    byId("history-note"),
    lines ? `${formatCount(lines.length, "message")}, newest first.` : "The server has no --store.",
  );
}

/** Lists the channels that a pattern matches, or shows the one that a name stands for. */
export class ChannelsPage implements Page {
  readonly note = byId("match-note");
  private readonly field = byId<HTMLInputElement>("match");
  private readonly rows = byId("match-rows");

  constructor() {
    leadTo("channel", byId("match-form"), this.field);
  }

  open(subject: string): void {
    this.field.value = subject;
    this.rows.replaceChildren();
    byId("members").hidden = byId("history").hidden = true;
  }

  load(subject: string, signal: AbortSignal): Promise<void> {
    return subject && !subject.includes("*") ? this.loadOne(subject, signal) : this.loadList(subject, signal);
  }

  private async loadList(match: string, signal: AbortSignal): Promise<void> {
    const path = `api/v1/channels?${new URLSearchParams({ match })}`;
    const { channels, cursor } = await requestJson<{ channels: ChannelReport[]; cursor: string | null }>(path, signal);
    fill(this.rows, channels.map(row));
    const count = formatCount(channels.length, "channel");
    say(
      this.note,
      cursor ? `The first ${count}. A narrower pattern finds others.` : `${count} with history or subscribers.`,
    );
  }

  private async loadOne(name: string, signal: AbortSignal): Promise<void> {
    const [report, view] = await Promise.all([
      requestJson<ChannelReport>(`api/v1/channels/${encodeURIComponent(name)}`, signal),
      requestJson<ChannelView>(`api/channel?${new URLSearchParams({ name })}`, signal),
    ]);
    fill(this.rows, [row(report)]);
    showMembers(view);
    showHistory(view);
    byId("members").hidden = byId("history").hidden = false;
    say(this.note, "On all nodes together.");
  }
}
