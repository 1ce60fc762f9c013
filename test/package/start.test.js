const { ROOT, launch, useProject } = require('../cli/project');

const project = useProject();

test('SIGTERM to `npm start` reaches the demo, which stops cleanly', async () => {
  // The package is built already, so `prestart` is left out.
  const args = ['start', '--ignore-scripts', '--no-update-notifier', '--', '--dir', project.path('data')];
  const npm = launch('npm', args, { cwd: ROOT, env: { PORT: '0', LOG_LEVEL: 'info' } });
  await npm.address();

  expect(await npm.stop()).toMatchObject({ code: 0, stdout: expect.stringContaining('"Stopped"') });
});
