export { seeded } from '../../scripts/random.ts';
