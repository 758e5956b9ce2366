// One relation: a page of its tuples, which the server sorts, filters and compares with the baseline.

import { download, get } from './api.js';
import { choosing } from './choice.js';
import { attempt, byId, drawPager, element, lastOffset, onFile, redraw, roveRows } from './dom.js';
import { count, heading, level, notation } from './format.js';
import { describe, drawHistogram, scaleOf } from './histogram.js';
import { onUpdate, paced, update, working } from './live.js';
import { row } from './marks.js';

const SIZE = 15;
/** Stands for the change where the name of a column could. */
const CHANGE = '(change)';

const select = byId('relation-name');
const filter = byId('tuple-filter');
const table = byId('tuples');
const view = { offset: 0, sort: 'degree', order: 'desc', bin: undefined };
let isPicked = false;

function change(changes) {
  Object.assign(view, { offset: 0 }, changes);
  refresh();
}

function drawHeader(columns) {
  const cell = (name, usual, colspan, title = name) => {
    const isSorted = view.sort === name;
    const order = isSorted ? { asc: 'desc', desc: 'asc' }[view.order] : usual;
    const seen = notation.costs && colspan ? order : view.order;
    return element('th', { scope: 'col', colspan, 'aria-sort': isSorted ? `${seen}ending` : undefined },
      element('button', { type: 'button', 'data-key': name, onclick: () => change({ sort: name, order }) }, title));
  };
  redraw(table.tHead, [element('tr', {},
    ...columns.map((name) => cell(name, 'asc')), cell('degree', 'desc', 2, heading()), cell(CHANGE, 'desc', undefined, 'change'))]);
}

function drawTuples(relation, { tuples, gone, histogram }) {
  const share = scaleOf(histogram);
  const draw = ({ tuple, atom, degree, cost, old, old_cost: oldCost }, at) =>
    row(tuple, old === undefined ? old : level(old, oldCost), level(degree, cost),
      { tabindex: at === 0 ? 0 : -1, ...choosing({ relation, tuple, atom }) }, share);
  redraw(table.tBodies[0], tuples.map(draw));
  redraw(table.tFoot, gone.map(draw));
}

async function read() {
  const { offset, sort, order, bin } = view;
  const relation = select.value;
  const sorting = sort === CHANGE ? { changes: 'sort' } : { changes: 'mark', sort };
  const reply = await working(get('api/tuples', {
    relation, filter: filter.value, above: bin?.above, upto: bin?.upto, ...sorting, order, offset, limit: SIZE,
  }));
  if (offset > lastOffset(reply.matched, SIZE)) return change({ offset: lastOffset(reply.matched, SIZE) });

  drawHistogram(reply.histogram, bin, (chosen) => change({ bin: chosen }));
  drawHeader(reply.columns);
  drawTuples(relation, reply);
  filter.placeholder = `Filter by any text${reply.columns.length ? `, or ${reply.columns[0]}=value` : ''}`;
  Object.assign(byId('bin-clear'), { hidden: !bin, textContent: bin ? `${describe(bin)} ✕` : '' });
  Object.assign(byId('no-tuples'), {
    hidden: reply.tuples.length > 0,
    textContent: reply.total > 0 ? `None of its ${count(reply.total, 'tuple')} matches.` : 'This relation is empty.',
  });
  byId('tuple-pager').hidden = reply.matched === 0;
  drawPager(byId('tuple-pager'), { offset, size: SIZE, total: reply.matched, noun: 'tuple' }, (to) => change({ offset: to }));
}

const refresh = paced(() => select.value && attempt(byId('relation-error'), read));

function startAfresh() {
  filter.value = '';
  byId('upload-error').replaceChildren();
  change({ sort: view.sort === CHANGE ? CHANGE : 'degree', order: 'desc', bin: undefined });
}

/** Lists the relations. Until the user picks one, the largest output is shown. */
export function showRelations(relations) {
  const previous = select.value;
  const options = new Map([...select.options].map((option) => [option.value, option]));
  if (options.size !== relations.length || relations.some(({ relation }) => !options.has(relation))) {
    const groups = { Outputs: true, 'Other relations': false };
    select.replaceChildren(...Object.entries(groups).flatMap(([label, output]) => {
      const members = relations.filter((it) => it.output === output).map((it) => element('option', { value: it.relation }));
      return members.length > 0 ? [element('optgroup', { label }, ...members)] : [];
    }));
  }
  const known = new Map(relations.map((it) => [it.relation, it]));
  for (const option of select.options) {
    const text = `${option.value} (${count(known.get(option.value).tuples)})`;
    if (option.textContent !== text) option.textContent = text;
  }
  const [filled] = relations.filter((it) => it.output && it.tuples > 0).sort((a, b) => b.tuples - a.tuples);
  isPicked ||= known.get(previous)?.tuples > 0;
  const wanted = known.has(previous) && (isPicked || !filled) ? previous : (filled?.relation ?? select.value);
  if (select.value !== wanted) select.value = wanted;
  if (wanted !== previous) startAfresh();
}

onUpdate(refresh);
select.addEventListener('change', () => {
  isPicked = true;
  startAfresh();
});
filter.addEventListener('input', () => change({}));
byId('bin-clear').addEventListener('click', () => change({ bin: undefined }));
[table.tBodies[0], table.tFoot].forEach(roveRows);
byId('facts-download').addEventListener('click', () =>
  attempt(byId('upload-error'), () => download('api/csv', { relation: select.value })));
onFile(byId('facts-upload'), byId('facts-file'), (file) => attempt(byId('upload-error'), () =>
  update('POST', 'api/csv', { parameters: { relation: select.value, name: file.name }, body: file })));
