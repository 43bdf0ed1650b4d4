export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Strings become text nodes, so a name from a file can never be markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setOptions(
  select: HTMLSelectElement,
  options: readonly [value: string, text: string][],
  chosen: string,
): void {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value, false, value === chosen)));
  select.disabled = options.length === 0;
}

export function setStatus(text: string, isError = false): void {
  Object.assign(byId('status'), { textContent: text, className: isError ? 'error' : '' });
}

let toastTimer: ReturnType<typeof setTimeout>;

export function toast(text: string): void {
  byId('toast').textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId('toast').replaceChildren(), 2000 + text.length * 50);
}

export async function copy(text: string, what: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    toast(`Copied ${what}.`);
  } catch {
    // Browsers keep the clipboard from pages on plain HTTP, except at localhost.
    const dialog = byId<HTMLDialogElement>('copy-by-hand');
    const field = dialog.querySelector('textarea') as HTMLTextAreaElement;
    field.value = text;
    dialog.showModal();
    field.select();
  }
}

export function save(content: Blob, name: string): void {
  const href = URL.createObjectURL(content);
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function shortNumber(value: number, digits = 4): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e7))
    return value.toExponential(Math.min(2, digits - 1)).replace(/\.?0+e/, 'e');
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** A date without a time of day where that is midnight. */
export function shortTime(time: string | number): string {
  return String(time)
    .replace(/T00:00:00Z$/, '')
    .replace(/T(\d\d:\d\d)(:00)?([:.\d]*)(Z|([+-][\d:]+))$/, ' $1$3 $5')
    .trimEnd();
}

/** CF gives a pure number the unit 1, which beside a scale would read as one of its marks. */
export function shownUnits(units: string): string {
  return units === '1' ? '' : units;
}
