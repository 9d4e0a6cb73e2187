import { inEngine } from './engine.mjs';
import { mainFlows } from './flows.mjs';
import { softNavigation } from './navigation.mjs';
import { awkwardPages } from './pages.mjs';

/** Declares all that must hold in every engine. */
export function testEngine(launch) {
  const scenario = inEngine(launch);
  for (const declare of [mainFlows, awkwardPages, softNavigation]) declare(scenario);
}
