import { describeConformance } from '../support/conformance.ts';
import { openAdapter } from './open.ts';

describeConformance('register variant', () => openAdapter({ variant: 'register' }));
describeConformance('workgroup variant', () => openAdapter({ variant: 'workgroup' }));
