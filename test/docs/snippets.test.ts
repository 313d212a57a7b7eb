import * as path from 'node:path';
import * as ts from 'typescript';
import { pages, root } from './pages';

/** Each snippet becomes a module beside its page, with its lines where the page has them. */
const snippets = pages.flatMap(({ name, text }) => [...text.matchAll(/^ *```(?:ts|typescript)\n([^]*?)^ *```/gm)].map((match, number) => {
  const blankLines = text.slice(0, match.index).split('\n').length;
  return [path.join(root, `${name}.${number}.ts`), `${'\n'.repeat(blankLines)}${match[1]}export {};`] as const;
}));

function typeErrors(modules: Map<string, string>) {
  const { options } = ts.getParsedCommandLineOfConfigFile(path.join(root, 'tsconfig.source.json'), { noUnusedLocals: false }, {
    ...ts.sys,
    onUnRecoverableConfigFileDiagnostic: ({ messageText }) => { throw new Error(String(messageText)); },
  })!;
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => modules.get(file) ?? ts.sys.readFile(file);
  const checked = [path.join(__dirname, 'snippet-globals.ts'), ...modules.keys()];
  const program = ts.createProgram(checked, { ...options, module: ts.ModuleKind.Preserve, moduleResolution: ts.ModuleResolutionKind.Bundler }, host);
  return checked.map((file) => program.getSourceFile(file)!)
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map((error) => ts.formatDiagnostic(error, host).trim());
}

test('every TypeScript snippet compiles against the public API, and a wrong one would not', () => {
  const wrong = [path.join(root, 'wrong.ts'), 'new m.TableRebuild(stack, "Rebuild", { source: table }); export {};'] as const;
  expect(snippets.length).toBeGreaterThan(15);
  expect(typeErrors(new Map([...snippets, wrong]))).toEqual([expect.stringMatching(/wrong\.ts[^]*'target' is missing/)]);
});
