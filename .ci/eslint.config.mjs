// For the script of the HTML report. TypeScript checks that its names are defined.
import js from '@eslint/js';

export default [
  js.configs.recommended,
  { languageOptions: { sourceType: 'script' }, rules: { 'no-undef': 'off', eqeqeq: 'error' } },
];
