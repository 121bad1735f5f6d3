import { printLine } from "../../base/log.ts";
import { type LuaString, Results } from "../vm/values.ts";
import { EMBEDDED_LUA, isLibrary } from "./embedded/index.ts";
import type { HostModule } from "./host.ts";

const runtime: HostModule = () => ({
  now: () => performance.now(),
  null: () => null,
  embedded: (path) => new Results(EMBEDDED_LUA.get(String(path)), isLibrary(String(path))),
  print(line) {
    printLine(line as LuaString);
  },
});

export default runtime;
