export { loadConfig } from './config';
export { type Provider, services } from './services';
