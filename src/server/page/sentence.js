// For a grammar: the sentence box, and its best tree, which follows the updates.

import { command, request } from './api.js';
import { baseline, onBaseline } from './baseline.js';
import { attempt, byId, clickByKeys, onSubmit, redraw, setOptions } from './dom.js';
import { degree, notation } from './format.js';
import { latest, onUpdate, working } from './live.js';
import { Memory, mark } from './marks.js';
import { drawTree, roveTree } from './tree.js';

const input = byId('sentence');
const errors = byId('sentence-error');
const memory = new Memory();
const WHOLE = '';
let sentence;

async function read() {
  const words = sentence;
  const { view: { best, unknown }, version } = await request('POST', 'view/parse', { body: words });
  if (words !== sentence) return;
  const degrees = new Map([[WHOLE, best?.degree ?? 0]]);
  memory.read(words, version, degrees, true);
  byId('parse').hidden = !best;
  byId('parse-degree').replaceChildren();
  if (!best) {
    throw new Error(unknown.length > 0 ? `No parse: the grammar does not know “${unknown.join('”, “')}”.` : 'No parse.');
  }
  const old = memory.old(WHOLE);
  const isCompared = memory.version !== version;
  redraw(byId('parse'), [drawTree(best.nodes, best.text, isCompared && old ? memory.first : undefined)]);
  best.nodes.forEach((node) => degrees.set(node.key, node.degree));
  byId('parse-degree').append(`best parse: ${notation.costs ? 'cost ' : ''}${degree(best.degree)}`, mark(old, best.degree));
  if (isCompared && memory.version !== baseline) byId('parse-degree').append(old === best.degree ? '' : ' since it was first shown');
}

const refresh = latest(() => sentence && attempt(errors, read));

/** Shows the box if the program is a grammar, and at first the sentence that was added last. */
export function showGrammar({ grammar, sentences }) {
  byId('grammar').hidden = !grammar;
  setOptions(byId('sentences'), sentences);
  byId('unparse').hidden = sentence === undefined && sentences.length === 0;
  if (sentence !== undefined || sentences.length === 0 || input.value !== '') return;
  sentence = input.value = sentences.at(-1);
  refresh();
}

onSubmit(byId('sentence-form'), async () => {
  const words = input.value;
  if (!await attempt(errors, () => working(command(`parse ${words}`)))) return;
  sentence = words;
  byId('unparse').hidden = false;
  refresh();
});
byId('unparse').onclick = async () => {
  const words = sentence ?? input.value;
  sentence = undefined;
  byId('parse').hidden = true;
  byId('parse-degree').replaceChildren();
  input.value = '';
  await attempt(errors, () => working(command(`unparse ${words}`)));
};
onUpdate(refresh);
onBaseline(() => {
  memory.forget();
  refresh();
});
roveTree(byId('parse'));
clickByKeys(byId('parse'));
