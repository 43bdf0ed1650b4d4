import { formatOf } from './formats.ts';

export async function detectFormat(file: { path: string; name: string }): Promise<string> {
  return (await formatOf(file)).name.toLowerCase().replace('geo', '').replace('-', '');
}
