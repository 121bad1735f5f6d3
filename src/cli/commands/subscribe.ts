import { fstatSync } from "node:fs";
import { Failure } from "../../base/errors.ts";
import { STDOUT, writeAll } from "../../base/output.ts";
import * as client from "../../client/index.ts";
import { ABORTED, END_EVENT } from "../../sse/end.ts";
import { GAP_EVENT } from "../../sse/wire.ts";
import { command } from "../command.ts";
import { CONNECTION_OPTIONS, DEFAULT_URL, describeTrouble, parseServerUrl } from "../connection.ts";
import { report } from "../report.ts";
import { anyText, count, toggle } from "../values.ts";

/** Tells whether anyone still reads. A reader that left is no failure; a full disk is. */
function print(line: string): boolean {
  if (writeAll(STDOUT, `${line}\n`)) return true;
  const output = fstatSync(STDOUT);
  if (output.isFile() || output.isCharacterDevice()) throw new Failure("cannot write to standard output");
  return false;
}

/** Reports trouble and its end, but not the routine end of a stream. */
function troubleReports(url: URL): Pick<client.SubscribeOptions, "onOpen" | "onReconnect"> {
  let isInTrouble = false;
  let hasOpened = false;
  return {
    onOpen() {
      if (isInTrouble) report(`connected to ${url.host}`);
      isInTrouble = false;
      hasOpened = true;
    },
    onReconnect({ error, delayMs }) {
      // Unlike a proxy's 502 or a 503, this is the server's own verdict on the request.
      if (!hasOpened && error instanceof client.RefusedError && error.status === 500) throw error;
      isInTrouble = error !== undefined;
      if (error) report(`${describeTrouble(error, url)} (trying again in ${(delayMs / 1000).toFixed(1)} s)`);
    },
  };
}

export const subscribe = command({
  summary: `Prints the data of each event of any SSE server. It reconnects and resumes, reports gaps on standard error, and exits when its channels end: with 1 if one was aborted. The URL defaults to ${DEFAULT_URL}, and http:// may be left out.`,
  usage: "tinysse subscribe [URL] [OPTIONS]",
  maxOperands: 1,
  options: {
    json: { group: "Events", kind: toggle, default: "false", help: "Prints a line of {id, event, data} for each." },
    lastEventId: { kind: anyText, help: "Starts after the event with this id." },
    count: { short: "n", kind: count, help: "Ends after so many events. Gaps do not count." },
    ...CONNECTION_OPTIONS,
  },
  async run({ json, lastEventId, count: wanted, token, header: headers }, [address]) {
    const url = parseServerUrl(address);
    let printed = 0;
    let aborted: string | undefined;
    for await (const event of client.subscribe(url, { lastEventId, token, headers, ...troubleReports(url) })) {
      if (event.event === GAP_EVENT) report(`gap, messages were lost: ${event.data}`);
      else if (event.event === END_EVENT) {
        const { channel, reason } = JSON.parse(event.data);
        if (reason === ABORTED) aborted = channel;
        if (json && !print(JSON.stringify(event))) return;
      } else if (!print(json ? JSON.stringify(event) : event.data) || ++printed === wanted) return;
    }
    if (aborted !== undefined) throw new Failure(`the channel ${JSON.stringify(aborted)} was aborted`);
  },
});
