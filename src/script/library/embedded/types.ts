import base64 from "../../../../lua/types/base64.lua" with { type: "text" };
import crypto from "../../../../lua/types/crypto.lua" with { type: "text" };
import fernet from "../../../../lua/types/fernet.lua" with { type: "text" };
import hooks from "../../../../lua/types/hooks.lua" with { type: "text" };
import http from "../../../../lua/types/http.lua" with { type: "text" };
import json from "../../../../lua/types/json.lua" with { type: "text" };
import jwt from "../../../../lua/types/jwt.lua" with { type: "text" };
import log from "../../../../lua/types/log.lua" with { type: "text" };
import mutex from "../../../../lua/types/mutex.lua" with { type: "text" };
import injection from "../../../../lua/types/resty/validation/injection.lua" with { type: "text" };
import ngx from "../../../../lua/types/resty/validation/ngx.lua" with { type: "text" };
import tz from "../../../../lua/types/resty/validation/tz.lua" with { type: "text" };
import utf8 from "../../../../lua/types/resty/validation/utf8.lua" with { type: "text" };
import validation from "../../../../lua/types/resty/validation.lua" with { type: "text" };
import sleep from "../../../../lua/types/sleep.lua" with { type: "text" };
import sqlite from "../../../../lua/types/sqlite.lua" with { type: "text" };
import template from "../../../../lua/types/template.lua" with { type: "text" };
import tinysse from "../../../../lua/types/tinysse.lua" with { type: "text" };
import url from "../../../../lua/types/url.lua" with { type: "text" };
import uuid from "../../../../lua/types/uuid.lua" with { type: "text" };
import valid from "../../../../lua/types/valid.lua" with { type: "text" };

/** The LuaLS definitions that `tinysse init` writes, by their path in `lua/types/`. */
export const TYPE_DEFINITIONS: Record<string, string> = {
  "base64.lua": base64,
  "crypto.lua": crypto,
  "fernet.lua": fernet,
  "hooks.lua": hooks,
  "http.lua": http,
  "json.lua": json,
  "jwt.lua": jwt,
  "log.lua": log,
  "mutex.lua": mutex,
  "resty/validation.lua": validation,
  "resty/validation/injection.lua": injection,
  "resty/validation/ngx.lua": ngx,
  "resty/validation/tz.lua": tz,
  "resty/validation/utf8.lua": utf8,
  "sleep.lua": sleep,
  "sqlite.lua": sqlite,
  "template.lua": template,
  "tinysse.lua": tinysse,
  "url.lua": url,
  "uuid.lua": uuid,
  "valid.lua": valid,
};
