import { isatty } from "node:tty";
import { describeError, Failure, UsageError } from "../../base/errors.ts";
import * as client from "../../client/index.ts";
import { command } from "../command.ts";
import { CONNECTION_OPTIONS, DEFAULT_URL, describeTrouble, parseServerUrl } from "../connection.ts";
import { readLines } from "../input-lines.ts";
import { pipeLines } from "../line-pipe.ts";
import { LinePublisher } from "../line-publisher.ts";
import { variableName } from "../parse.ts";
import { report } from "../report.ts";
import { anyText, toggle } from "../values.ts";

const STDIN = 0;

async function publishInput(publisher: LinePublisher, event: string | undefined): Promise<void> {
  try {
    for await (const lines of readLines(process.stdin)) await publisher.send(lines.map((data) => ({ event, data })));
  } catch (error) {
    const { published } = publisher;
    throw new Failure(
      `${describeError(error)} (${published} ${published === 1 ? "line was" : "lines were"} published)`,
    );
  }
}

function checkDataArgument(option: string | undefined, headers: [string, string][]): void {
  // An argument beats the variable, as a flag does.
  if (option !== undefined && option !== process.env[variableName("data")]) {
    throw new UsageError("the data is given twice; use --data or the second argument, and quote text with spaces");
  }
  // After `-H X-Key: secret`, the argument is the secret.
  if (headers.some(([, value]) => value === "")) {
    throw new UsageError(
      'unexpected argument after a header without a value; quote it as "Name: value", or use --data',
    );
  }
}

export const publish = command({
  summary: `Sends one message, or without data one for each line of standard input, as the lines arrive. The URL defaults to ${DEFAULT_URL}, and http:// may be left out.`,
  usage: "tinysse publish [URL [DATA]] [OPTIONS]",
  maxOperands: 2,
  options: {
    data: {
      group: "Message",
      short: "d",
      kind: anyText,
      help: "The data, in place of the second argument. Write --data=TEXT if it starts with a dash.",
    },
    event: { short: "e", kind: anyText, help: "The name of the event, or of every line's." },
    id: { kind: anyText, help: "The id. Needs data." },
    end: { kind: toggle, default: "false", help: "Ends the channel after the data or the input." },
    ...CONNECTION_OPTIONS,
  },
  async run({ data: option, event, id, end, token, header: headers }, [address, argument]) {
    const url = parseServerUrl(address);
    if (argument !== undefined) checkDataArgument(option, headers);
    const data = argument ?? option;
    if (data === undefined) {
      if (id !== undefined)
        throw new UsageError("--id needs --data or a second argument: nobody could resume from an id that lines share");
      if (event && /[\r\n]/.test(event)) throw new UsageError("--event cannot hold CR or LF");
      if (isatty(STDIN)) report(`publishing each line that you type; ${end ? "Ctrl-D" : "Ctrl-C"} ends`);
      if (end) return pipeLines(url, readLines(process.stdin), event, { token, headers });
      return publishInput(new LinePublisher(url, { token, headers }), event);
    }
    try {
      await client.publish(url, { id, event, data }, { token, headers, end });
    } catch (error) {
      throw new Failure(describeTrouble(error, url));
    }
  },
});
