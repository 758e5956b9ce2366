// One relation: a page of its tuples, which the server sorts and filters, and how they moved.

import { download, get } from './api.js';
import { attempt, byId, drawPager, element, lastOffset, onFile, redraw, rove } from './dom.js';
import { count, heading, level, notation } from './format.js';
import { describe, drawHistogram, scaleOf } from './histogram.js';
import { latest, onUpdate, update } from './live.js';
import { Memory, row } from './marks.js';
import { explain } from './proof.js';

const SIZE = 15;
/** How many tuples are read on either side of the page, to know the old degrees of those that enter. */
const MARGIN = 150;
const GONE_SHOWN = 5;

const select = byId('relation-name');
const filter = byId('tuple-filter');
const table = byId('tuples');
const memory = new Memory();
const view = { offset: 0, sort: 'degree', order: 'desc', bin: undefined };
let chosenAtom;
let isPicked = false;
let lastUpdate;
/** The tuples on the page, at the last version read and at the one before. */
let shown = { version: undefined, now: [], before: [] };

const keyOf = (tuple) => JSON.stringify(tuple);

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
  redraw(table.tHead, [element('tr', {}, ...columns.map((name) => cell(name, 'asc')), cell('degree', 'desc', 3, heading()))]);
}

function choose(relation, tuple, atom) {
  chosenAtom = atom;
  for (const line of table.tBodies[0].rows) line.setAttribute('aria-current', line.dataset.key === atom);
  explain({ relation, tuple, atom });
}

function drawTuples(relation, reply, page) {
  const listed = lastUpdate?.version === reply.version ? lastUpdate.changes : [];
  const changes = new Map(listed.filter((it) => it.relation === relation).map((it) => [keyOf(it.tuple), it]));
  const share = scaleOf(reply.histogram);
  // With a bin chosen, a tuple can enter or leave the listing and still be in the relation.
  const was = (it) => it && level(it.old, it.old_cost);
  const old = (key) => memory.before.get(key) ?? was(changes.get(key)) ?? (view.bin ? undefined : memory.old(key));
  const isGone = (key) => changes.get(key)?.new === 0 || (!view.bin && memory.isGone(key));
  redraw(table.tBodies[0], page.map(({ tuple, degree, atom }, at) => row(tuple, old(keyOf(tuple)), degree, {
    'data-key': atom, tabindex: at === 0 ? 0 : -1, 'aria-current': atom === chosenAtom,
    onclick: () => choose(relation, tuple, atom),
  }, share)));
  const gone = shown.before.filter(({ tuple }) => memory.before.has(keyOf(tuple)) && isGone(keyOf(tuple)));
  table.tFoot.replaceChildren(...gone.slice(0, GONE_SHOWN).map(({ tuple, degree }) => row(tuple, degree, 0, {}, share)));
}

/** A reply in which each tuple's degree is its level. */
async function getTuples(parameters) {
  const reply = await get('api/tuples', parameters);
  reply.tuples.forEach((it) => (it.degree = level(it.degree, it.cost)));
  return reply;
}

async function read() {
  const { offset, sort, order, bin } = view;
  const subject = { relation: select.value, filter: filter.value, above: bin?.above, upto: bin?.upto };
  const from = Math.max(0, offset - MARGIN);
  let reply = await getTuples({ ...subject, sort, order, offset: from, limit: offset - from + SIZE + MARGIN });
  if (offset > lastOffset(reply.matched, SIZE)) return change({ offset: lastOffset(reply.matched, SIZE) });
  const degrees = new Map(reply.tuples.map(({ tuple, degree }) => [keyOf(tuple), degree]));
  memory.read(keyOf(subject), reply.version, degrees, degrees.size === reply.matched);
  let page = reply.tuples.slice(offset - from, offset - from + SIZE);
  // A low --max-answers leaves no room for the margin.
  if (from > 0 && page.length < Math.min(SIZE, reply.matched - offset)) {
    reply = await getTuples({ ...subject, sort, order, offset, limit: SIZE });
    page = reply.tuples;
  }
  shown = { version: reply.version, now: page, before: shown.version === reply.version ? shown.before : shown.now };

  drawHistogram(reply.histogram, bin, (chosen) => change({ bin: chosen }));
  drawHeader(reply.columns);
  drawTuples(subject.relation, reply, page);
  filter.placeholder = `Filter by any text${reply.columns.length ? `, or ${reply.columns[0]}=value` : ''}`;
  Object.assign(byId('bin-clear'), { hidden: !bin, textContent: bin ? `${describe(bin)} ✕` : '' });
  Object.assign(byId('no-tuples'), {
    hidden: page.length > 0,
    textContent: reply.total > 0 ? `None of its ${count(reply.total, 'tuple')} matches.` : 'This relation is empty.',
  });
  byId('tuple-pager').hidden = reply.matched === 0;
  drawPager(byId('tuple-pager'), { offset, size: SIZE, total: reply.matched, noun: 'tuple' }, (to) => change({ offset: to }));
}

const refresh = latest(() => select.value && attempt(byId('relation-error'), read));

function startAfresh() {
  filter.value = '';
  byId('upload-error').replaceChildren();
  change({ sort: 'degree', order: 'desc', bin: undefined });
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

onUpdate((reply) => {
  lastUpdate = reply;
  refresh();
});
select.addEventListener('change', () => {
  isPicked = true;
  startAfresh();
});
filter.addEventListener('input', () => change({}));
byId('bin-clear').addEventListener('click', () => change({ bin: undefined }));
rove(table.tBodies[0], 'ArrowUp', 'ArrowDown');
table.tBodies[0].addEventListener('keydown', (event) => {
  if (event.key !== 'Enter' && event.key !== ' ') return;
  event.preventDefault();
  event.target.click();
});
byId('facts-download').addEventListener('click', () =>
  attempt(byId('upload-error'), () => download('api/csv', { relation: select.value })));
onFile(byId('facts-upload'), byId('facts-file'), (file) => attempt(byId('upload-error'), () =>
  update('POST', 'api/csv', { parameters: { relation: select.value, name: file.name }, body: file })));
