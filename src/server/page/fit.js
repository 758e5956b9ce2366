// Fitting: the loss while it runs, and then the proposed weights, to apply or to discard.

import { get, request } from './api.js';
import { showClause } from './choice.js';
import { attempt, byId, element, redraw, roveRows } from './dom.js';
import { count, degree, notation, short } from './format.js';
import { latest, onUpdate, settled, update } from './live.js';
import { mark } from './marks.js';
import { drawMeasures } from './measures.js';
import { frame, line, linearAxis } from './plot.js';

const POLL_MS = 200;
const HELD_OUT = 0.2;

const button = byId('fit-start');
const errors = byId('fit-error');
const table = byId('proposed');
let isRunning = false;
let timer;

function drawCurve(curve) {
  const losses = curve.map(([, loss]) => loss);
  // A trial that is far worse than the start would flatten the rest.
  const most = Math.min(Math.max(...losses), 2 * losses[0]);
  const [svg, place] = frame('The loss at each step', [380, 140], linearAxis('step', curve.at(-1)[0], 1), linearAxis('loss', most));
  svg.append(
    line(curve.map(([step, loss]) => place(step, Math.min(loss, most))), 'trial'),
    line([curve[0], ...curve].map(([step, , best]) => place(step, Math.min(best, most))), 'best'));
  return svg;
}

function notes({ solved, underivable, underivable_example: example, unfitted, moved, weights }, isOutdated) {
  return [
    solved === true && 'The selection meets every example.',
    solved === false && 'No selection was found that meets every example; this is the best.',
    underivable > 0 && `No weights derive ${count(underivable, 'wanted tuple')}, such as ${example}.`,
    unfitted.length > 0 && `${count(unfitted.length, 'clause')} had no slope to follow, such as ${unfitted[0]}.`,
    isOutdated && moved > 0 && 'The model has changed since the fit began.',
    moved === 0 && 'It found no better weights.',
    moved > weights.length && `These are the ${weights.length} weights that move most.`,
  ].filter(Boolean).map((text) => element('li', { class: 'hint' }, text));
}

function drawProposal(proposal, isOutdated) {
  const { weights, moved, held_out: heldOut } = proposal;
  byId('held-out').hidden = !heldOut;
  byId('held-out-scores').replaceChildren(...drawMeasures(heldOut ?? []));
  byId('fit-notes').replaceChildren(...notes(proposal, isOutdated));
  const header = (name) => element('th', { scope: 'col' }, name);
  table.tHead.replaceChildren(...(moved > 0 ? [element('tr', {}, ...['clause', notation.costs ? 'cost' : 'weight', 'proposed', 'change'].map(header))] : []));
  const shown = (level) => (level === 0 ? 'off' : degree(level, 3));
  redraw(table.tBodies[0], weights.map(({ name, number, text, before, after }, at) => element('tr', {
    'data-key': name, tabindex: at === 0 ? 0 : -1, onclick: () => number && showClause(number),
  },
  element('td', { class: 'value', title: text ?? undefined }, name === String(number) ? `#${name} ${text}` : name),
  element('td', {}, shown(before)),
  element('td', {}, shown(after)),
  before && after ? mark(before, after, 'td') : element('td', { class: `mark ${after ? 'rose' : 'fell'}` }, after ? 'on' : 'off'))));
  Object.assign(byId('fit-apply'), { hidden: moved === 0, textContent: `Apply ${count(moved, 'weight')}` });
}

function summary({ is_running: runs, is_stopping: isStopping, seconds, curve, proposal }) {
  if (proposal) {
    const { before, after, steps, is_cut_short: isCut } = proposal;
    return `${isCut ? 'Stopped. ' : ''}Loss ${short(before)} → ${short(after)} in ${count(steps, 'step')}`;
  }
  if (!runs) return '';
  const [step, , best] = curve.at(-1) ?? [];
  return `${isStopping ? 'Stopping. ' : ''}${step === undefined ? 'Deriving what the examples need' : `Step ${count(step)}, loss ${short(best)}`}, ${seconds} s`;
}

const refresh = latest(async () => {
  const { view } = await get('view/fit').catch(() => ({}));
  if (view === undefined) return;
  isRunning = Boolean(view?.is_running);
  clearTimeout(timer);
  if (isRunning) timer = setTimeout(refresh, POLL_MS);
  button.textContent = isRunning ? 'Stop' : 'Fit';
  button.classList.toggle('primary', !view?.proposal);
  byId('fit').classList.toggle('begun', Boolean(view));
  byId('fit-options').disabled = isRunning;
  byId('fit-status').textContent = view ? summary(view) : '';
  byId('fit-failure').textContent = view?.error ?? '';
  byId('loss').replaceChildren(...(view?.curve.length > 0 ? [drawCurve(view.curve)] : []));
  byId('proposal').hidden = !view?.proposal;
  if (view?.proposal) drawProposal(view.proposal, view.is_outdated);
});

button.addEventListener('click', () => attempt(errors, async () => {
  if (isRunning) return request('POST', 'view/fit/stop');
  await settled();
  const parameters = {
    select: byId('fit-select').checked,
    holdout: byId('fit-holdout').checked ? HELD_OUT : undefined,
    only: byId('fit-only').checked && !byId('fit-only').parentElement.hidden ? byId('clause-filter').value : undefined,
  };
  return request('POST', 'view/fit', { parameters });
}));
const ends = { 'fit-apply': () => update('POST', 'view/fit/apply'), 'fit-discard': () => request('DELETE', 'view/fit') };
for (const [id, end] of Object.entries(ends)) {
  byId(id).addEventListener('click', async () => await attempt(errors, end) && button.focus({ preventScroll: true }));
}
byId('clause-filter').addEventListener('input', ({ target }) => (byId('fit-only').parentElement.hidden = target.value.trim() === ''));
roveRows(table.tBodies[0]);
onUpdate(refresh);
