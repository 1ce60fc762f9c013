// The runner loads test files with `import`, which takes no TypeScript.
require('./decorators.ts');
