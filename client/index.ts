export { SideChangedError, UncertainWriteError } from './errors';
export type { Color } from './flag';
export { FlagClient, type FlagClientOptions, FlagUnavailableError } from './flag-client';
export { MigrationClient, type MigrationClientOptions } from './migration-client';
export type { Side } from './route';
export type { ShadowReadOptions } from './shadow';
