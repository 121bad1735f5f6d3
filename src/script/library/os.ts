import { closeSync, lstatSync, renameSync, rmdirSync, unlinkSync } from "node:fs";
import type { HostModule } from "../vm/host.ts";
import { calendar } from "./os/calendar.ts";
import { reportingFailure, systemPath, systemText } from "./os/failures.ts";
import { libc } from "./os/libc.ts";
import { execute } from "./os/shell.ts";
import { createTemporaryFile } from "./os/temporary.ts";

const os: HostModule = () => ({
  ...(libc && calendar(libc)),
  hasCalendar: () => libc !== undefined,
  clock() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  },
  execute: reportingFailure((command) => execute(systemText(command))),
  exit: (code) => process.exit(Number(BigInt.asIntN(32, code as bigint))),
  remove: reportingFailure((name) => {
    const path = systemPath(name);
    if (lstatSync(path).isDirectory()) rmdirSync(path);
    else unlinkSync(path);
    return true;
  }),
  rename: reportingFailure((from, to) => {
    renameSync(systemPath(from), systemPath(to));
    return true;
  }),
  tmpname() {
    const { path, fd } = createTemporaryFile();
    closeSync(fd);
    return path;
  },
});

export default os;
