import { createHash, createHmac, randomBytes } from "node:crypto";
import lua from "../../../lua/modules/crypto.lua" with { type: "text" };
import types from "../../../lua/types/crypto.lua" with { type: "text" };
import { InvalidInput } from "../../base/errors.ts";
import { equalSecrets } from "../../base/secrets.ts";
import type { HostModule } from "../vm/host.ts";
import type { LuaValue } from "../vm/values.ts";
import { bytesArgument, numberArgument, textArgument } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";

const ALGORITHMS = ["md5", "sha1", "sha256", "sha512"];
const MAX_RANDOM_BYTES = 16 * 1024 * 1024;

function algorithmArgument(value: LuaValue): string {
  const name = textArgument(value, "the algorithm");
  if (ALGORITHMS.includes(name.toLowerCase())) return name.toLowerCase();
  throw new InvalidInput(`unknown algorithm "${name}"; choose from ${ALGORITHMS.join(", ")}`);
}

const host: HostModule = () => ({
  hash: (algorithm, data) => createHash(algorithmArgument(algorithm)).update(bytesArgument(data, "the data")).digest(),
  hmac: (algorithm, key, data) =>
    createHmac(algorithmArgument(algorithm), bytesArgument(key, "the key"))
      .update(bytesArgument(data, "the data"))
      .digest(),
  hex: (data) => bytesArgument(data, "the data").toString("hex"),
  equal: (a, b) => equalSecrets(bytesArgument(a, "the first value"), bytesArgument(b, "the second value")),
  random(count) {
    const size = numberArgument(count, "the count");
    if (Number.isInteger(size) && size >= 0 && size <= MAX_RANDOM_BYTES) return randomBytes(size);
    throw new InvalidInput(`the count must be a whole number from 0 to ${MAX_RANDOM_BYTES}, got ${size}`);
  },
});

export default { lua, types, host } satisfies BuiltIn;
