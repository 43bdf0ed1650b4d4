// ERA5 from the old Climate Data Store and from the new one is the same data under different dimensions. The old one
// adds `expver` where a file reaches into the newest months. The new one adds a `number` of 0, and renames `level`.

type Value = number | string;

export interface NamedDimension {
  name: string;
  units?: string;
  values: readonly Value[];
}

/** How one side's layers are written in the shared dimensions: by its own dimension's place, or as a fixed value. */
export type LayerRecipe = ({ place: number } | { value: Value })[];

export interface SharedDimensions {
  dimensions: Omit<NamedDimension, 'values'>[];
  stored: LayerRecipe;
  arriving: LayerRecipe;
}

function isPressureLevel({ name, units = '' }: NamedDimension): boolean {
  return /^(?:level|pressure_level|isobaricInhPa)$/.test(name) && /^(?:hPa|millibars?|mbar|mb)$/.test(units);
}

function isSame(a: NamedDimension, b: NamedDimension): boolean {
  return a.name === b.name || (isPressureLevel(a) && isPressureLevel(b));
}

/** The value at which a file without this dimension lies. A real ensemble has none. */
function impliedValue({ name, values }: NamedDimension): Value | undefined {
  if (name === 'number') return values.every((value) => value === 0) ? 0 : undefined;
  if (name !== 'expver' || !values.every((value) => [1, 5].includes(Number(value)))) return undefined;
  return typeof values[0] === 'string' ? '0001' : 1;
}

/** The dimensions that two files of one variable have together, under the stored names. Nothing if they cannot join. */
export function sharedDimensions(
  stored: readonly NamedDimension[],
  arriving: readonly NamedDimension[],
): SharedDimensions | undefined {
  const all = [...stored, ...arriving.filter((one) => !stored.some((other) => isSame(one, other)))];
  const recipeFor = (own: readonly NamedDimension[]): LayerRecipe | undefined => {
    const recipe = all.map((dimension) => {
      const [place, value] = [own.findIndex((one) => isSame(one, dimension)), impliedValue(dimension)];
      return place >= 0 ? { place } : value === undefined ? undefined : { value };
    });
    return recipe.every((part) => part !== undefined) ? recipe : undefined;
  };
  const [had, has] = [recipeFor(stored), recipeFor(arriving)];
  return (
    had && has && { dimensions: all.map(({ name, units }) => ({ name, units })), stored: had, arriving: has }
  );
}

export function layerBy(recipe: LayerRecipe, layer: readonly Value[]): Value[] {
  return recipe.map((part) => ('place' in part ? layer[part.place] : part.value));
}
