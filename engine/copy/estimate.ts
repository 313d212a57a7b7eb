// What a TableRebuild of a given size would take on AWS. All of it is arithmetic on the stated prices and assumptions.
import { defaultSettings } from '../job/job-run';

const GB = 1024 ** 3;
const MAX_OBJECTS = 50_000;
/** An execution's history holds 25,000 events. A lane's slice takes seven, and works for at most twelve minutes. */
const MAX_SLICES_PER_LANE = Math.floor(25_000 / 7);
const SLICE_SECONDS = 12 * 60;
const PARTITION_WRITE_UNITS = 1000;
const WORKER_GB = 3008 / 1024;
/** What a digest with keys of a usual length counts for in a slice. */
const DIGEST_BYTES = 220;
/** How many S3 reads one worker gets through in a second while it compares: 16 at a time, at 25 ms each. */
const WORKER_READS_PER_SECOND = 640;

/** US dollars: on-demand list prices in us-east-1. */
export const DEFAULT_PRICES = {
  millionWriteUnits: 0.625,
  millionReadUnits: 0.125,
  exportGb: 0.10,
  importGb: 0.15,
  /** Not a list price: taken to be that of ordinary writes. */
  millionBulkPutUnits: 0.625,
  lambdaGbSecond: 0.0000166667,
  millionS3Reads: 0.40,
};

export const DEFAULT_ASSUMPTIONS = {
  concurrency: 16,
  workerItemsPerSecond: 5000,
  /** A new on-demand table's limits. */
  writeUnitsPerSecond: 4000,
  readUnitsPerSecond: 12_000,
  /** Global indexes that every item is written to in full. */
  indexes: 0,
  /** What an export, an import or a bulk put takes however small it is. */
  startMinutes: 10,
  /** AWS states no rates for these three. */
  exportGbPerHour: 1000,
  importGbPerHour: 100,
  bulkPutUnitsPerSecond: 20_000,
};

export type Prices = typeof DEFAULT_PRICES;
export type Assumptions = typeof DEFAULT_ASSUMPTIONS;

/** Bytes are as DynamoDB counts them, but for the staged files' `jsonBytes` and `gzipBytes`. */
export interface Volume {
  readonly sourceItems: number;
  readonly sourceBytes: number;
  readonly items: number;
  readonly bytes: number;
  readonly writeUnits: number;
  readonly jsonBytes: number;
  readonly gzipBytes: number;
  /** The write units of the heaviest partition key. */
  readonly heaviestKeyWriteUnits: number;
}

export interface Step {
  readonly seconds: number;
  readonly dollars: number;
}

export interface LoaderEstimate extends Step {
  readonly loader: 'WRITE' | 'IMPORT' | 'BULK_PUT';
  readonly steps: Record<'export' | 'stage' | 'load' | 'verify', Step>;
  /** The most Lambda calls that one lane makes in one pass. */
  readonly slicesPerLane: number;
  /** Why the loader cannot take these items. */
  readonly obstacle?: string;
}

/** How a rebuild cuts its work. */
export function unitsOfWork({ items, gzipBytes }: Volume, { concurrency }: Pick<Assumptions, 'concurrency'>) {
  const { sliceBytes, digestsPerUnit } = defaultSettings;
  // Each lane leaves a last file that is not full.
  const filesFor = (bytes: number) => Math.floor(bytes / sliceBytes) + Math.min(concurrency, items);
  const stagedFiles = filesFor(gzipBytes + items * DIGEST_BYTES);
  const [checkParts, compareParts] = [Math.ceil(items / digestsPerUnit), Math.ceil(2 * items / digestsPerUnit)];
  // Every part of a comparison reads twice from every digest file.
  return { stagedFiles, checkReads: 2 * checkParts * stagedFiles, compareReads: 2 * compareParts * 2 * filesFor(items * DIGEST_BYTES) };
}

export function estimate(volume: Volume, prices: Prices, assumed: Assumptions): LoaderEstimate[] {
  const { stagedFiles, checkReads, compareReads } = unitsOfWork(volume, assumed);
  const start = assumed.startMinutes * 60;
  const sum = (...steps: Step[]): Step =>
    steps.reduce((left, right) => ({ seconds: left.seconds + right.seconds, dollars: left.dollars + right.dollars }));
  /** Workers are paid for while they wait for a table, too. */
  const workers = (items: number, atLeastSeconds = 0, dollars = 0): Step => {
    const seconds = Math.max(items / assumed.workerItemsPerSecond / assumed.concurrency, atLeastSeconds);
    return { seconds, dollars: dollars + seconds * assumed.concurrency * WORKER_GB * prices.lambdaGbSecond };
  };
  const scan = (items: number, bytes: number) =>
    workers(items, bytes / 4096 / assumed.readUnitsPerSecond, bytes / 4096 * prices.millionReadUnits / 1e6);
  const compare = (reads: number) => workers(0, reads / WORKER_READS_PER_SECOND / assumed.concurrency, reads * prices.millionS3Reads / 1e6);

  const writeSeconds = (unitsPerSecond: number) => Math.max(volume.writeUnits / unitsPerSecond, volume.heaviestKeyWriteUnits / PARTITION_WRITE_UNITS);
  const millionsWritten = volume.writeUnits * (1 + assumed.indexes) / 1e6;
  const loads: Array<[LoaderEstimate['loader'], Step]> = [
    ['WRITE', workers(volume.items, writeSeconds(assumed.writeUnitsPerSecond), millionsWritten * prices.millionWriteUnits)],
    ['IMPORT', { seconds: start + 3600 * volume.jsonBytes / GB / assumed.importGbPerHour, dollars: volume.jsonBytes / GB * prices.importGb }],
    ['BULK_PUT', { seconds: start + writeSeconds(assumed.bulkPutUnitsPerSecond), dollars: millionsWritten * prices.millionBulkPutUnits }],
  ];

  return loads.map(([loader, load]) => {
    const steps = {
      export: { seconds: start + 3600 * volume.sourceBytes / GB / assumed.exportGbPerHour, dollars: volume.sourceBytes / GB * prices.exportGb },
      stage: sum(workers(volume.sourceItems), compare(checkReads)),
      load,
      verify: sum(scan(volume.items, volume.bytes), scan(volume.sourceItems, volume.sourceBytes), compare(compareReads)),
    };
    const byWorkers = [steps.stage, steps.verify, ...loader === 'WRITE' ? [load] : []];
    const slicesPerLane = Math.ceil(Math.max(stagedFiles / assumed.concurrency, ...byWorkers.map(({ seconds }) => seconds / SLICE_SECONDS)));
    const obstacle = [
      loader !== 'WRITE' && stagedFiles > MAX_OBJECTS && `about ${stagedFiles.toLocaleString('en-US')} files, and it takes at most 50,000`,
      slicesPerLane > MAX_SLICES_PER_LANE && 'a worker would outrun its Step Functions history; raise the concurrency and the tables\' throughput',
    ].find((problem) => problem !== false);
    return { loader, ...sum(...Object.values(steps)), steps, slicesPerLane, obstacle };
  });
}
