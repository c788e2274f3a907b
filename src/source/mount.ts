import { invalidArgument } from '../base/errors';
import { customRecipe } from './custom';
import { directory, isPlace } from './directory';
import { type MountContext, RecipeMount, recipeOf } from './recipe';
import type { Mount, SourceLike } from './types';

export function mount(given: SourceLike, context: MountContext): Mount {
  const source = isPlace(given) ? directory(given) : given;
  if (typeof source?.read !== 'function') {
    throw invalidArgument('A source must be a path, a URL, or an object with a read(path) method');
  }
  return new RecipeMount(source, recipeOf(source) ?? customRecipe(source), context);
}
