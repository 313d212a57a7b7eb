import * as path from 'node:path';
import { runNode, RunOptions } from '../support/run-program';

/** For the tests of the command itself, whose environment points it at loopback. */
export const startSandbox = (args: string[], options: RunOptions = {}) =>
  runNode(['--import', 'tsx', path.join(__dirname, 'main.ts'), ...args], { cwd: path.join(__dirname, '../..'), ...options });
