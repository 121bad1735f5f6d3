import { v4, v7 } from "uuid";
import lua from "../../../lua/modules/uuid.lua" with { type: "text" };
import types from "../../../lua/types/uuid.lua" with { type: "text" };
import type { HostModule } from "../vm/host.ts";
import type { BuiltIn } from "./built-in.ts";

const host: HostModule = () => ({ v4: () => v4(), v7: () => v7() });

export default { lua, types, host } satisfies BuiltIn;
