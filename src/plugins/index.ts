export { loadConfig } from './config';
export { type Reloadable, type ReloadableOptions, reloadable } from './reloadable';
export { type Provider, services } from './services';
