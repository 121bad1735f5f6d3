-- The module is the empty chain, with the built-in steps registered.
local require = _G.require
local chain = require "resty.validation.core.chain"
local fields = require "resty.validation.core.fields"
local groups = require "resty.validation.core.groups"
local markers = require "resty.validation.core.markers"
local registry = require "resty.validation.core.registry"

require "resty.validation.core.types"
require "resty.validation.core.filters"
require "resty.validation.core.checks"
require "resty.validation.core.flow"
registry.add_steps { email = require "resty.validation.core.email" }

return chain.empty {
  _VERSION = "2.7",
  new = groups.new,
  validators = registry.steps,
  stop = markers.stop,
  nothing = markers.nothing,
  group = groups.methods,
  fields = fields.new_set(),
}
