import type { HostModule } from "../vm/host.ts";
import { textArgument } from "./arguments.ts";
import { decodeJson } from "./json/decode.ts";
import { encodeJson } from "./json/encode.ts";

const json: HostModule = () => ({
  encode: (value, pretty) => encodeJson(value, pretty !== undefined && pretty !== false),
  decode: (text) => decodeJson(textArgument(text, "the text")),
});

export default json;
