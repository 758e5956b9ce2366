// The top bar's account of what has changed since the baseline, and its buttons: set, undo and redo.

import { get, request } from './api.js';
import { attempt, byId, element } from './dom.js';
import { count, duration, notation } from './format.js';
import { latest, onUpdate, settled, update, working } from './live.js';
import { arrows } from './marks.js';

const errors = byId('history-error');
const listeners = [];
/** The version of the model that the baseline is of. */
export let baseline = 0;
let lastMs;

export const onBaseline = (listener) => listeners.push(listener);

function drawChanges(view, version) {
  const [rose, fell] = arrows();
  const kinds = [
    [view.raised, 'rose', `${rose} `, notation.costs ? 'cheaper' : 'rose'],
    [view.lowered, 'fell', `${fell} `, notation.costs ? 'dearer' : 'fell'],
    [view.appeared, 'appeared', '', 'new'],
    [view.gone, 'gone', '', 'gone'],
  ];
  const changed = kinds.reduce((sum, [number]) => sum + number, 0);
  if (version === baseline) return byId('change').replaceChildren(baseline ? 'This is the baseline.' : 'Move a slider to see what changes.');
  byId('change').replaceChildren(
    element('span', {},
      element('strong', {}, changed > 0 ? `${count(changed, 'tuple')} changed` : 'No output changed'),
      ` since the ${baseline ? 'baseline' : 'start'}`),
    ...kinds.filter(([number]) => number > 0).map(([number, kind, sign, word]) =>
      element('span', { class: `mark ${kind}` }, `${sign}${count(number)} ${word}`)),
    element('span', { class: 'took' }, lastMs !== undefined && `last update ${duration(lastMs)}`));
}

const refresh = latest(async () => {
  const { view, version } = await get('view/status').catch(() => ({}));
  if (!view) return;
  const isNew = view.baseline !== baseline;
  [baseline, notation.costs] = [view.baseline, view.costs];
  if (isNew) listeners.forEach((listener) => listener());
  drawChanges(view, version);
  byId('baseline').setAttribute('aria-disabled', version === baseline);
  for (const [id, verb, keys] of [['undo', 'Undo', 'Ctrl+Z'], ['redo', 'Redo', 'Ctrl+Shift+Z']]) {
    byId(id).setAttribute('aria-disabled', !view[id]);
    byId(id).title = view[id] ? `${verb} the change of ${view[id]} (${keys})` : `Nothing to ${id}`;
  }
});

/** The button's state may lag behind a change that is on its way, so the server is asked. */
const travel = (id) => attempt(errors, async () => {
  await settled();
  const { view } = await get('view/status');
  if (view[id]) return update('POST', `view/${id}`);
});

onUpdate((reply) => {
  lastMs = reply?.ms ?? lastMs;
  if (reply) errors.replaceChildren();
  refresh();
});
byId('baseline').addEventListener('click', () => attempt(errors, async () => {
  await settled();
  await working(request('POST', 'view/baseline'));
}));
for (const id of ['undo', 'redo']) byId(id).addEventListener('click', () => travel(id));
document.addEventListener('keydown', (event) => {
  const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
  // In a box that is being typed in, the keys belong to its text.
  const isTyping = event.target.matches('input:not([type=range], [type=checkbox], [type=number]), .typed');
  if (isTyping || (key !== 'z' && key !== 'y')) return;
  event.preventDefault();
  travel(key === 'y' || event.shiftKey ? 'redo' : 'undo');
});
