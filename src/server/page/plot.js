// Plots in SVG. An axis has a `title`, `ticks` of a value and a label, and `at`, which gives a
// value's place from 0 to 1.

import { shape } from './dom.js';
import { cost, costOf, notation, short } from './format.js';

const MARGIN = { left: 50, right: 12, top: 8, bottom: 34 };
/** Where a logarithmic axis begins, to leave room for what is absent. */
const GUTTER = 0.1;

/** From 0 to a round number that is at least `most`. */
export function linearAxis(title, most, least = 0) {
  const quarter = (most > 0 ? most : 1) / 4;
  const power = 10 ** Math.floor(Math.log10(quarter));
  const step = Math.max(least, [1, 2, 2.5, 5, 10].map((times) => times * power).find((it) => it >= quarter && (!least || Number.isInteger(it))) ?? least);
  const steps = Math.max(1, Math.ceil(most / step));
  const ticks = Array.from({ length: steps + 1 }, (_, at) => [at * step, short(at * step)]);
  return { title, ticks, at: (value) => value / (steps * step) };
}

/** For these levels: of costs, linear, or logarithmic if most are small. */
export function degreeAxis(title, levels) {
  const costs = levels.filter(Boolean).map(costOf);
  const dearest = Math.max(0, ...costs);
  if (notation.costs) {
    const { ticks, at } = linearAxis(title, dearest);
    const marks = ticks.filter((_, nth) => nth % 2 === 0).map(([value]) => [value ? -value : 1, cost(value)]);
    return { title: `${title} cost`, ticks: [...marks, [0, 'none']], at: (level) => (level ? (1 - 2 * GUTTER) * at(costOf(level)) : 1) };
  }
  if (costs.filter((it) => it > costOf(0.01)).length * 2 <= costs.length) {
    return { ...linearAxis(title, 1), at: (level) => Math.max(0, level) };
  }
  const step = Math.ceil(dearest / Math.LN10 / 3);
  const ticks = [3, 2, 1].map((nth) => [-nth * step * Math.LN10, `1e-${nth * step}`]);
  const at = (level) => (level ? 1 - ((1 - 1.5 * GUTTER) * costOf(level)) / (3 * step * Math.LN10) : 0);
  return { title, ticks: [[0, '0'], ...ticks, [1, '1']], at };
}

/** Logarithmic, with the first rank at the top, and `null` at the foot. */
export function rankAxis(ranks) {
  const decades = Math.max(1, Math.ceil(Math.log10(Math.max(1, ...ranks))));
  const ticks = Array.from({ length: decades + 1 }, (_, nth) => [10 ** nth, short(10 ** nth)]);
  return { title: 'rank', ticks: [...ticks, [null, 'none']], at: (rank) => (rank ? 1 - ((1 - GUTTER) * Math.log10(rank)) / decades : 0) };
}

/** An empty plot, and the function that gives the coordinates of a pair of values. */
export function frame(label, [width, height], across, up) {
  const x = (value) => MARGIN.left + across.at(value) * (width - MARGIN.left - MARGIN.right);
  const y = (value) => height - MARGIN.bottom - up.at(value) * (height - MARGIN.top - MARGIN.bottom);
  const [foot, right] = [height - MARGIN.bottom, width - MARGIN.right];
  const svg = shape('svg', { class: 'plot', viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': label },
    ...across.ticks.flatMap(([value, text]) => [
      shape('path', { class: 'grid', d: `M${x(value)} ${MARGIN.top}V${foot}` }),
      shape('text', { x: x(value), y: foot + 15 }, text)]),
    ...up.ticks.flatMap(([value, text]) => [
      shape('path', { class: 'grid', d: `M${MARGIN.left} ${y(value)}H${right}` }),
      shape('text', { class: 'left', x: MARGIN.left - 6, y: y(value) + 4 }, text)]),
    shape('text', { x: (MARGIN.left + right) / 2, y: height - 4 }, across.title),
    shape('text', { transform: `translate(10 ${(MARGIN.top + foot) / 2}) rotate(-90)` }, up.title));
  return [svg, (first, second) => [x(first), y(second)]];
}

export const line = (points, kind) => shape('path', { class: kind, d: `M${points.map((it) => it.join(' ')).join('L')}` });
