// Numbers and values, as people read them.

/** An integer that a JavaScript number cannot hold. */
export class LongInteger {
  constructor(digits) {
    this.digits = digits;
  }

  toJSON() {
    return JSON.rawJSON(this.digits);
  }
}

export function count(number, noun) {
  const digits = number.toLocaleString('en-US');
  return noun ? `${digits} ${noun}${number === 1 ? '' : 's'}` : digits;
}

export function degree(number, digits = 6) {
  const rounded = Number(number.toPrecision(digits));
  if (rounded === 0 || rounded >= 1e-3) return String(rounded);
  return Number(number.toPrecision(Math.min(digits, 4))).toExponential();
}

/** A text that could be taken for a number, or for nothing, is quoted. */
export function value(item) {
  if (item instanceof LongInteger) return item.digits;
  const isDoubtful = typeof item === 'string' && (item !== item.trim() || Number.isFinite(Number(item)));
  return isDoubtful ? JSON.stringify(item) : String(item);
}

export function duration(ms) {
  return ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 1 ? 2 : ms < 10 ? 1 : 0)} ms`;
}
