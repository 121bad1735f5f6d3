import type { HostFunction } from "../../vm/host.ts";
import { type LuaValue, Results } from "../../vm/values.ts";
import { bytesArgument } from "../arguments.ts";
import { cString, type Libc } from "./libc.ts";

// `struct tm` starts with nine integers, which cross to Lua in this order: sec, min, hour, mday, mon, year, wday,
// yday and isdst.
const TM_FIELDS = 9;
const TM_WORDS = 16;
const WEEKDAY = 6;
/** No conversion of two characters gives more. */
const BYTES_PER_CONVERSION = 64;

function fields(tm: Int32Array): bigint[] {
  return Array.from(tm.subarray(0, TM_FIELDS), (field) => BigInt(field));
}

/** Dates by the C library, which knows every form of TZ. Each function gives nothing for a date out of range. */
export function calendar(c: Libc): Record<string, HostFunction> {
  function split(time: LuaValue, isUtc: LuaValue): Int32Array | undefined {
    const tm = new Int32Array(TM_WORDS);
    return (isUtc ? c.gmtime_r : c.localtime_r)(BigInt64Array.of(time as bigint), tm) ? tm : undefined;
  }

  return {
    splitTime(time, isUtc) {
      const tm = split(time, isUtc);
      return tm && new Results(...fields(tm));
    },
    formatTime(time, isUtc, format) {
      const tm = split(time, isUtc);
      const pattern = bytesArgument(format, "the format").toString("latin1");
      const text = Buffer.alloc(BYTES_PER_CONVERSION);
      const expand = (conversion: string) =>
        text.toString("latin1", 0, c.strftime(text, text.length, cString(conversion), tm ?? null));
      return tm && Buffer.from(pattern.replace(/%[EO]?./g, expand), "latin1");
    },
    joinTime(...given) {
      const tm = new Int32Array(TM_WORDS);
      tm.set(given.map(Number));
      // -1 is a time too, so a failure shows only in the weekday being left alone.
      tm[WEEKDAY] = -1;
      const time = c.mktime(tm);
      return tm[WEEKDAY] < 0 ? undefined : new Results(BigInt(time), ...fields(tm));
    },
  };
}
