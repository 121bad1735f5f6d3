import { ACTIONS, findTemplateFault, type GrantRule } from "../http/auth/grants.ts";
import { spelledChannel, type ValueKind } from "./values.ts";

function split(text: string): GrantRule | undefined {
  const [, name, pattern] = /^\s*(\w+)\s*=\s*(\S.*?)\s*$/s.exec(text) ?? [];
  const action = ACTIONS.find((each) => each === name);
  return action && pattern ? { action, template: spelledChannel(pattern) } : undefined;
}

export const grantRule: ValueKind<GrantRule> = {
  hint: "ACTION=PATTERN",
  takes: "subscribe=, publish= or end= and one pattern, such as subscribe=users/{sub}/**",
  parse(text) {
    const rule = split(text);
    return rule && !findTemplateFault(rule.template) ? rule : undefined;
  },
  explain: (text) => findTemplateFault(split(text)?.template ?? ""),
};
