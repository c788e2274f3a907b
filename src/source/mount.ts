import { invalidArgument } from '../base/errors';
import { folderOrArchive } from './archive/archive';
import { customRecipe } from './custom';
import { isPlace } from './directory';
import { type MountContext, RecipeMount, recipeOf } from './recipe';
import { isHttp } from './remote/address';
import { fromUrl } from './remote/remote';
import type { Mount, SourceLike } from './types';

export function mount(given: SourceLike, context: MountContext): Mount {
  const source = isPlace(given) ? (isHttp(given) ? fromUrl(given) : folderOrArchive(given)) : given;
  if (typeof source?.read !== 'function') {
    throw invalidArgument('A source must be a path, a URL, or an object with a read(path) method');
  }
  return new RecipeMount(recipeOf(source) ?? customRecipe(source), context);
}
