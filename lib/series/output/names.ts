interface Named {
  head: { variable: string; label: string; statistic: string; class?: number; reducer?: string };
  named: boolean;
}

/** What a column or a line of a chart is called. By default the label is there if it tells anything. */
export function seriesName({ head, named }: Named, label = named ? head.label : ''): string {
  const { variable, statistic, reducer } = head;
  const parts = [variable, label, statistic === 'value' ? '' : statistic, head.class, reducer];
  return parts.filter((part) => part !== undefined && part !== '').join(' ');
}

/** Numbers the names that repeat. */
export function distinct(names: readonly string[]): string[] {
  const uses = new Map<string, number>();
  return names.map((name) => {
    let unique = name;
    while (uses.has(unique)) {
      uses.set(name, (uses.get(name) as number) + 1);
      unique = `${name} #${uses.get(name)}`;
    }
    uses.set(unique, 1);
    return unique;
  });
}
