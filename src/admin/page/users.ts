import type { UserReport } from "../../control/reports.ts";
import { byId, element, fill, link, say } from "./dom.ts";
import { formatChannel, formatCount, formatTime } from "./format.ts";
import { leadTo, linkTo, type Page } from "./pages.ts";
import { reasonOf, request, requestJson } from "./request.ts";

const pathOf = (user: string): string => `api/v1/users/${encodeURIComponent(user)}`;

function row({ node, channels, since }: UserReport["streams"][number]): HTMLElement {
  const links = channels.flatMap((name) => [", ", name ? link(linkTo("channel", name), name) : formatChannel(name)]);
  return element(
    "tr",
    "",
    element("td", "code", node),
    element("td", "code fill", ...links.slice(1)),
    element("td", "number", formatTime(Date.parse(since))),
  );
}

export class UsersPage implements Page {
  readonly note = byId("user-note");
  private readonly field = byId<HTMLInputElement>("user-name");
  private readonly button = byId<HTMLButtonElement>("user-disconnect");
  private readonly result = byId("user-result");
  private readonly rows = byId("user-rows");

  constructor() {
    leadTo("users", byId("user-form"), this.field);
  }

  open(user: string): void {
    this.field.value = user;
    this.button.disabled = true;
    this.button.onclick = () => this.disconnect(user);
    this.rows.replaceChildren();
    say(this.result, "");
  }

  async load(user: string, signal: AbortSignal): Promise<void> {
    if (!user) return say(this.note, "A user is a token's sub, or the name that the script gives.");
    const { online, streams, unlisted = 0 } = await requestJson<UserReport>(pathOf(user), signal);
    fill(this.rows, streams.map(row));
    this.button.disabled = !online;
    say(this.note, online ? `${user} has ${formatCount(streams.length + unlisted, "stream")}.` : `${user} is offline.`);
  }

  private async disconnect(user: string): Promise<void> {
    try {
      const { streams } = await (await request(`${pathOf(user)}/disconnect`, { method: "POST" })).json();
      say(this.result, `Ended ${formatCount(streams, "stream")}.`);
    } catch (error) {
      say(this.result, `Not disconnected: ${reasonOf(error)}.`, true);
    }
  }
}
