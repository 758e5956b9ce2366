// Starts the page: asks for the token if one is needed, and tells the panels what the model holds.

import './baseline.js';
import './clauses.js';
import './fit.js';
import './proof.js';
import { NeedsToken, get, setToken } from './api.js';
import { byId, onSubmit } from './dom.js';
import { offerRelations } from './examples.js';
import { notation } from './format.js';
import { suggestGoals } from './goal.js';
import { connect, latest, onUpdate } from './live.js';
import { showRelations } from './relation.js';
import { showGrammar } from './sentence.js';
import { showStale } from './stale.js';
import { showConnection } from './status.js';

let isStaleKnown = false;

const refresh = latest(async () => {
  // If the server is gone, the top bar says so, and its return refreshes everything.
  const model = await get('api/model').catch(() => undefined);
  if (!model) return;
  notation.costs = model.costs === true;
  document.title = `${model.program} · Gradus`;
  byId('program').textContent = model.program;
  showRelations(model.relations);
  offerRelations(model.relations, byId('relation-name').value);
  suggestGoals(model);
  showGrammar(model);
  if (model.state && !isStaleKnown) showStale();
  isStaleKnown = true;
});

onUpdate((update) => {
  isStaleKnown &&= update !== undefined;
  refresh();
});

connect((state, error) => {
  const isLocked = error instanceof NeedsToken;
  showConnection(isLocked ? 'locked' : state);
  if (state !== 'live' && !isLocked) return;
  const wasHidden = byId('login').hidden;
  byId('login').hidden = !isLocked;
  byId('main').hidden = byId('change').hidden = byId('history').hidden = isLocked;
  if (isLocked && wasHidden) byId('token').focus();
});

onSubmit(byId('login'), async () => {
  setToken(byId('token').value);
  try {
    await get('api/model');
    location.reload();
  } catch (error) {
    byId('login-error').textContent = error instanceof NeedsToken ? 'That is not the token.' : error.message;
  }
});
