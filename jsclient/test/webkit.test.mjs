import { testEngine } from './engines/scenarios.mjs';
import { webkit } from './engines/webkit.mjs';

testEngine(webkit);
