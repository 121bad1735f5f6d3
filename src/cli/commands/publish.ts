import { isatty } from "node:tty";
import { describeError, Failure, UsageError } from "../../base/errors.ts";
import * as client from "../../client/index.ts";
import { command } from "../command.ts";
import { CONNECTION_OPTIONS, DEFAULT_URL, describeTrouble, parseServerUrl } from "../connection.ts";
import { readLines } from "../input-lines.ts";
import { LinePublisher } from "../line-publisher.ts";
import { report } from "../report.ts";
import { anyText } from "../values.ts";

const STDIN = 0;

async function publishInput(publisher: LinePublisher, event: string | undefined): Promise<void> {
  if (isatty(STDIN)) report("publishing each line that you type; Ctrl-C ends");
  try {
    for await (const lines of readLines(process.stdin)) await publisher.send(lines.map((data) => ({ event, data })));
  } catch (error) {
    const { published } = publisher;
    throw new Failure(
      `${describeError(error)} (${published} ${published === 1 ? "line was" : "lines were"} published)`,
    );
  }
}

export const publish = command({
  summary: `Sends one message, or without --data one for each line of standard input, as the lines arrive. The URL defaults to ${DEFAULT_URL}.`,
  usage: "tinysse publish [URL] [OPTIONS]",
  maxOperands: 1,
  options: {
    data: {
      group: "Message",
      short: "d",
      kind: anyText,
      help: "The data. Write --data=TEXT if it starts with a dash.",
    },
    event: { short: "e", kind: anyText, help: "The name of the event, or of every line's." },
    id: { kind: anyText, help: "The id. Needs --data." },
    ...CONNECTION_OPTIONS,
  },
  async run({ data, event, id, token, header: headers }, [address]) {
    const url = parseServerUrl(address);
    if (data === undefined) {
      if (id !== undefined) throw new UsageError("--id needs --data: nobody could resume from an id that lines share");
      return publishInput(new LinePublisher(url, { token, headers }), event);
    }
    try {
      await client.publish(url, { id, event, data }, { token, headers });
    } catch (error) {
      throw new Failure(describeTrouble(error, url));
    }
  },
});
