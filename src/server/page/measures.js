// The measures of a score, each with how it has moved.

import { element } from './dom.js';
import { short } from './format.js';

const NAMES = {
  mse: ['MSE', 'Mean squared error; less is better'],
  auc: ['AUC', 'Area under the ROC curve'],
  precision: ['Precision', 'At degree 0.5'],
  recall: ['Recall', 'At degree 0.5'],
  f1: ['F1', 'At degree 0.5'],
  mrr: ['MRR', 'Mean reciprocal rank'],
  hits1: ['Hits@1', 'The share of ranks that are 1'],
  hits3: ['Hits@3', 'The share of ranks up to 3'],
  hits10: ['Hits@10', 'The share of ranks up to 10'],
};

/** The arrow says which way it went, and the colour whether that is better. */
function shift({ name, value, old }) {
  if (value === null || old === null || Math.abs(value - old) <= 1e-12 * old) return element('span', { class: 'mark' });
  const isBetter = (value > old) !== (name === 'mse');
  return element('span', { class: `mark ${isBetter ? 'rose' : 'fell'}`, title: `${isBetter ? 'Better' : 'Worse'}: it was ${short(old, 6)}` },
    `${value > old ? '▲' : '▼'} ${short(Math.abs(value - old), 2)}`);
}

export const drawMeasures = (measures) => measures.map((measure) => {
  const [name, title] = NAMES[measure.name] ?? [measure.name];
  return element('div', { 'data-measure': measure.name },
    element('dt', { title }, name),
    element('dd', {}, element('strong', {}, measure.value === null ? '–' : short(measure.value, 4)), ' ', shift(measure)));
});
