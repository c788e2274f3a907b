import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

/**
 * A loopback server for the length of a test. A route is text, bytes or a handler; any other path is a 404.
 * `routes` may be changed while it runs.
 */
export async function serve(t, routes = {}) {
  const requests = [];
  const server = createServer((request, response) => {
    const [path, query] = request.url.split('?');
    requests.push({ path, query, headers: request.headers, response });
    const route = routes[decodeURIComponent(path)];
    if (typeof route === 'function') route(request, response);
    else
      response
        .writeHead(route === undefined ? 404 : 200, { 'content-length': Buffer.byteLength(route ?? '') })
        .end(route);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  };
  t.after(close);
  const requestsFor = (path) => requests.filter((request) => request.path === path);
  return { url: `http://127.0.0.1:${server.address().port}/`, routes, requests, requestsFor, close };
}

export const reply =
  (status, headers = {}, body = '') =>
  (_request, response) =>
    response.writeHead(status, headers).end(body);

export const redirect = (location) => reply(302, { location });

/** Answers each request with the next handler, and goes on with the last. */
export const inTurn =
  (...handlers) =>
  (request, response) =>
    (handlers.length > 1 ? handlers.shift() : handlers[0])(request, response);

export function integrityOf(content, algorithm = 'sha384') {
  return `${algorithm}-${createHash(algorithm).update(content).digest('base64')}`;
}
