#!/usr/bin/env node
import { run } from './program';

void run(process.argv.slice(2), { stdout: process.stdout, stderr: process.stderr }).then((exitCode) => {
  // A user's transform may have left a timer or a socket open. Pipes are written asynchronously, so they are flushed first.
  process.stdout.write('', () => process.stderr.write('', () => process.exit(exitCode)));
});
