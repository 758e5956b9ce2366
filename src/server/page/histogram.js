// The histogram of a relation's degrees. Choosing a bin keeps the tuples in it.

import { byId, element, redraw, rove } from './dom.js';
import { count, degree } from './format.js';

const bins = byId('histogram');
rove(bins, 'ArrowLeft', 'ArrowRight');

export const describe = ({ above, upto }) => `${degree(above)} < degree ≤ ${degree(upto)}`;

/** How long a degree's bar is, from 0 to 1, on the histogram's scale. */
export function scaleOf({ scale, edges }) {
  if (scale === 'linear') return (number) => number;
  const least = Math.log(Math.max(edges[0], Number.MIN_VALUE));
  return (number) => Math.max(0, 1 - Math.log(number) / least);
}

export function drawHistogram({ scale, edges, counts }, chosen, choose) {
  const most = Math.max(...counts);
  redraw(bins, counts.map((number, at) => {
    const bin = { above: edges[at], upto: edges[at + 1] };
    const isChosen = chosen?.above === bin.above && chosen.upto === bin.upto;
    const label = `${count(number, 'tuple')} with ${describe(bin)}`;
    const bar = element('span');
    bar.style.height = number > 0 ? `max(2px, ${(100 * number) / most}%)` : '0';
    return element('button', {
      type: 'button', title: label, 'aria-label': label, 'aria-pressed': isChosen, 'data-key': at,
      tabindex: at === counts.length - 1 ? 0 : -1, onclick: () => choose(isChosen ? undefined : bin),
    }, bar);
  }));
  const labels = scale === 'linear' ? [0, 0.25, 0.5, 0.75, 1] : [degree(edges[0]), 'logarithmic scale', 1];
  byId('axis').replaceChildren(...labels.map((label) => element('span', {}, label)));
}
