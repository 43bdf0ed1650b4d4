// The answer to S3's ListObjectsV2, read without the SDK. It has no attributes, comments or nesting to speak of.
import type { ListObjectsV2Output } from '@aws-sdk/client-s3';

/** XML 1.0, section 4.6. */
const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

function elements(xml: string, name: string): string[] {
  return Array.from(xml.matchAll(new RegExp(`<${name}>(.*?)</${name}>`, 'gs')), (match) => match[1]);
}

function textOf(xml: string, name: string): string | undefined {
  return elements(xml, name)[0]?.replace(/&(?:#(x?[\da-f]+)|(\w+));/gi, (whole, code, entity) =>
    code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES[entity] ?? whole),
  );
}

/** Nothing unless it is a whole page that says where the next one starts, if there is one. */
export function parseListing(xml: string): ListObjectsV2Output | undefined {
  const NextContinuationToken = textOf(xml, 'NextContinuationToken') || undefined;
  const isWhole = /<\/ListBucketResult>\s*$/.test(xml);
  if (!isWhole || textOf(xml, 'IsTruncated') !== String(Boolean(NextContinuationToken))) return undefined;
  return {
    NextContinuationToken,
    Contents: elements(xml, 'Contents').map((entry) => ({
      Key: textOf(entry, 'Key'),
      ETag: textOf(entry, 'ETag'),
      Size: Number(textOf(entry, 'Size')),
      LastModified: new Date(textOf(entry, 'LastModified') ?? ''),
    })),
    CommonPrefixes: elements(xml, 'CommonPrefixes').map((entry) => ({ Prefix: textOf(entry, 'Prefix') })),
  };
}
