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
const TIMEOUTS = {
  // A load balancer must be the one to close an idle connection, or a request that it sends at that moment gets a 502.
  // Most keep one for 60 seconds, and Google Cloud's for 600.
  keepAliveTimeout: 620_000,
  // This also limits a connection that a balancer has opened in advance and not yet used.
  headersTimeout: 75_000,
  // Node's default of five minutes is too short for a large upload through a balancer that doesn't buffer.
  requestTimeout: 30 * 60_000,
};

export interface ServerOptions {
  /** Handles every route except /health. */
  app?: RequestListener;
  parts: Pick<Host, 'cloner' | 'queue'>;
  host: string;
  port: number;
  /** The setting that changes the address, for error messages. */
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
  // Drop the query string, so that users' searches are not logged.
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

/** A load balancer would otherwise send further requests over the connection of a server that is stopping. */
function endConnectionAfter(response: ServerResponse): void {
  if (!response.headersSent) response.setHeader('Connection', 'close');
}

export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { host, port, addressHint } = options;
  const activity = new EventEmitter();
  const inFlight = new Set<ServerResponse>();
  const server = createServer(TIMEOUTS, (request, response) => {
    inFlight.add(response);
    response.once('close', () => inFlight.delete(response) && inFlight.size === 0 && activity.emit('idle'));
    if (!server.listening) endConnectionAfter(response);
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
      inFlight.forEach(endConnectionAfter);
      if (inFlight.size > 0) await Promise.race([once(activity, 'idle'), sleep(DRAIN_MS, undefined, { ref: false })]);
      // Browsers keep spare connections open, which `close` alone would wait for.
      server.closeAllConnections();
    },
  };
}
