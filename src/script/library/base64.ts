import lua from "../../../lua/modules/base64.lua" with { type: "text" };
import types from "../../../lua/types/base64.lua" with { type: "text" };
import type { HostFunction, HostModule } from "../vm/host.ts";
import { bytesArgument } from "./arguments.ts";
import { type Alphabet, decodeBase64, encodeBase64 } from "./base64/codec.ts";
import type { BuiltIn } from "./built-in.ts";

function encoder(alphabet: Alphabet): HostFunction {
  return (bytes) => encodeBase64(bytesArgument(bytes, "the data"), alphabet);
}

function decoder(alphabet: Alphabet): HostFunction {
  return (text) => decodeBase64(bytesArgument(text, "the text").toString("latin1"), alphabet);
}

const host: HostModule = () => ({
  encode: encoder("base64"),
  decode: decoder("base64"),
  encodeUrlSafe: encoder("base64url"),
  decodeUrlSafe: decoder("base64url"),
});

export default { lua, types, host } satisfies BuiltIn;
