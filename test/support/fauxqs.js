// An S3 emulator in a process of its own, since it is an ES module. Its own starter would listen on every address.
import('fauxqs').then(async ({ buildApp }) => {
  const endpoint = await buildApp({ logger: false }).listen({ host: '127.0.0.1', port: 0 });
  process.send({ event: 'listening', endpoint });
});
process.on('disconnect', () => process.exit());
