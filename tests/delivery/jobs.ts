// The channels of the fault test that end: a pipe, publishers on both nodes and an end race on each.
import { Producer, told } from "../streams/support.ts";
import { range, type Server, until } from "../support/index.ts";
import { post, seqOf } from "./follower.ts";

interface Job {
  channel: string;
  /** The ids of the POSTs that got a 202. */
  accepted: string[];
  /** How many lines the pipe was told that it had published. */
  piped: number;
}

export class Jobs {
  private count = 0;
  private finished: Job[] = [];

  constructor(private readonly anyNode: () => Server) {}

  async runOne(pauseMs: number, isCalledOff: () => boolean): Promise<void> {
    const job: Job = { channel: `jobs/${++this.count}`, accepted: [], piped: 0 };
    const producer = new Producer(this.anyNode(), `/sse/${job.channel}?end`);
    let lines = 0;
    const publishUntilEnded = async (): Promise<void> => {
      for (let status = 0; status !== 409 && !hasEnded; await Bun.sleep(3)) {
        producer.write(`line ${++lines}\n`);
        const reply = await post(this.anyNode(), job.channel, { data: "posted" });
        if (reply.id) job.accepted.push(reply.id);
        status = reply.status;
      }
    };
    let hasEnded = false;
    const publishers = Promise.all(range(2).map(publishUntilEnded));
    await Bun.sleep(pauseMs);
    while (!hasEnded) {
      const { status } = await post(this.anyNode(), `${job.channel}?end`, {});
      hasEnded = status === 202 || status === 409 || isCalledOff();
    }
    await publishers;
    job.piped = producer.answer?.json.published ?? 0;
    producer.hangUp();
    this.finished.push(job);
  }

  /** Checks the jobs that have finished since the last call. */
  async brokenPromises(): Promise<string[]> {
    await until(() => this.finished.length);
    const faults = [];
    for (const { channel, accepted, piped } of this.finished.splice(0)) {
      const { messages } = (await this.anyNode().request("GET", `/sse/${channel}?history&last=all`)).json;
      const story = told(messages);
      const endAt = story.findIndex((each) => each.startsWith("end:"));
      if (endAt < 0 || endAt !== story.length - 1) faults.push(`${channel} does not end with its only end: ${story}`);
      const isBeforeEnd = (id) => messages.some((each) => each.id === id) && seqOf(id) < seqOf(messages.at(-1).id);
      if (!accepted.every(isBeforeEnd)) faults.push(`${channel} lacks an accepted message before its end`);
      const lines = story.filter((each) => each.startsWith("line"));
      const isWhole = lines.length >= piped && lines.every((line, at) => line === `line ${at + 1}`);
      if (!isWhole) faults.push(`${channel} has ${lines} of its pipe's ${piped} lines`);
    }
    return faults;
  }
}
