import base64 from "../../../../lua/modules/base64.lua" with { type: "text" };
import crypto from "../../../../lua/modules/crypto.lua" with { type: "text" };
import fernet from "../../../../lua/modules/fernet.lua" with { type: "text" };
import http from "../../../../lua/modules/http.lua" with { type: "text" };
import json from "../../../../lua/modules/json.lua" with { type: "text" };
import jwt from "../../../../lua/modules/jwt.lua" with { type: "text" };
import log from "../../../../lua/modules/log.lua" with { type: "text" };
import mutex from "../../../../lua/modules/mutex.lua" with { type: "text" };
import sleep from "../../../../lua/modules/sleep.lua" with { type: "text" };
import sqlite from "../../../../lua/modules/sqlite.lua" with { type: "text" };
import template from "../../../../lua/modules/template.lua" with { type: "text" };
import tinysse from "../../../../lua/modules/tinysse.lua" with { type: "text" };
import url from "../../../../lua/modules/url.lua" with { type: "text" };
import uuid from "../../../../lua/modules/uuid.lua" with { type: "text" };

/** The Lua half of each built-in module. */
export const MODULES = {
  base64,
  crypto,
  fernet,
  http,
  json,
  jwt,
  log,
  mutex,
  sleep,
  sqlite,
  template,
  tinysse,
  url,
  uuid,
};
