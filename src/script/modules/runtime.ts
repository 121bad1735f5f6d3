import { STDOUT, writeAll } from "../../base/output.ts";
import { EMBEDDED_LUA } from "../embedded.ts";
import type { HostModule } from "../host.ts";
import type { LuaString } from "../values.ts";

const runtime: HostModule = () => ({
  now: () => performance.now(),
  null: () => null,
  embedded: (path) => EMBEDDED_LUA.get(String(path)),
  print(line) {
    writeAll(STDOUT, line as LuaString);
  },
});

export default runtime;
