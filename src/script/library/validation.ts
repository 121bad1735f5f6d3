import chain from "../../../lua/resty/validation/core/chain.lua" with { type: "text" };
import checks from "../../../lua/resty/validation/core/checks.lua" with { type: "text" };
import email from "../../../lua/resty/validation/core/email.lua" with { type: "text" };
import fields from "../../../lua/resty/validation/core/fields.lua" with { type: "text" };
import filters from "../../../lua/resty/validation/core/filters.lua" with { type: "text" };
import flow from "../../../lua/resty/validation/core/flow.lua" with { type: "text" };
import groups from "../../../lua/resty/validation/core/groups.lua" with { type: "text" };
import markers from "../../../lua/resty/validation/core/markers.lua" with { type: "text" };
import registry from "../../../lua/resty/validation/core/registry.lua" with { type: "text" };
import typeSteps from "../../../lua/resty/validation/core/types.lua" with { type: "text" };
import values from "../../../lua/resty/validation/core/values.lua" with { type: "text" };
import html from "../../../lua/resty/validation/injection/html.lua" with { type: "text" };
import sql from "../../../lua/resty/validation/injection/sql.lua" with { type: "text" };
import injection from "../../../lua/resty/validation/injection.lua" with { type: "text" };
import ngx from "../../../lua/resty/validation/ngx.lua" with { type: "text" };
import calendar from "../../../lua/resty/validation/tz/calendar.lua" with { type: "text" };
import strftime from "../../../lua/resty/validation/tz/strftime.lua" with { type: "text" };
import timetable from "../../../lua/resty/validation/tz/timetable.lua" with { type: "text" };
import tz from "../../../lua/resty/validation/tz.lua" with { type: "text" };
import utf8 from "../../../lua/resty/validation/utf8.lua" with { type: "text" };
import lua from "../../../lua/resty/validation.lua" with { type: "text" };
import injectionTypes from "../../../lua/types/resty/validation/injection.lua" with { type: "text" };
import ngxTypes from "../../../lua/types/resty/validation/ngx.lua" with { type: "text" };
import tzTypes from "../../../lua/types/resty/validation/tz.lua" with { type: "text" };
import utf8Types from "../../../lua/types/resty/validation/utf8.lua" with { type: "text" };
import types from "../../../lua/types/resty/validation.lua" with { type: "text" };
import type { BuiltIn } from "./built-in.ts";

export default {
  lua,
  types,
  isLibrary: true,
  // Only the extensions need it.
  host: (context) => (require("./validation/host.ts") as typeof import("./validation/host.ts")).default(context),
  parts: {
    "core.chain": { lua: chain },
    "core.checks": { lua: checks },
    "core.email": { lua: email },
    "core.fields": { lua: fields },
    "core.filters": { lua: filters },
    "core.flow": { lua: flow },
    "core.groups": { lua: groups },
    "core.markers": { lua: markers },
    "core.registry": { lua: registry },
    "core.types": { lua: typeSteps },
    "core.values": { lua: values },
    "injection.html": { lua: html },
    "injection.sql": { lua: sql },
    injection: { lua: injection, types: injectionTypes },
    ngx: { lua: ngx, types: ngxTypes },
    "tz.calendar": { lua: calendar },
    "tz.strftime": { lua: strftime },
    "tz.timetable": { lua: timetable },
    tz: { lua: tz, types: tzTypes },
    utf8: { lua: utf8, types: utf8Types },
  },
} satisfies BuiltIn;
