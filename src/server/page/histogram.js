// The histogram of a relation's degrees. Choosing a bin keeps the tuples in it.

import { byId, element, redraw, rove } from './dom.js';
import { cost, costOf, count, degree, level, notation } from './format.js';

const bins = byId('histogram');
rove(bins, 'ArrowLeft', 'ArrowRight');

/** A bin has the ends that the server takes, and those ends as levels. */
export const describe = ({ ends: [low, high] }) => (notation.costs
  ? `${cost(costOf(high))} ≤ cost < ${cost(costOf(low))}`
  : `${degree(low)} < degree ≤ ${degree(high)}`);

/** How long a degree's bar is, from 0 to 1, on the histogram's scale. */
export function scaleOf({ scale, edges, costs }) {
  // A longer bar is a greater cost where costs are shown, and else a greater degree.
  if (costs) return (it) => Math.abs((notation.costs ? 0 : 1) - Math.min(1, costOf(it) / costs[0]));
  if (scale === 'linear') return (number) => number;
  const least = Math.log(Math.max(edges[0], Number.MIN_VALUE));
  return (number) => Math.max(0, 1 - Math.log(number) / least);
}

export function drawHistogram({ scale, edges, costs, counts }, chosen, choose) {
  const most = Math.max(...counts);
  const levels = edges.map((edge, at) => level(edge, costs?.[at]));
  const bounds = costs?.map((it) => `cost(${it})`) ?? edges;
  const buttons = counts.map((number, at) => {
    const bin = { above: bounds[at], upto: bounds[at + 1], ends: levels.slice(at, at + 2) };
    const isChosen = chosen?.above === bin.above && chosen.upto === bin.upto;
    const label = `${count(number, 'tuple')} with ${describe(bin)}`;
    const bar = element('span');
    bar.style.height = number > 0 ? `max(2px, ${(100 * number) / most}%)` : '0';
    return element('button', {
      type: 'button', title: label, 'aria-label': label, 'aria-pressed': isChosen, 'data-key': at,
      tabindex: at === counts.length - 1 ? 0 : -1, onclick: () => choose(isChosen ? undefined : bin),
    }, bar);
  });
  redraw(bins, notation.costs ? buttons.toReversed() : buttons);
  let labels = scale === 'linear' ? [0, 0.25, 0.5, 0.75, 1] : [degree(levels[0]), 'logarithmic scale', 1];
  if (notation.costs) labels = [0, 'cost', cost(costs[0])];
  byId('axis').replaceChildren(...labels.map((label) => element('span', {}, label)));
}
