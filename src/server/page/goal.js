// The goal box. Its answers follow the updates, until the box is emptied or the goal fails.

import { command, download } from './api.js';
import { baseline, onBaseline } from './baseline.js';
import { attempt, byId, element, onSubmit, setOptions } from './dom.js';
import { costOf, count, heading, level, notation } from './format.js';
import { onUpdate, paced, working } from './live.js';
import { Memory, row } from './marks.js';

const TOP = 12;

const input = byId('goal');
const table = byId('answers');
const memory = new Memory();
let goal = '';

function clear() {
  goal = '';
  memory.forget();
  [table.tHead, table.tBodies[0], byId('goal-note')].forEach((node) => node.replaceChildren());
  byId('goal-download').hidden = true;
}

async function read() {
  const asked = goal;
  const { answers, truncated, version } = await working(command(`?- ${asked}`, TOP)).catch((error) => {
    if (asked === goal) clear();
    throw error;
  });
  if (asked !== goal) return;
  const keyOf = ({ bindings }) => JSON.stringify(bindings);
  memory.read(asked, version, new Map(answers.map((answer) => [keyOf(answer), level(answer.degree, answer.cost)])), !truncated);
  const header = (name, colspan) => element('th', { scope: 'col', colspan }, name);
  table.tHead.replaceChildren(...answers.slice(0, 1).map(({ bindings }) =>
    element('tr', {}, ...Object.keys(bindings).map((name) => header(name)), header(heading(), 3))));
  const dearest = answers.at(-1)?.cost || 1;
  const share = notation.costs ? (it) => Math.min(1, costOf(it) / dearest) : undefined;
  table.tBodies[0].replaceChildren(...answers.map((answer) =>
    row(Object.values(answer.bindings), memory.old(keyOf(answer)), level(answer.degree, answer.cost), {}, share)));
  byId('goal-note').textContent = truncated
    ? `The best ${count(answers.length, 'answer')}; the download has all.`
    : count(answers.length, 'answer');
  if (memory.version !== baseline && memory.version !== version) byId('goal-note').append(' (marked since the goal was asked)');
  byId('goal-download').hidden = false;
}

const refresh = paced(() => goal && attempt(byId('goal-error'), read));

/** Offers the program's own goals, and one made from its first output as an example. */
export function suggestGoals({ goals, relations }) {
  setOptions(byId('goals'), goals);
  const output = relations.find((it) => it.output && /^\w+$/.test(it.relation));
  const variables = output?.columns.map((name) => name[0].toUpperCase() + name.slice(1));
  input.placeholder = goals[0] ?? (output ? `${output.relation}${variables.length ? `(${variables.join(', ')})` : ''}` : '');
}

onSubmit(byId('goal-form'), () => {
  goal = input.value = input.value.trim() || input.placeholder;
  refresh();
});
input.addEventListener('input', () => {
  if (input.value !== '') return;
  clear();
  byId('goal-error').replaceChildren();
});
byId('goal-download').addEventListener('click', () => attempt(byId('goal-error'), () => download('api/csv', { goal })));
onUpdate(refresh);
onBaseline(() => {
  memory.forget();
  refresh();
});
