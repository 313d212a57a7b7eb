import { hash } from 'node:crypto';

const WORDS = Array.from({ length: 4096 }, (_, index) => hash('md5', String(index), 'base64url').toLowerCase().slice(0, 3 + index % 7));

/** About 1 KB of DynamoDB JSON in ten attributes, which gzip shrinks about as it does prose. */
function itemAt(index: number) {
  let state = index + 1;
  const next = () => state = state * 48271 % 2147483647;
  const words = (length: number) => Array.from({ length }, () => WORDS[next() % WORDS.length]).join(' ');
  return {
    id: { S: `user-${index}` },
    email: { S: `${index}@example.com` },
    name: { S: words(2) },
    balance: { N: `1234567890123456789012345678${1e9 + 10 * (index % 1e8) + 1}` },
    createdAt: { N: String(1_700_000_000 + index) },
    active: { BOOL: index % 3 > 0 },
    tags: { SS: ['customer', `tier-${index % 5}`] },
    address: { M: { street: { S: words(3) }, city: { S: words(1) }, zip: { N: String(1 + next() % 99_999) } } },
    logins: { L: [{ N: String(next()) }, { N: String(next()) }] },
    notes: { S: words(110) },
  };
}

export const itemsFrom = (start: number, end: number) => Array.from({ length: end - start }, (_, offset) => itemAt(start + offset));
