import { spawn } from 'node:child_process';
import { once } from 'node:events';

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
  onOutput?: (text: string) => void;
  /** Interrupts the program as Ctrl-C does. The result still waits for it to end. */
  signal?: AbortSignal;
}

export const runNode = (args: string[], options: RunOptions) => runProgram(process.execPath, args, options);

/** Runs a program without blocking this process, which has the proxy to serve. */
export async function runProgram(program: string, args: string[], { cwd, env, onOutput, signal }: RunOptions) {
  signal?.throwIfAborted();
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  let stdout = '';
  let output = '';
  child.stdout.on('data', (chunk) => { stdout += chunk; });
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
      onOutput?.(String(chunk));
    });
  }
  const interrupt = () => child.kill('SIGINT');
  signal?.addEventListener('abort', interrupt);
  const [exitCode] = await once(child, 'close').finally(() => signal?.removeEventListener('abort', interrupt));
  return { exitCode: exitCode as number, stdout, output };
}
