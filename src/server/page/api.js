// Requests to the server. A failure is thrown as an Error whose message is fit to show.

import { element } from './dom.js';
import { LongInteger } from './format.js';

export class NeedsToken extends Error {}

export const setToken = (token) => sessionStorage.setItem('token', token);

export function parse(text) {
  return JSON.parse(text, (_, item, context) =>
    Number.isInteger(item) && !Number.isSafeInteger(item) && context ? new LongInteger(context.source) : item);
}

export async function send(method, path, { parameters = {}, body, signal, headers } = {}) {
  const given = Object.entries(parameters).filter(([, item]) => item !== undefined);
  const token = sessionStorage.getItem('token');
  const response = await fetch(given.length ? `${path}?${new URLSearchParams(given)}` : path, {
    method, body, signal, headers: { ...headers, ...(token && { Authorization: `Bearer ${token}` }) },
  }).catch(() => {
    throw new Error('The server does not answer.');
  });
  if (response.ok) return response;
  const failure = await response.json().catch(() => ({ error: `The server answered ${response.status}.` }));
  throw new (response.status === 401 ? NeedsToken : Error)(failure.error);
}

export const request = async (...what) => parse(await (await send(...what)).text());

export const get = (path, parameters) => request('GET', path, { parameters });

export const command = (text, top) =>
  request('POST', 'api/command', { body: JSON.stringify({ command: text, top }) });

/** A link could not carry the token, so the file is fetched and then saved. */
export async function download(path, parameters) {
  const response = await send('GET', path, { parameters });
  const name = /filename="(.*)"/.exec(response.headers.get('Content-Disposition'))[1];
  const href = URL.createObjectURL(await response.blob());
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
