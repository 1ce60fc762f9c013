import { EventEmitter, once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { reasonOf, unreachable } from './exit';
import type { Host } from './host';
import { pingQueue } from './stores';

const HEALTH_MS = 3000;
const DRAIN_MS = 30_000;

export interface ServerOptions {
  /** Answers all but the health route. */
  app?: RequestListener;
  parts: Pick<Host, 'cloner' | 'queue'>;
  host: string;
  port: number;
  /** How the user chooses another address. */
  addressHint: string;
  log: Logger;
}

export interface RunningServer {
  url: string;
  /** Takes no more connections, and lets the requests that have begun finish. */
  stop(): Promise<void>;
}

async function answerHealth(response: ServerResponse, { parts: { cloner, queue }, log }: ServerOptions): Promise<void> {
  const checks = Promise.all([cloner.sequelize.authenticate(), queue && pingQueue(queue)]);
  const late = sleep(HEALTH_MS, `no answer within ${HEALTH_MS} ms`, { ref: false });
  const problem = await Promise.race([checks.then(() => undefined, reasonOf), late]);
  // The route needs no sign-in, so the cause goes to the log alone.
  if (problem) log.error({ problem }, 'The health check failed');
  response.writeHead(problem ? 503 : 200, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' });
  response.end(JSON.stringify({ status: problem ? 'unavailable' : 'ok' }));
}

function route(request: IncomingMessage, response: ServerResponse, options: ServerOptions): void {
  // Without the query, which holds what people search for.
  const [path] = request.url!.split('?');
  if (path === '/health') return void answerHealth(response, options);

  const started = performance.now();
  response.once('close', () => {
    const status = response.statusCode;
    const entry = { method: request.method, path, status, ms: Math.round(performance.now() - started) };
    options.log[status >= 500 ? 'error' : 'info'](entry, response.writableFinished ? 'Request' : 'Request aborted');
  });
  if (options.app) options.app(request, response);
  else response.writeHead(404).end();
}

export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { host, port, addressHint } = options;
  const activity = new EventEmitter();
  let inFlight = 0;
  const server = createServer((request, response) => {
    inFlight++;
    response.once('close', () => --inFlight === 0 && activity.emit('idle'));
    route(request, response, options);
  });
  await once(server.listen(port, host), 'listening').catch((error) => {
    const reason = error.code === 'EADDRINUSE' ? 'the port is in use' : reasonOf(error);
    throw unreachable(`Can't listen on ${host}:${port}: ${reason}. Choose another with ${addressHint}.`);
  });

  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}/`,
    async stop() {
      server.close();
      if (inFlight > 0) await Promise.race([once(activity, 'idle'), sleep(DRAIN_MS, undefined, { ref: false })]);
      // Browsers keep spare connections open, which `close` alone would wait for.
      server.closeAllConnections();
    },
  };
}
