const LONGEST_MESSAGE = 400;

/** The message of a DAP2 error response (DAP 2.0, section 7.2.4), if the text is one. */
export function dapErrorIn(text: string): string | undefined {
  if (!/^\s*Error\s*\{/.test(text)) return undefined;
  const quoted = /message\s*=\s*"(.*?)(?:"\s*;\s*(?:\}|program|$)|$)/is.exec(text)?.[1];
  return tidied(quoted?.replace(/\\[nrt]/g, ' ').replace(/\\(["\\])/g, '$1') ?? 'no reason given');
}

function tidied(message: string): string {
  const line = message.replace(/[\s\p{Cc}]+/gu, ' ').trim();
  return line.length > LONGEST_MESSAGE ? `${line.slice(0, LONGEST_MESSAGE)}…` : line;
}

const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

function jsonMessageIn(text: string): unknown {
  try {
    const { detail, description, message } = JSON.parse(text);
    return detail ?? description ?? message;
  } catch {
    return undefined;
  }
}

/** A server's own words in the body of an error: DAP2's, DAP4's or S3's XML, JSON, or a few lines of plain text. */
export function serverMessageIn(body: string): string | undefined {
  const inXml = /<Error\b.*?<Message>([^<]+)/s.exec(body)?.[1];
  const isPlain = !/^\s*[<{[]|[\0\uFFFD]/.test(body);
  const message =
    dapErrorIn(body) ??
    inXml?.replace(/&(\w+);/g, (whole, name) => ENTITIES[name] ?? whole) ??
    (isPlain ? body : jsonMessageIn(body));
  return (typeof message === 'string' && tidied(message)) || undefined;
}
