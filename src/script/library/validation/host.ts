import { createHash } from "node:crypto";
import type { HostModule } from "../../vm/host.ts";
import { bytesArgument, stringArgument, textArgument } from "../arguments.ts";
import { isInCategory } from "./categories.ts";
import { matches } from "./regex.ts";
import { normalize, titleCase } from "./unicode.ts";

/** The host half of resty.validation's extensions. What a function throws fails its step. */
const validation: HostModule = () => ({
  encodeBase64: (value) => bytesArgument(value, "value").toString("base64"),
  decodeBase64: (value) => Buffer.from(textArgument(value, "value"), "base64"),
  crc32: (value) => BigInt(Bun.hash.crc32(bytesArgument(value, "value"))),
  md5(value, raw) {
    const digest = createHash("md5").update(bytesArgument(value, "value")).digest();
    return raw ? digest : digest.toString("hex");
  },
  matches: (value, pattern, flags) =>
    matches(stringArgument(value, "value"), stringArgument(pattern, "pattern"), textArgument(flags, "flags")),
  upperCase: (value) => textArgument(value, "value").toUpperCase(),
  lowerCase: (value) => textArgument(value, "value").toLowerCase(),
  titleCase: (value) => titleCase(textArgument(value, "value")),
  normalize: (value, form) => normalize(textArgument(value, "value"), textArgument(form, "form")),
  isInCategory: (value, name) => isInCategory(textArgument(value, "value"), textArgument(name, "category")),
});

export default validation;
