import { chromium } from './engines/puppeteer.mjs';
import { testEngine } from './engines/scenarios.mjs';

testEngine(chromium);
