import { readFileSync } from 'node:fs';
import * as path from 'node:path';
import { ACCOUNT, REGION } from '../support/environment';
import { Interceptor, rewrite } from '../support/proxy';

export const sample = (feature: string, name: string) => JSON.parse(readFileSync(path.join(__dirname, '..', feature, 'formats', `${name}-v1.json`), 'utf8'));

export const arnOf = (table: string) => `arn:aws:dynamodb:${REGION}:${ACCOUNT}:table/${table}`;

/** dynalite takes no ARNs. */
export const tableArns: Interceptor = (call, next) =>
  next(call.input?.TableName?.startsWith('arn:') ? rewrite(call, { ...call.input, TableName: call.input.TableName.split('/').pop() }) : call);
