import chain from "../../../../lua/resty/validation/core/chain.lua" with { type: "text" };
import checks from "../../../../lua/resty/validation/core/checks.lua" with { type: "text" };
import email from "../../../../lua/resty/validation/core/email.lua" with { type: "text" };
import fields from "../../../../lua/resty/validation/core/fields.lua" with { type: "text" };
import filters from "../../../../lua/resty/validation/core/filters.lua" with { type: "text" };
import flow from "../../../../lua/resty/validation/core/flow.lua" with { type: "text" };
import groups from "../../../../lua/resty/validation/core/groups.lua" with { type: "text" };
import markers from "../../../../lua/resty/validation/core/markers.lua" with { type: "text" };
import registry from "../../../../lua/resty/validation/core/registry.lua" with { type: "text" };
import types from "../../../../lua/resty/validation/core/types.lua" with { type: "text" };
import values from "../../../../lua/resty/validation/core/values.lua" with { type: "text" };
import html from "../../../../lua/resty/validation/injection/html.lua" with { type: "text" };
import sql from "../../../../lua/resty/validation/injection/sql.lua" with { type: "text" };
import injection from "../../../../lua/resty/validation/injection.lua" with { type: "text" };
import ngx from "../../../../lua/resty/validation/ngx.lua" with { type: "text" };
import calendar from "../../../../lua/resty/validation/tz/calendar.lua" with { type: "text" };
import strftime from "../../../../lua/resty/validation/tz/strftime.lua" with { type: "text" };
import timetable from "../../../../lua/resty/validation/tz/timetable.lua" with { type: "text" };
import tz from "../../../../lua/resty/validation/tz.lua" with { type: "text" };
import utf8 from "../../../../lua/resty/validation/utf8.lua" with { type: "text" };
import validation from "../../../../lua/resty/validation.lua" with { type: "text" };
import valid from "../../../../lua/valid.lua" with { type: "text" };

/** Libraries in plain Lua, by the name that `require` takes. */
export const LIBRARIES: Record<string, string> = {
  valid,
  "resty.validation": validation,
  "resty.validation.core.chain": chain,
  "resty.validation.core.checks": checks,
  "resty.validation.core.email": email,
  "resty.validation.core.fields": fields,
  "resty.validation.core.filters": filters,
  "resty.validation.core.flow": flow,
  "resty.validation.core.groups": groups,
  "resty.validation.core.markers": markers,
  "resty.validation.core.registry": registry,
  "resty.validation.core.types": types,
  "resty.validation.core.values": values,
  "resty.validation.injection": injection,
  "resty.validation.injection.html": html,
  "resty.validation.injection.sql": sql,
  "resty.validation.ngx": ngx,
  "resty.validation.tz": tz,
  "resty.validation.tz.calendar": calendar,
  "resty.validation.tz.strftime": strftime,
  "resty.validation.tz.timetable": timetable,
  "resty.validation.utf8": utf8,
};
