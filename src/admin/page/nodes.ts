import type { NodeReport } from "../../control/reports.ts";
import { byId, element, fill, say } from "./dom.ts";
import { formatCount, formatNumber } from "./format.ts";
import type { Page } from "./pages.ts";
import { requestJson } from "./request.ts";

function row({ node, host, version, subscribers, lag }: NodeReport): HTMLElement {
  return element(
    "tr",
    "",
    element("td", "code", node),
    element("td", "code fill", host),
    element("td", "optional", version),
    element("td", "number", formatNumber(subscribers)),
    element("td", "number", `${formatNumber(lag)} ms`),
  );
}

export class NodesPage implements Page {
  readonly note = byId("node-note");

  async load(_: string, signal: AbortSignal): Promise<void> {
    const { nodes, silent } = await requestJson<{ nodes: NodeReport[]; silent: string[] }>("api/v1/nodes", signal);
    fill(byId("node-rows"), nodes.map(row));
    if (silent.length > 0) say(this.note, `No answer from ${silent.join(", ")}.`, true);
    else say(this.note, `${formatCount(nodes.length, "live node")}.`);
  }
}
