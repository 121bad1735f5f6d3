import { findPatternFault } from "../sse/channel.ts";
import type { ChannelRule, Rule } from "../store/retention.ts";
import { count, duration, listItems, listOf, spelledChannel, type ValueKind } from "./values.ts";

const RULES = "an age such as 30d, a number of messages such as 500, latest or none";

function readRule(text: string): Rule | undefined {
  const word = text.toLowerCase();
  if (word === "latest" || word === "none") return { keeps: word };
  const messages = count.parse(text);
  if (messages) return { keeps: "count", count: messages };
  const ms = duration.parse(text);
  return ms === undefined ? undefined : { keeps: "age", ms };
}

/** Gives the rule, or what is wrong with it. */
function readChannelRule(text: string): ChannelRule | { fault: string } {
  const refuse = (fault: string) => ({ fault: `the rule ${JSON.stringify(text)} ${fault}` });
  // A channel's name may hold "=", and a rule never does.
  const equals = text.lastIndexOf("=");
  if (equals < 0) return refuse(`is not PATTERN=RULE, where RULE is ${RULES}`);
  const [pattern, kept] = [text.slice(0, equals).trim(), text.slice(equals + 1).trim()];
  if (!pattern) return refuse('has no pattern; ** matches every named channel, and "" the default one');
  const patternFault = findPatternFault(pattern);
  if (patternFault) return refuse(`has a bad pattern: ${patternFault}`);
  // As an age it would give gaps, which someone who means a count of zero does not expect.
  if (/^0+$/.test(kept)) return refuse("has a count of 0; to keep nothing, write none");
  const rule = readRule(kept);
  return rule ? { pattern: spelledChannel(pattern), rule } : refuse(`must end in ${RULES}`);
}

export const retentionRules: ValueKind<ChannelRule[]> = {
  ...listOf(`PATTERN=RULE, where RULE is ${RULES}`, (text) => {
    const read = readChannelRule(text);
    return "fault" in read ? undefined : read;
  }),
  hint: "PATTERN=RULE",
  explain: (text) =>
    listItems(text)
      .map(readChannelRule)
      .find((read) => "fault" in read)?.fault,
};
