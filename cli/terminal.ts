export interface Streams {
  readonly stdout: NodeJS.WritableStream;
  readonly stderr: NodeJS.WritableStream & { readonly isTTY?: boolean };
}

/** What a command has to say. Exit code 0 if `ok`, else 1. */
export interface Result {
  readonly ok: boolean;
  /** For people. */
  readonly text: string;
  /** For `--json`, beside `ok`. */
  readonly json: object;
}

/** A mistake in the command line that the parser cannot see. Exit code 2. */
export class UsageError extends Error {
  public override readonly name = 'UsageError';
}

/** Spells out control and direction characters, with which stored text could otherwise rewrite the screen. Line feeds stay. */
function printable(text: string): string {
  return text.replace(/(?!\n)[\p{Cc}\p{Bidi_Control}]/gu, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Results go to standard output, and everything else to standard error. */
export class Terminal {
  public exitCode = 0;

  constructor(public readonly streams: Streams, private readonly json: boolean) {}

  public progress(line: string): void {
    this.streams.stderr.write(`${printable(line)}\n`);
  }

  /** Each command calls this once. */
  public result({ ok, text, json }: Result): void {
    this.exitCode = ok ? 0 : 1;
    this.streams.stdout.write(`${printable(this.json ? JSON.stringify({ ok, ...json }, undefined, 2) : text)}\n`);
  }

  public error(message: string, exitCode: 1 | 2): void {
    this.progress(`error: ${message}`);
    if (this.json) this.result({ ok: false, text: message, json: { error: message } });
    this.exitCode = exitCode;
  }
}
