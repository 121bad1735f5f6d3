import type { ConnectionList, ConnectionRow } from "../api.ts";
import { byId, element, isInUse, say } from "./dom.ts";
import { formatBytes, formatChannel, formatCount, formatDuration, formatNumber } from "./format.ts";
import { reasonOf, request } from "./request.ts";

const TYPING_PAUSE_MS = 150;

/** The table of connections, its filter and its Drop buttons. */
export class Connections {
  private readonly rows = byId("connection-rows");
  private readonly count = byId("connection-count");
  private readonly filter = byId<HTMLInputElement>("filter");
  private loading?: AbortController;
  private typing?: number;

  constructor() {
    this.filter.addEventListener("input", () => {
      clearTimeout(this.typing);
      this.typing = setTimeout(() => this.load(true), TYPING_PAUSE_MS);
    });
  }

  refresh(): void {
    if (!this.loading && !document.hidden) void this.load(false);
  }

  /** `isAskedFor` redraws even a table that is in use. */
  private async load(isAskedFor: boolean): Promise<void> {
    this.loading?.abort();
    const attempt = new AbortController();
    this.loading = attempt;
    try {
      const query = new URLSearchParams({ filter: this.filter.value.trim() });
      const response = await request(`api/connections?${query}`, { signal: attempt.signal });
      const list: ConnectionList = await response.json();
      if (isAskedFor || !isInUse(this.rows)) this.show(list);
      else say(this.count, "Paused while you are in the list.");
    } catch (error) {
      if (!attempt.signal.aborted) say(this.count, `Not up to date: ${reasonOf(error)}.`, true);
    } finally {
      if (this.loading === attempt) this.loading = undefined;
    }
  }

  private show({ total, rows }: ConnectionList): void {
    this.rows.replaceChildren(...rows.map((row) => this.row(row)));
    const all = formatCount(total, "connection");
    if (total === 0) say(this.count, this.filter.value ? "No connection matches." : "Nobody is subscribed.");
    else say(this.count, total > rows.length ? `The slowest ${rows.length} of ${all}.` : `${all}, slowest first.`);
  }

  private row(row: ConnectionRow): HTMLElement {
    const { id, address, channels, channelCount, ageSeconds, stalledSeconds } = row;
    const more = channelCount > channels.length ? ` and ${channelCount - channels.length} more` : "";
    const names = element("td", "code fill", channels.map(formatChannel).join(", ") + more);
    names.title = names.textContent;
    const backlog = element("td", "number", formatNumber(row.backlog));
    if (row.backlogBytes > 0) backlog.append(element("span", "optional", ` · ${formatBytes(row.backlogBytes)}`));
    if (stalledSeconds !== undefined) {
      backlog.classList.add("bad");
      backlog.append(element("span", "optional", ` · stalled ${formatDuration(stalledSeconds)}`));
    }
    const button = element("button", "drop", "Drop");
    button.ariaLabel = `Drop connection ${id}`;
    button.addEventListener("click", () => this.drop(id));
    return element(
      "tr",
      "",
      element("td", "muted optional", String(id)),
      element("td", "code", address),
      names,
      element("td", "number optional", formatDuration(ageSeconds)),
      backlog,
      element("td", "", button),
    );
  }

  private async drop(id: number): Promise<void> {
    const result = byId("drop-result");
    try {
      await request(`api/connections/${id}`, { method: "DELETE" });
      say(result, `Dropped connection ${id}.`);
    } catch (error) {
      say(result, `Not dropped: ${reasonOf(error)}.`, true);
    }
    // The button is about to go, and the keyboard's place with it.
    byId("connection-table").focus({ preventScroll: true });
    await this.load(true);
  }
}
