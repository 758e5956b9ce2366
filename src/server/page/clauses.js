// The clauses, a page at a time: searched, and ordered by how sensitive the chosen tuple is to them.

import { download, request } from './api.js';
import { chosen, onChoice, onClauseWanted } from './choice.js';
import { Row } from './clause.js';
import { attempt, byId, drawPager, element, onFile } from './dom.js';
import { notation } from './format.js';
import { isHolding, latest, onRelease, onUpdate, transact, update } from './live.js';

const SIZE = 40;
/** With no more clauses than this, there is nothing to search for. */
const FEW = 8;

const list = byId('clauses');
const errors = byId('weights-error');
const order = byId('clause-order');
let offset = 0;
/** The tuple whose slopes order the clauses. */
let subject;
/** The number of a clause to turn to. */
let wanted;
/** The rows on show. They outlive a refresh, so that a drag or the focus is not lost. */
let rows = new Map();
/** The rows whose factors have yet to be sent. Only the latest position of each is kept. */
const unsent = new Map();

const flush = latest(async () => {
  const batch = [...unsent];
  unsent.clear();
  if (batch.length === 0) return;
  const commands = batch.map(([row, factor]) => `weight ${row.name} ${factor}`);
  const [[{ error, action }]] = batch;
  const reply = await attempt(error, () => transact(commands, action));
  for (const [row] of batch) row.settledAt = unsent.has(row) ? Infinity : reply?.version ?? 0;
  refresh();
});

function send(row, factor) {
  unsent.set(row, factor);
  flush();
}

function drawRows(clauses, version) {
  rows = new Map(clauses.map((clause) => {
    const key = `${clause.number} ${clause.name} ${clause.text}`;
    const row = rows.get(key) ?? new Row(clause, send);
    row.show(clause, version);
    return [key, row];
  }));
  const nodes = [...rows.values()].map((row) => row.node);
  [...list.children].filter((node) => !nodes.includes(node)).forEach((node) => node.remove());
  nodes.forEach((node, at) => list.children[at] === node || list.insertBefore(node, list.children[at] ?? null));
}

function reveal(number) {
  for (const row of rows.values()) row.node.classList.toggle('wanted', row.number === number);
  const row = [...rows.values()].find((it) => it.number === number);
  row?.node.scrollIntoView({ block: 'nearest' });
  row?.slider.focus({ preventScroll: true });
}

/** A list whose order follows the factors stands still while the user works in it. */
const isStill = () => (subject || byId('clause-moved').checked) && (isHolding() || list.contains(document.activeElement));

const refresh = latest(async () => {
  const [around, asked, wasStill] = [wanted, { offset, subject }, isStill()];
  const listing = {
    filter: byId('clause-filter').value, moved: byId('clause-moved').checked, offset, limit: SIZE, around,
    atom: subject && [subject.relation, subject.tuple],
    keep: wasStill && !around ? [...rows.values()].map((row) => row.number) : undefined,
  };
  // If the server is gone, the top bar says so, and the clauses stay as they were.
  const { view, version } = await request('POST', 'view/clauses', { body: JSON.stringify(listing) }).catch(() => ({}));
  if (!view) return subject && orderBy(undefined);
  if (offset !== asked.offset || subject !== asked.subject || around !== wanted) return;
  if (isStill() && !wasStill) return refresh();
  [offset, wanted, notation.costs] = [view.offset, undefined, view.costs];
  drawRows(view.clauses, version);
  if (around) reveal(around);
  order.hidden = !subject || view.sloped === 0;
  order.replaceChildren(element('span', {}, 'By sensitivity of ', element('code', {}, subject?.atom)), '✕');
  byId('clause-search').hidden = view.total <= FEW && view.matched === view.total && !listing.filter && !listing.moved;
  byId('weights-reset').setAttribute('aria-disabled', !view.can_reset);
  drawPager(byId('clause-pager'), { offset, size: SIZE, total: view.matched, noun: 'clause' }, turn);
});

function turn(to) {
  offset = to;
  list.scrollTop = 0;
  refresh();
}

function orderBy(choice) {
  subject = choice;
  turn(0);
}

onUpdate((reply) => {
  // The server may have started again, and counts its versions from 0.
  if (!reply) rows.forEach((row) => row.settledAt === Infinity || (row.settledAt = 0));
  refresh();
});
// The last position may have been refused, and the slider must then go back.
onRelease(refresh);
onChoice(() => orderBy(chosen));
onClauseWanted((number) => {
  [wanted, byId('clause-filter').value, byId('clause-moved').checked] = [number, '', false];
  refresh();
});
order.addEventListener('click', () => orderBy(undefined));
list.addEventListener('focusout', (event) => list.contains(event.relatedTarget) || setTimeout(refresh));
byId('clause-filter').addEventListener('input', () => turn(0));
byId('clause-moved').addEventListener('change', () => turn(0));
byId('weights-reset').addEventListener('click', () => {
  rows.forEach((row) => row.error.replaceChildren());
  attempt(errors, () => update('DELETE', 'api/weights'));
});
byId('weights-download').addEventListener('click', () => attempt(errors, () => download('api/weights')));
onFile(byId('weights-upload'), byId('weights-file'), (file) =>
  attempt(errors, () => update('POST', 'api/weights', { parameters: { name: file.name }, body: file })));
