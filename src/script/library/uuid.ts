import { v4, v7 } from "uuid";
import type { HostModule } from "../vm/host.ts";

const uuid: HostModule = () => ({ v4: () => v4(), v7: () => v7() });

export default uuid;
