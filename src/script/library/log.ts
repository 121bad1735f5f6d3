import { isUtf8 } from "node:buffer";
import lua from "../../../lua/modules/log.lua" with { type: "text" };
import types from "../../../lua/types/log.lua" with { type: "text" };
import { InvalidInput } from "../../base/errors.ts";
import { isLogged, LOG_LEVELS, type LogLevel, log } from "../../base/log.ts";
import { asBuffer } from "../../base/text.ts";
import type { HostModule } from "../vm/host.ts";
import type { LuaString, LuaValue } from "../vm/values.ts";
import { stringArgument, textArgument } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";

/** A lead byte with as many continuation bytes as it announces, or any other byte beyond ASCII. */
const SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Spells bytes that are not UTF-8 as `\xNN`. */
function readable(text: LuaString): string {
  if (typeof text === "string") return text;
  return asBuffer(text)
    .toString("latin1")
    .replace(SEQUENCE, (sequence) => {
      const bytes = Buffer.from(sequence, "latin1");
      return isUtf8(bytes) ? bytes.toString() : bytes.toString("hex").replace(/../g, "\\x$&");
    });
}

function levelArgument(value: LuaValue): LogLevel {
  const name = textArgument(value, "the level");
  const level = LOG_LEVELS.find((known) => known === name.toUpperCase());
  if (!level) throw new InvalidInput(`unknown level "${name}"; choose from ${LOG_LEVELS.join(", ")}`);
  return level;
}

function write(level: LogLevel, value: LuaValue): void {
  const text = stringArgument(value, "the text");
  if (isLogged(level)) log[level.toLowerCase() as Lowercase<LogLevel>](readable(text));
}

const host: HostModule = () => ({
  ...Object.fromEntries(LOG_LEVELS.map((level) => [level.toLowerCase(), (text: LuaValue) => write(level, text)])),
  log: (level, text) => write(levelArgument(level), text),
});

export default { lua, types, host } satisfies BuiltIn;
