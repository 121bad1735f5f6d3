import { InvalidInput } from "../../base/errors.ts";
import type { HostFunction, HostModule } from "../vm/host.ts";
import { Results } from "../vm/values.ts";
import { numberArgument } from "./arguments.ts";

function numeric(compute: (x: number) => number | Results): HostFunction {
  return (x) => compute(numberArgument(x, "the argument"));
}

/** In steps, because 2 ** exponent may be out of range when the product is not. */
function scale(x: number, exponent: number): number {
  const bounded = Math.max(-3000, Math.min(exponent, 3000));
  const third = Math.trunc(bounded / 3);
  return x * 2 ** third * 2 ** third * 2 ** (bounded - 2 * third);
}

function split(x: number): Results {
  if (x === 0 || !Number.isFinite(x)) return new Results(x, 0n);
  let exponent = Math.floor(Math.log2(Math.abs(x))) + 1;
  // The logarithm rounds up just below a power of two.
  if (Math.abs(scale(x, -exponent)) < 0.5) exponent--;
  return new Results(scale(x, -exponent), BigInt(exponent));
}

/** The deprecated functions that a usual build of Lua 5.4 has and the embedded engine lacks. */
const math: HostModule = () => ({
  cosh: numeric(Math.cosh),
  sinh: numeric(Math.sinh),
  tanh: numeric(Math.tanh),
  log10: numeric(Math.log10),
  frexp: numeric(split),
  pow: (x, y) => numberArgument(x, "the base") ** numberArgument(y, "the exponent"),
  ldexp(x, power) {
    const exponent = numberArgument(power, "the exponent");
    if (!Number.isInteger(exponent)) throw new InvalidInput(`the exponent must be a whole number, got ${exponent}`);
    return scale(numberArgument(x, "the mantissa"), exponent);
  },
});

export default math;
