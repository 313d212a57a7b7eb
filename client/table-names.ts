// Where DynamoDB's requests and responses name tables. The document client's have the same shape.

type Rename = (name: string) => string;
type Fields = Record<string, any>;

const WRITES = /^(PutItem|UpdateItem|DeleteItem|BatchWriteItem|TransactWriteItems)Command$/;
const READS = /^(GetItem|Query|Scan|SearchVectors|BatchGetItem|TransactGetItems)Command$/;
const PARTIQL = /^(ExecuteStatement|BatchExecuteStatement|ExecuteTransaction)Command$/;
const SELECT = String.raw`(?:EXISTS\s*\(\s*)?SELECT\b(?:"[^"]*"|'[^']*'|[^"'])*?\bFROM\b`;
const STATEMENT_TABLE = new RegExp(String.raw`^(\s*(?:UPDATE\b|INSERT\s+INTO\b|DELETE\s+FROM\b|${SELECT})\s*)(?:"([^"]+)"|(\w+))`, 'i');

/** Nothing for a command that does not touch items. */
export function accessOf(command: string, input: Fields): 'read' | 'write' | undefined {
  if (!PARTIQL.test(command)) return WRITES.test(command) ? 'write' : READS.test(command) ? 'read' : undefined;
  const statements: Fields[] = input.Statements ?? input.TransactStatements ?? [input];
  return statements.every(({ Statement }) => /^\s*SELECT\b/i.test(Statement)) ? 'read' : 'write';
}

const mapValues = (map: Fields, change: (value: any) => unknown) =>
  Object.fromEntries(Object.entries(map).map(([name, value]) => [name, change(value)]));
const mapKeys = (map: Fields, rename: Rename) => Object.fromEntries(Object.entries(map).map(([name, value]) => [rename(name), value]));

/** A copy of a request with its tables renamed. */
export function renameInput(input: Fields, rename: Rename): Fields {
  const renamed = { ...input };
  if (typeof input.TableName === 'string') renamed.TableName = rename(input.TableName);
  if (input.RequestItems) renamed.RequestItems = mapKeys(input.RequestItems, rename);
  const renameParts = (item: Fields) => mapValues(item, (part) => part && renameInput(part, rename));
  if (input.TransactItems) renamed.TransactItems = input.TransactItems.map(renameParts);
  for (const list of ['Statements', 'TransactStatements']) if (input[list]) renamed[list] = input[list].map((each: Fields) => renameInput(each, rename));
  if (typeof input.Statement === 'string') {
    renamed.Statement = input.Statement.replace(STATEMENT_TABLE, (whole: string, start: string, quoted?: string, bare?: string) => {
      const name = (quoted ?? bare)!;
      const other = rename(name);
      return other === name ? whole : `${start}"${other}"`;
    });
  }
  return renamed;
}

export function tablesOf(input: Fields): string[] {
  const names = new Set<string>();
  renameInput(input, (name) => names.add(name) && name);
  return [...names];
}

/** Renames the tables in a response, in place. */
export function renameOutput(output: Fields, rename: Rename): void {
  for (const field of ['Responses', 'UnprocessedItems', 'UnprocessedKeys']) {
    if (output[field] && !Array.isArray(output[field])) output[field] = mapKeys(output[field], rename);
  }
  // A single write's metrics are not keyed by table.
  if (Object.values(output.ItemCollectionMetrics ?? {}).every(Array.isArray) && output.ItemCollectionMetrics) {
    output.ItemCollectionMetrics = mapKeys(output.ItemCollectionMetrics, rename);
  }
  for (const part of [output.ConsumedCapacity, Array.isArray(output.Responses) ? output.Responses : []].flat()) {
    if (typeof part?.TableName === 'string') part.TableName = rename(part.TableName);
  }
}
