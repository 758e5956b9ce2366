// How a slider's position, from 0 to 1, stands for a factor. A scale has its `step`, the words at
// its `ends`, the `position` of a level, and the `text` that the number box has at a position.

import { cost, costOf, notation, scientific } from './format.js';

/** Below this, steps of 0.01 are too coarse for a factor. */
const SMALL = 0.1;
const FINE = 0.005;

const linear = { step: 0.01, ends: ['', ''], position: (level) => level, text: String };

/** It has at least two decades below the factor, and its left end is 0. */
function logarithmic(dearest) {
  const own = dearest / Math.LN10;
  const decades = Math.ceil(Math.max(own + 2, own * 1.5));
  const span = decades * Math.LN10;
  return {
    step: FINE,
    ends: [`1e-${decades}`, '1'],
    isLogarithmic: true,
    position: (level) => (level === 0 ? 0 : Math.max(FINE, 1 - costOf(level) / span)),
    text: (position) => (position === 0 ? '0' : scientific((1 - position) * span, 3)),
  };
}

/** It reaches twice the cost or more, and its right end switches the clause off. */
function ofCosts(dearest) {
  const least = Math.max(5, Math.min(2 * dearest, 1e300));
  const power = 10 ** Math.floor(Math.log10(least));
  const span = [1, 2, 5, 10].map((times) => times * power).find((it) => it >= least);
  return {
    step: FINE,
    ends: ['0', cost(span)],
    position: (level) => (level === 0 ? 1 : Math.min(1 - FINE, costOf(level) / span)),
    text: (position) => (position === 1 ? '' : cost(position * span)),
  };
}

/** A scale that suits all of these levels. */
export function scaleFor(levels) {
  const dearest = Math.max(0, ...levels.filter(Boolean).map(costOf));
  if (notation.costs) return ofCosts(dearest);
  return dearest > costOf(SMALL) ? logarithmic(dearest) : linear;
}
