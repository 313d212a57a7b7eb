import { mkdtempSync, readFileSync } from 'node:fs';
import * as path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { App } from 'aws-cdk-lib';
import { runNode } from '../support/run-program';

const root = path.join(__dirname, '../..');
const WAIT_MS = 15 * 60_000;

/** The two command lines, run in `folder`, and a wait. Each throws once `signal` has fired. */
export function commandsIn(folder: string, signal: AbortSignal) {
  const cli = (...args: string[]) => runNode([path.join(root, 'assets/cli/index.js'), ...args], { cwd: folder, signal });
  return {
    cli,
    status: async (name: string) => JSON.parse((await cli('status', name, '--json')).stdout).subjects?.[0] ?? {},

    synth(declare: (app: App) => void) {
      const app = new App({ outdir: mkdtempSync(path.join(folder, 'assembly-')) });
      declare(app);
      return app.synth().directory;
    },

    /** Returns the outputs of the assembly's one stack. */
    async deploy(assembly: string): Promise<Record<string, string>> {
      const outputsFile = path.join(assembly, 'outputs.json');
      const { exitCode } = await runNode([
        path.join(root, 'node_modules/aws-cdk/bin/cdk'), 'deploy', '--app', assembly, '--outputs-file', outputsFile,
        '--method=direct', '--require-approval=never', '--progress=events', '--no-notices',
      ], { cwd: folder, env: { CDK_HOME: folder }, signal, onOutput: (text) => process.stderr.write(text) });
      if (exitCode !== 0) throw new Error('cdk deploy failed. Its output is above.');
      return Object.values<Record<string, string>>(JSON.parse(readFileSync(outputsFile, 'utf8')))[0] ?? {};
    },

    async until(what: string, done: () => Promise<unknown>) {
      for (const end = Date.now() + WAIT_MS; !await done(); await setTimeout(1000, undefined, { signal })) {
        if (Date.now() > end) throw new Error(`Waited ${WAIT_MS / 60_000} minutes in vain for ${what}.`);
      }
    },
  };
}
