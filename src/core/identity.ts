import { Reference, Stack, Tokenization } from 'aws-cdk-lib';
import { Construct } from 'constructs';

/** Equal for two names or ARNs of one thing, also if they are tokens. Logical IDs are made from it, so it must not change. */
export function identityOf(scope: Construct, name: string): string {
  // Until synth, a reference resolves to a bare logical ID, which two stacks can share.
  const stacks = Tokenization.reverseString(name).tokens.filter(Reference.isReference).map(({ target }) => Stack.of(target).node.path);
  return JSON.stringify([Stack.of(scope).resolve(name), ...stacks]);
}
