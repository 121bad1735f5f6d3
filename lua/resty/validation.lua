-- The module is the empty chain, with the built-in steps registered.
local _, import = ...
local chain = import "resty.validation.core.chain"
local fields = import "resty.validation.core.fields"
local groups = import "resty.validation.core.groups"
local markers = import "resty.validation.core.markers"
local registry = import "resty.validation.core.registry"

import "resty.validation.core.types"
import "resty.validation.core.filters"
import "resty.validation.core.checks"
import "resty.validation.core.flow"
registry.add_steps { email = import "resty.validation.core.email" }

return chain.empty {
  _VERSION = "2.7",
  new = groups.new,
  validators = registry.steps,
  stop = markers.stop,
  nothing = markers.nothing,
  group = groups.methods,
  fields = fields.new_set(),
}
