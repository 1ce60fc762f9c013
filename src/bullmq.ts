import { requirePeer } from './support/optional-peer';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- an import could not be caught
requirePeer('sequelize-cloner/bullmq', 'bullmq', () => require('bullmq'), 'bullmq ioredis');

export { BullQueue, type BullQueueOptions } from './runs/queue/bullmq';
