import lua from "../../../lua/modules/json.lua" with { type: "text" };
import types from "../../../lua/types/json.lua" with { type: "text" };
import type { HostModule } from "../vm/host.ts";
import { textArgument } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";
import { decodeJson } from "./json/decode.ts";
import { encodeJson } from "./json/encode.ts";

const host: HostModule = () => ({
  encode: (value, pretty) => encodeJson(value, pretty !== undefined && pretty !== false),
  decode: (text) => decodeJson(textArgument(text, "the text")),
});

export default { lua, types, host } satisfies BuiltIn;
