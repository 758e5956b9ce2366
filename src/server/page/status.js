// The top bar: what the last update changed, whether the server is there, and the theme.

import { byId, element } from './dom.js';
import { count, duration, notation } from './format.js';
import { onUpdate } from './live.js';
import { arrows } from './marks.js';

onUpdate((update) => {
  if (!update) return;
  const [rose, fell] = arrows();
  const kinds = [
    [update.raised, 'rose', `${rose} `, notation.costs ? 'cheaper' : 'rose'],
    [update.lowered, 'fell', `${fell} `, notation.costs ? 'dearer' : 'fell'],
    [update.appeared, 'appeared', '', 'new'],
    [update.gone, 'gone', '', 'gone'],
  ];
  const what = update.changed > 0 ? `${count(update.changed, 'tuple')} changed` : 'No output changed';
  byId('change').replaceChildren(
    element('span', {}, element('strong', {}, what), ` in ${duration(update.ms)}`),
    ...kinds.filter(([number]) => number > 0).map(([number, kind, sign, word]) =>
      element('span', { class: `mark ${kind}` }, `${sign}${count(number)} ${word}`)));
});

export function showConnection(state) {
  Object.assign(byId('connection'), { textContent: state, className: state });
}

const system = matchMedia('(prefers-color-scheme: dark)');
const usualTheme = () => (system.matches ? 'dark' : 'light');

function showTheme() {
  const theme = localStorage.getItem('theme') ?? usualTheme();
  document.documentElement.dataset.theme = theme;
  byId('theme').textContent = theme === 'dark' ? 'Light' : 'Dark';
}

byId('theme').addEventListener('click', () => {
  const theme = document.documentElement.dataset.theme === 'dark' ? 'light' : 'dark';
  if (theme === usualTheme()) localStorage.removeItem('theme');
  else localStorage.setItem('theme', theme);
  showTheme();
});
system.addEventListener('change', showTheme);
showTheme();
