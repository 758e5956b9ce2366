// Keeps the page current: hears of every update, whoever made it, and has each panel read again.

import { parse, request, send } from './api.js';

const RETRY_MS = 1500;
/** A reading that takes longer than this would make a drag stutter. */
const SLOW_MS = 150;

const listeners = [];
let version = -1;
let busy = 0;
/** Resolves when the slider that is held is let go. */
let held;
const releases = [];

/** `listener` gets each update, or `undefined` when it is unknown what has changed. */
export const onUpdate = (listener) => listeners.push(listener);

function announce(reply) {
  // An update of our own is heard twice: as a reply and as an event.
  if (reply && reply.version <= version) return;
  version = reply?.version ?? version;
  listeners.forEach((listener) => listener(reply));
}

/** Shows that the server is at work, if it takes long enough to notice. */
export async function working(promise) {
  document.body.classList.toggle('busy', ++busy > 0);
  try {
    return await promise;
  } finally {
    document.body.classList.toggle('busy', --busy > 0);
  }
}

/** Resolves once the server has answered all that it is working on for this page. */
export async function settled() {
  while (busy > 0) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** The updates that share an action are one step to undo. */
export const newAction = () => Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);

/** Sends a request that changes the model. */
export async function update(method, path, options, action = newAction()) {
  const reply = await working(request(method, path, { ...options, headers: { 'Gradus-Action': action } }));
  announce(reply);
  return reply;
}

export const transact = (commands, action) => update('POST', 'api/command', { body: JSON.stringify({ commands }) }, action);

export const isHolding = () => held !== undefined;

export const onRelease = (listener) => releases.push(listener);

/** Notes that the pointer holds a slider, and resolves when it lets go. */
export function hold() {
  held ??= new Promise((resolve) => {
    const listening = new AbortController();
    for (const name of ['pointerup', 'pointercancel', 'contextmenu', 'blur']) {
      addEventListener(name, () => {
        listening.abort();
        held = undefined;
        resolve();
        releases.forEach((listener) => listener());
      }, { signal: listening.signal });
    }
  });
  return held;
}

/** Makes `work` run once at a time. However often it is called meanwhile, it runs once more. */
export function latest(work) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      isRunning = false;
    }
  };
}

/** Like `latest`. Work that has proved slow waits until a drag is over, and leaves it the server. */
export function paced(work) {
  let took = 0;
  return latest(async () => {
    if (took > SLOW_MS) await held?.then(settled);
    const started = performance.now();
    await work();
    took = performance.now() - started;
  });
}

async function* events(signal) {
  const response = await send('GET', 'view/events', { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const blocks = (text + read.value).split('\n\n');
    text = blocks.pop();
    for (const block of blocks) {
      const found = /^event: (\w+)\ndata: (.*)$/s.exec(block);
      if (found) yield [found[1], parse(found[2])];
    }
  }
}

/** Listens until `signal`, and connects again whenever the server is lost. */
async function listen(signal, report) {
  while (!signal.aborted) {
    try {
      for await (const [name, data] of events(signal)) {
        if (name === 'ready') version = data.version;
        report('live');
        announce(name === 'update' ? data : undefined);
      }
      report('offline');
    } catch (error) {
      if (!signal.aborted) report('offline', error);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** A browser allows few connections to one server, so a tab that is hidden gives up its own. */
export function connect(report) {
  let controller = new AbortController();
  listen(controller.signal, report);
  document.addEventListener('visibilitychange', () => {
    controller.abort();
    controller = new AbortController();
    if (!document.hidden) listen(controller.signal, report);
  });
}
