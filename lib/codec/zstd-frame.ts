export { statedZstdSize } from './zstd.ts';
