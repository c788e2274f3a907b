import { once } from 'node:events';
import { Writable } from 'node:stream';
import { MARKDOWN, ROWS } from './samples.mjs';

async function fetchAll(server, requests) {
  if (!server.listening) await once(server, 'listening');
  const answers = [];
  for (const [path, body] of requests) {
    const post = body && {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json' },
    };
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, post);
    answers.push([response.status, response.headers.get('content-type'), await response.text()]);
  }
  server.closeAllConnections();
  server.close();
  return answers;
}

export const servers = {
  express: {
    version: '4.21.2',
    run(load) {
      const express = load.require('express');
      const app = express().use(express.json());
      app.get('/items/:id', ({ params, query }, response) => response.json({ params, query }));
      app.post('/items', ({ body }, response) => response.status(201).send(body));
      return fetchAll(app.listen(0, '127.0.0.1'), [['/items/7?a[b]=1'], ['/items', ROWS], ['/none']]);
    },
  },
  fastify: {
    version: '5.2.0',
    async run(load) {
      const app = (await load.import('fastify')).default();
      app.post('/items', { schema: { body: { type: 'object', required: ['name'] } } }, async ({ body }) => body);
      await app.listen({ port: 0, host: '127.0.0.1' });
      return fetchAll(app.server, [['/items', ROWS[0]], ['/items', {}], ['/none']]);
    },
  },
  handlebars: {
    version: '4.7.8',
    run(load) {
      const handlebars = load.require('handlebars').create();
      handlebars.registerHelper('loud', (text) => `<${text.toUpperCase()}>`);
      return handlebars.compile('{{#each rows}}{{@index}} {{loud name}}{{#unless @last}}, {{/unless}}{{/each}}')({
        rows: ROWS,
      });
    },
  },
  pino: {
    version: '9.5.0',
    run(load) {
      const lines = [];
      const sink = new Writable({ write: (chunk, _, done) => done(null, lines.push(String(chunk))) });
      const log = load.require('pino')({ base: null, timestamp: false, redact: ['row.price'] }, sink);
      log.child({ job: 1 }).warn({ row: { ...ROWS[0] } }, 'only %d left', 2);
      return lines;
    },
  },
  'react-dom': {
    version: '19.0.0',
    needs: { react: '19.0.0' },
    async run(load) {
      const { createContext, createElement: h, useContext, useId, useState } = await load.import('react');
      const { renderToString } = await load.import('react-dom/server');
      const Unit = createContext('$');
      const Row = ({ name, price }) => h('li', { id: useId() }, name, useState(price)[0], useContext(Unit));
      return renderToString(
        h(
          Unit,
          { value: '€' },
          ROWS.map((row) => h(Row, { key: row.name, ...row })),
        ),
      );
    },
  },
  vue: {
    version: '3.5.13',
    async run(load) {
      const { createSSRApp } = await load.import('vue');
      const template = '<ul><li v-for="row in rows" :class="row.kind">{{ row.name }}</li></ul>';
      return (await load.import('vue/server-renderer')).renderToString(
        createSSRApp({ data: () => ({ rows: ROWS }), template }),
      );
    },
  },
  ws: {
    version: '8.18.0',
    async run(load) {
      const { WebSocket, WebSocketServer } = await load.import('ws');
      const server = new WebSocketServer({ port: 0, host: '127.0.0.1', perMessageDeflate: { threshold: 0 } });
      server.on('connection', (socket) => socket.on('message', (data) => socket.send(`echo ${data}`)));
      await once(server, 'listening');
      const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
      await once(client, 'open');
      client.send(MARKDOWN);
      const [answer] = await once(client, 'message');
      client.close();
      server.close();
      return String(answer);
    },
  },
};
