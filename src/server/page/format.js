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

// The page keeps a degree as one number, its level: the degree itself, or its negated cost where the
// server gives one. So 0 is absent, and among the others the greater level is the better.

export const level = (degree, cost) => (cost > 0 ? -cost : degree);

/** Whether the server shows costs instead of degrees. */
export const notation = { costs: false };

export const heading = () => (notation.costs ? 'cost' : 'degree');

export const costOf = (level) => (level < 0 ? -level : Math.abs(Math.log(level)));

export const cost = (number, digits = 9) => String(Number(number.toPrecision(digits)));

/** A level as a cost or as a degree, whichever the server shows. */
export function degree(level, digits = 6) {
  if (notation.costs) return cost(costOf(level), digits + 3);
  if (level >= 0) return fraction(level, digits);
  return scientific(-level, Math.min(digits, 4));
}

/** The degree that has a cost, however small it is. */
export function scientific(cost, digits) {
  if (cost < 700) return fraction(Math.exp(-cost), digits);
  const decades = Math.ceil(cost / Math.LN10);
  const mantissa = Number(Math.exp(decades * Math.LN10 - cost).toPrecision(digits));
  return mantissa < 10 ? `${mantissa}e-${decades}` : `1e-${decades - 1}`;
}

/** The cost of a degree that is written out, however small it is. */
export function costOfText(text) {
  const [mantissa, exponent = 0] = text.toLowerCase().split('e');
  return -Math.log(mantissa) - exponent * Math.LN10;
}

/** A number of 0 or more that is no degree, such as a loss. */
export const short = (number, digits = 3) => fraction(number, digits);

export const signed = (number) => `${number < 0 ? '−' : '+'}${short(Math.abs(number))}`;

/** How far apart two levels are. */
export function distance(a, b) {
  const [low, high] = [a, b].map(costOf).sort((x, y) => x - y);
  if (notation.costs) return cost(high - low, 6);
  if (a >= 0 && b >= 0) return fraction(Math.abs(a - b), 3);
  const apart = low - Math.log(-Math.expm1(low - high));
  return degree(apart > 700 ? -apart : Math.exp(-apart), 3);
}

function fraction(number, digits) {
  const rounded = Number(number.toPrecision(digits));
  if (rounded === 0 || rounded >= 1e-3) return String(rounded);
  return Number(number.toPrecision(Math.min(digits, 4))).toExponential();
}

/** A value within a list, a term or a structure, as a program spells it. */
export function spelled(item) {
  if (typeof item === 'string') return /^\p{Ll}[\p{L}\p{N}_]*$/u.test(item) && item !== 'not' ? item : JSON.stringify(item);
  if (item === null) return '_';
  if (Array.isArray(item)) {
    const rest = item.at(-1)?.rest;
    const members = (rest === undefined ? item : item.slice(0, -1)).map(spelled).join(', ');
    return rest === undefined ? `[${members}]` : `[${members} | ${spelled(rest)}]`;
  }
  const tag = item.tag ? `_${item.tag}` : '';
  if (item.features) {
    const pairs = Object.entries(item.features).map(([name, it]) => `${/^\p{L}+$/u.test(name) ? name : spelled(name)} = ${spelled(it)}`);
    return `${tag && `${tag}:`}[${pairs.join(', ') || '='}]`;
  }
  if (tag) return item.value ? `${tag}:${spelled(item.value)}` : tag;
  return item.args ? `${spelled(item.term)}(${item.args.map(spelled).join(', ')})` : value(item);
}

/** A text that could be taken for a number, or for nothing, is quoted. */
export function value(item) {
  if (item instanceof LongInteger) return item.digits;
  if (typeof item === 'object') return spelled(item);
  const isDoubtful = typeof item === 'string' && (item !== item.trim() || Number.isFinite(Number(item)));
  return isDoubtful ? JSON.stringify(item) : String(item);
}

export function duration(ms) {
  return ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 1 ? 2 : ms < 10 ? 1 : 0)} ms`;
}
