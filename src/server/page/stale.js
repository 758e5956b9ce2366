// The notice of stored updates that no longer apply to the program.

import { command } from './api.js';
import { attempt, byId, element } from './dom.js';
import { count } from './format.js';

const SHOWN = 200;

export const showStale = () => attempt(byId('stale-error'), async () => {
  const { stale, truncated } = await command('stale', SHOWN);
  byId('stale').hidden = stale.length === 0;
  const verb = stale.length === 1 ? 'applies' : 'apply';
  byId('stale-summary').textContent =
    `${truncated ? 'More than ' : ''}${count(stale.length, 'stored update')} no longer ${verb} to this program`;
  byId('stale-list').replaceChildren(...stale.map(({ update, reason }) =>
    element('li', {}, element('code', {}, update), element('span', { class: 'hint' }, reason))));
});

byId('stale-discard').addEventListener('click', async () => {
  if (await attempt(byId('stale-error'), () => command('discard'))) showStale();
});
